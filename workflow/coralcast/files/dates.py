"""A column of dates, with what one cell leaves open settled by the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.files.columns import Column
from coralcast.files.date_spellings import TIME_OF_DAY, NotADateError, Reading, read_date
from coralcast.study.section import DateOrder

_ASK_FOR_ORDER = (
    "Set `date_order` to day_first or month_first in the study file, "
    "or write the dates as 2018-06-14."
)


@dataclass(frozen=True)
class Dates:
    """A column of dates. A part that was not given is 0, and so is the year of a missing date."""

    year: Integers
    month: Integers
    day: Integers
    span_end: Integers
    """The last year of a span such as 2002-2003."""

    @classmethod
    def of(cls, year: Integers, month: Integers, day: Integers) -> "Dates":
        return cls(year, month, day, np.zeros_like(year))

    @property
    def decimal(self) -> Array:
        """Years: a bare year is that year, a month is its middle and a day is its start."""
        codes, days = pd.factorize((self.year * 100 + self.month) * 100 + self.day)
        return _as_years(days // 10_000, days // 100 % 100, days % 100)[codes]


def _as_years(year: Integers, month: Integers, day: Integers) -> Array:
    whole_year = (year - 1970).astype("datetime64[Y]")
    whole_month = whole_year.astype("datetime64[M]") + np.maximum(month - 1, 0)
    new_year, first = whole_year.astype("datetime64[D]"), whole_month.astype("datetime64[D]")
    year_days = ((whole_year + 1).astype("datetime64[D]") - new_year).astype(float)
    month_days = ((whole_month + 1).astype("datetime64[D]") - first).astype(float)
    into_month = np.where(day > 0, day - 1, (month > 0) * month_days / 2)
    into_year = (first - new_year).astype(float) + into_month
    return np.where(year > 0, year + into_year / year_days, np.nan)


def parse_dates(column: Column, order: DateOrder | None) -> Dates:
    """Dates in any usual spelling. `order` is needed only where the column cannot tell."""
    codes, distinct = pd.factorize(column.cells.mask(column.missing, ""))
    # Without their times, a logger's million stamps are a few thousand days.
    day_codes, days = pd.factorize(distinct.str.replace(TIME_OF_DAY, "", regex=True))
    spelling = day_codes[codes]
    texts = pd.Series(days, dtype="str")
    readings = _read_each(column, texts.tolist(), spelling)
    year, month, day, span_end, either_order, serial = readings.T

    def rows(spellings: Mask) -> Mask:
        return spellings[spelling]

    def spelled(pattern: str) -> Mask:
        return np.array(texts.str.fullmatch(pattern), dtype=bool)

    year_month = spelled(r"[0-9]{4}[-/–][0-9]{2}")
    if (month == (year + 1) % 100)[year_month].all():
        column.refuse(
            rows(year_month),
            "could be a month or a span of years",
            "Write a span in full, as 2002-2003, and a month as Mar 2002.",
        )
    swappable = either_order > 0
    if serial.any():
        _check_serials(column, readings[spelling])
    as_typed, swapped = (
        is_in_calendar(year, month, day),
        swappable & is_in_calendar(year, day, month),
    )
    column.refuse(rows(~as_typed & ~swapped), "is not in the calendar", "Correct the date.")
    if order is None:
        all_short = spelled(r"[0-9]{2}-[0-9]{2}-[0-9]{2}")
        if is_in_calendar(2000 + day, month, year % 100)[all_short].all():
            column.refuse(rows(all_short), "could start or end with its year", _ASK_FOR_ORDER)
        order = _settle_order(
            column, rows(swappable & ~swapped), rows(~as_typed), rows(swappable & (day != month))
        )
    column.refuse(
        rows(swappable & ~(as_typed if order == "day_first" else swapped)),
        f"is not in the calendar when `date_order` is {order}",
        "Correct the date, or `date_order`.",
    )
    if order == "month_first":
        month, day = np.where(swappable, day, month), np.where(swappable, month, day)
    return Dates(*(np.maximum(part, 0)[spelling] for part in (year, month, day, span_end)))


def _read_each(column: Column, texts: list[str], spelling: Integers) -> Integers:
    """A row of `Reading`'s fields for each distinct text."""
    present = np.bincount(spelling[~column.missing], minlength=len(texts)) > 0
    readings = []
    faults: dict[tuple[str, str], list[int]] = {}
    for code, text in enumerate(texts):
        try:
            readings.append(read_date(text) if present[code] else Reading(year=0))
        except NotADateError as error:
            faults.setdefault(error.args, []).append(code)
    for (fault, remedy), codes in faults.items():
        column.refuse(np.isin(spelling, codes) & ~column.missing, fault, remedy)
    return np.array(readings, dtype=np.int64)


def _check_serials(column: Column, readings: Integers) -> None:
    """Refuse numbers that the rest of the column shows may not be the Excel dates they seem."""
    year, month, day, _, either_order, is_serial = readings.T
    serial, typed = is_serial > 0, either_order > 0
    if (bare_year := (year > 0) & (month < 0)).any():
        raise column.error(
            serial,
            f"could be an Excel date or a mistyped year, beside {column.example(bare_year)}",
            "Write it as 2018 or 2018-06-14.",
        )
    # Excel converts the dates that fit its own order, wrongly, and leaves the rest as text.
    if typed.any() and (day[serial] <= 12).all():
        column.refuse(
            serial & (day != month),
            f"is an Excel date that may have its day and month swapped, as Excel left "
            f"{column.example(typed)} as text",
            "Check these dates against your notes, and write them as 2018-06-14.",
        )


def is_in_calendar(year: Integers, month: Integers, day: Integers) -> Mask:
    start = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    length = ((start + 1).astype("datetime64[D]") - start.astype("datetime64[D]")).astype(np.int64)
    exists: Mask = (month != 0) & (month <= 12) & (day != 0) & (day <= length)
    return exists


def _settle_order(column: Column, day_first: Mask, month_first: Mask, matters: Mask) -> DateOrder:
    """The order shown by the rows that can be read in only one way."""
    if day_first.any() and month_first.any():
        rare, usual = sorted((month_first, day_first), key=np.count_nonzero)
        raise column.error(
            rare,
            f"has its day and month in the opposite order to {column.example(usual)}",
            "Write all the dates in one order, best as 2018-06-14. Check the others too: "
            "a spreadsheet may have swapped the day and the month where it could.",
        )
    if month_first.any():
        return "month_first"
    if not day_first.any():
        column.refuse(matters, "could have its day or its month first", _ASK_FOR_ORDER)
    return "day_first"
