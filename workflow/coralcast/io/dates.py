"""A column of a user's table, as dates.

Each distinct text is read in three ways: with its day, its month and its year first. For most
spellings the three agree. Where they differ, one order is settled for the whole column.
"""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.io.values import Column, Text
from coralcast.study.section import FIRST_YEAR, LAST_YEAR, DateOrder

TIME_OF_DAY = (
    r"(?i)(?:T|,? +| at )(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-6][0-9](?:[.,][0-9]+)?)?"
    r"(?: ?[ap]\.?m\.?)?(?: ?(?:Z|UTC|GMT))?(?: ?[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_GAP = r"(?:[-/._ ]|[,.] )"
# In turn, these leave a date's parts with dashes between them.
_TIDYING = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th)| of\b|[日일]$", ""),
        (r"[\u2010-\u2014−]|[年년月월] ?(?=\d)", "-"),
        (r"^(\d{4}|\d{8})(?:[.,]0|t\d{4,6}z?)$|[月월]$", r"\1"),
        (r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3"),
        (rf"^(\d+)({_GAP})(\d+)\2(\d+)$", r"\1-\3-\4"),
        (r"^(\d+) ?[-/] ?(\d+)$", r"\1-\2"),
        (r"^(\d{4})_(\d\d?)$", r"\1-\2"),
    )
]
_MONTH_NAME = re.compile("|".join([*_MONTHS, "sept", *(name[:3] for name in _MONTHS)]))
# By the shape of a date, in which Y is four digits, n is one or two, and b is a month's name.
_FORMATS = {
    **{"Y": "%Y", "Y-n": "%Y-%m", "n-Y": "%m-%Y", "b-Y": "%b-%Y", "Y-b": "%Y-%b", "b-n": "%b-%y"},
    **{"Y-n-n": "%Y-%m-%d", "Y-b-n": "%Y-%b-%d", "n-b-Y": "%d-%b-%Y", "b-n-Y": "%b-%d-%Y"},
    **{"n-b-n": "%d-%b-%y", "b-n-n": "%b-%d-%y"},
    "n-n-Y": "%d-%m-%Y %m-%d-%Y",
    "n-n-n": "%d-%m-%y %m-%d-%y %y-%m-%d",
}
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = range(3)
# Two-digit years between these are refused, which stops a series that runs on past the 2030s.
_LAST_SHORT_YEAR, _FIRST_SHORT_YEAR = 39, 60

_DAY_NUMBER = r"([0-9]{5})(?:[.,][0-9]+)?"
_EXCEL_DAY_ZERO, _R_DAY_ZERO = datetime.date(1899, 12, 30), datetime.date(1970, 1, 1)
_EXCEL_1950, _EXCEL_1970, _EXCEL_2101, _R_2102 = 18_264, 25_569, 73_416, 48_212
_DECADE_DAYS = 3653

NOT_A_DATE = "is not a date", "Write it as 2018-06-14, or as 2018-06 or 2018 if no more is known."
_NOT_IN_CALENDAR = "is not in the calendar", "Correct the date."
_NO_CENTURY = "does not say which century it is in", "Write years with four digits."
_NOT_A_SPAN = "does not end after it starts", "Write a span as 2002-2003."
_OUT_OF_RANGE = (
    f"is not a date from {FIRST_YEAR} to {LAST_YEAR}",
    "Correct it, and write it as 2018-06-14 or 2018.",
)
_ASK_FOR_ORDER = (
    "Set `date_order` to day_first or month_first in the study file, "
    "or write the dates as 2018-06-14."
)
_ASK_FOR_YEAR = (
    "Set `date_order` in the study file: `date_order: year_first` if the year comes first, and "
    "otherwise day_first or month_first. Or write the dates as 2018-06-14."
)
# Up to this share of the rows could be slips of typing.
_STRAY_SHARE = 0.05
# Rows that go through three visits, colony by colony, step forward twice for each step back.
_SHARE_IN_ORDER = 0.65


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


def is_in_calendar(year: Integers, month: Integers, day: Integers) -> Mask:
    """Whether there is such a day. A day of -1 stands for the whole month."""
    start = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    length = ((start + 1).astype("datetime64[D]") - start.astype("datetime64[D]")).astype(np.int64)
    exists: Mask = (month != 0) & (month <= 12) & (day != 0) & (day <= length)
    return exists


class Date(NamedTuple):
    """One date, with 0 for a part that is not given."""

    year: int
    month: int
    day: int
    span_end: int


class NotADateError(Exception):
    """Carries the fault, as it follows the value in a sentence, and the remedy."""


@lru_cache(maxsize=4096)
def read_date(text: str) -> Date:
    """A lone date with no time of day, as in a header. In a doubt, its day comes first."""
    readings, _, faults = _read([text])
    for fault, faulty in faults.items():
        if faulty[0]:
            raise NotADateError(*fault)
    return Date(*next(each for each in readings[:, 0].tolist() if each[0]))


def parse_dates(column: Column, order: DateOrder | None, *, past: bool = True) -> Dates:
    """Dates in any usual spelling. `order` is needed only where the column cannot tell.

    Dates of what was measured are `past`, which speaks against a reading that lies in the future.
    """
    codes, distinct = pd.factorize(column.cells.mask(column.missing, ""))
    # Without their times, a logger's million stamps are a few thousand days.
    day_codes, days = pd.factorize(distinct.str.replace(TIME_OF_DAY, "", regex=True))
    rows = day_codes[codes]  # Each row's position among the distinct texts.
    texts = _without_r_days(column, pd.Series(days, dtype="str"), rows, past)
    readings, shapes, faults = _read(texts.tolist())
    _refuse_short_spans(column, texts, rows)
    for (fault, remedy), faulty in faults.items():
        column.refuse(faulty[rows] & ~column.missing, fault, remedy)
    _refuse_lookalikes(column, texts, readings, shapes, rows)
    short = shapes == "n-n-n"
    if short.any() and _is_year_first(column, readings, shapes, rows, order, past):
        readings[:, short] = readings[_YEAR_FIRST, short]
    by_day, by_month = readings[_DAY_FIRST], readings[_MONTH_FIRST]
    if order in (None, "year_first"):
        order = _settle_order(column, by_day, by_month, rows)
    dates = by_day if order == "day_first" else by_month
    column.refuse(
        (dates[:, 0] == 0)[rows] & ~column.missing,
        f"is not in the calendar when `date_order` is {order}",
        "Correct the date, or `date_order`.",
    )
    return Dates(*(part[rows] for part in dates.T))


def _read(texts: Sequence[str]) -> tuple[Integers, np.ndarray, dict[tuple[str, str], Mask]]:
    """The readings, each text's shape, and which texts have each fault.

    The readings are indexed by order, text and part of a `Date`. One that does not fit is all 0.
    """
    plain = np.array([_tidy(text) for text in texts], dtype=object)
    shapes = np.array(["-".join(map(_shape, text.split("-"))) for text in plain], dtype=object)
    readings = np.zeros((3, len(texts), len(Date._fields)), dtype=np.int64)
    for shape in _FORMATS.keys() & set(shapes):
        these = shapes == shape
        for order, spelling in enumerate(_FORMATS[shape].split()):
            # A reading stands for the later orders too, unless they have their own.
            readings[order:, these, :3] = _parts(plain[these], spelling)
    for at in np.flatnonzero(shapes == "Y-Y"):
        readings[:, at, 0], readings[:, at, 3] = map(int, plain[at].split("-"))
    latest, span_end = readings[..., 0].max(axis=0), readings[0, :, 3]
    faults = {
        NOT_A_DATE: np.array([each not in _FORMATS and each != "Y-Y" for each in shapes], bool),
        _NO_CENTURY: (latest <= 0) & (readings[..., 0] < 0).any(axis=0),
        _NOT_IN_CALENDAR: latest == 0,
        _OUT_OF_RANGE: (latest < FIRST_YEAR) | (np.maximum(latest, span_end) > LAST_YEAR),
        _NOT_A_SPAN: (shapes == "Y-Y") & (span_end <= latest),
    }
    readings[readings[..., 0] < 0] = 0
    return readings, shapes, faults


def _tidy(text: str) -> str:
    """`Thursday, June 14th 2018` is jun-14-2018, and Excel's 43265 is 2018-06-14."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return text
    if (number := re.fullmatch(_DAY_NUMBER, text)) and 10_000 <= int(number[1]) < _EXCEL_2101:
        return str(_EXCEL_DAY_ZERO + datetime.timedelta(int(number[1])))
    text = " ".join(text.lower().split())
    for pattern, replacement in _TIDYING:
        text = pattern.sub(replacement, text)
    # Excel writes a month as Jan-11. Jan 11 is more likely a day.
    if _MONTH_NAME.search(text) and not re.fullmatch(r"[a-z]+[^-a-z]?\W?\d\d", text):
        return "-".join(
            re.findall(r"\d+|[^-/._,\s\d]+", _MONTH_NAME.sub(lambda name: name[0][:3], text))
        )
    return text


def _shape(part: str) -> str:
    if part.isascii() and part.isdigit():
        return {1: "n", 2: "n", 4: "Y"}.get(len(part), "?")
    return "b" if _MONTH_NAME.fullmatch(part) else "?"


def _parts(plain: np.ndarray, spelling: str) -> Integers:
    """The year, month and day of each; 0 where it does not fit, and -1 for an unsure century."""
    days = pd.to_datetime(plain, format=spelling, errors="coerce")
    parts = np.nan_to_num(np.column_stack([days.year, days.month, days.day])).astype(np.int64)
    if "%y" in spelling:
        short = parts[:, 0] % 100
        centuries = [days.isna(), short <= _LAST_SHORT_YEAR, short >= _FIRST_SHORT_YEAR]
        parts[:, 0] = np.select(centuries, [0, 2000 + short, 1900 + short], -1)
    return np.where([True, spelling != "%Y", "%d" in spelling], parts, 0)


def _refuse_short_spans(column: Column, texts: Text, rows: Integers) -> None:
    """Refuse 2002-03, which may be a span, unless one such as 2002-04 shows it to be a month."""
    found = texts.str.fullmatch(r"[0-9]{4}[-/–][0-9]{2}").to_numpy(bool)
    if all(int(text[5:]) == (int(text[:4]) + 1) % 100 for text in texts[found]):
        remedy = "Write a span in full, as 2002-2003, and a month as Mar 2002."
        column.refuse(found[rows], "could be a month or a span of years", remedy)


def _refuse_lookalikes(
    column: Column, texts: Text, readings: Integers, shapes: np.ndarray, rows: Integers
) -> None:
    """Refuse dates that the rest of the column shows may not be what they seem."""
    year, month, day, _ = readings[_DAY_FIRST].T
    old = (year > 0) & (year < 1950)
    # In Excel's two date systems, the numbers 1950 to 2100 are days of these summers.
    if (np.isin(year, (1905, 1909)) & (month >= 5) & (month <= 10) & (day > 0))[old].all():
        column.refuse(
            old[rows],
            "may be a year that is formatted as a date",
            "Format the cell as a number, or type the whole date.",
        )
    serial = texts.str.fullmatch(_DAY_NUMBER).to_numpy(bool)
    if serial.any() and (bare_year := (year > 0) & (month == 0)).any():
        raise column.error(
            serial[rows],
            f"could be an Excel date or a mistyped year, beside {column.example(bare_year[rows])}",
            "Write it as 2018 or 2018-06-14.",
        )
    # Excel converts the dates that fit its own order, wrongly, and leaves the rest as text.
    typed = (shapes == "n-n-n") | (shapes == "n-n-Y")
    if serial.any() and typed.any() and (day[serial] <= 12).all():
        column.refuse(
            (serial & (day != month))[rows],
            f"is an Excel date that may have its day and month swapped, as Excel left "
            f"{column.example(typed[rows])} as text",
            "Check these dates against your notes, and write them as 2018-06-14.",
        )


def _settle_order(
    column: Column, by_day: Integers, by_month: Integers, rows: Integers
) -> DateOrder:
    """The order shown by the rows that can be read in only one way."""
    day_first, month_first = (
        (by_day[:, 0] > by_month[:, 0])[rows],
        (by_month[:, 0] > by_day[:, 0])[rows],
    )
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
        matters = (by_day != by_month).any(axis=1)[rows]
        column.refuse(matters, "could have its day or its month first", _ASK_FOR_ORDER)
    return "day_first"


def _is_year_first(
    column: Column,
    readings: Integers,
    shapes: np.ndarray,
    rows: Integers,
    order: DateOrder | None,
    past: bool,
) -> bool:
    """Whether dates such as 17/08/24 start with their year."""
    short, either = shapes == "n-n-n", (shapes == "n-n-n") | (shapes == "n-n-Y")
    year_first, year_last = readings[_YEAR_FIRST, :, 0], readings[:_YEAR_FIRST, :, 0].max(axis=0)
    fits_first = short & (year_first > 0)
    differs = short & (year_first != year_last)
    is_first, signs = _signs_of_year_first(
        readings, fits_first, either & (year_last > 0), rows, past
    )
    if order is not None:
        is_first = order == "year_first"
        column.refuse(
            (differs & (signs.count(not is_first) > 1) & (is_first not in signs))[rows],
            f"seems by its column to have its year {'last' if is_first else 'first'}, but "
            f"`date_order` is {order}",
            "Correct `date_order`, or write the dates as 2018-06-14.",
        )
    elif is_first is None:
        column.refuse(differs[rows], "could start or end with its year", _ASK_FOR_YEAR)
    column.refuse(
        (short & ~(fits_first if is_first else year_last > 0))[rows],
        "is not in the calendar when "
        + (f"`date_order` is {order}" if order else "it is read as the other dates are"),
        "Correct the date, or `date_order`.",
    )
    return bool(is_first)


def _signs_of_year_first(
    readings: Integers, fits_first: Mask, fits_last: Mask, rows: Integers, past: bool
) -> tuple[bool | None, list[bool]]:
    """Whether the years come first, None in a doubt, and each sign for that or against it.

    The signs are dates that fit one reading alone, a reading that lies in the future, and rows
    that are in order by one reading alone. They must agree, unless the first are many.
    """
    rows = rows[readings[:, rows, 0].any(axis=0)]
    today = datetime.date.today()
    now = today.year + today.timetuple().tm_yday / 365 if past else np.inf
    by_day, by_month, by_year = (_as_years(*each.T[:3]) for each in readings)
    # Next year's visit may be entered ahead of time, and must not turn the whole column round.
    ahead_first, ahead_last = by_year > now, np.fmin(by_day, by_month) > now + 1
    only_first = (fits_first & ~fits_last & ~ahead_first)[rows].mean()
    only_last = (fits_last & ~fits_first & ~ahead_last)[rows].mean()
    signs = [bool(only_first > only_last)] if only_first or only_last else []
    if max(only_first, only_last) > _STRAY_SHARE:
        return signs[0], signs
    future_first, future_last = ahead_first[rows].any(), ahead_last[rows].mean() > _STRAY_SHARE
    if future_first != future_last:
        signs.append(bool(future_last))
    last = np.fmin(by_day, by_month)
    fits_month = np.isfinite(by_month[rows]).sum() == np.isfinite(last[rows]).sum()
    by_year, by_day, by_month, last = (
        each[rows][each[rows] > 0] for each in (by_year, by_day, by_month, last)
    )
    in_order = [_is_in_order(by_year), _is_in_order(by_day), fits_month and _is_in_order(by_month)]
    years = [np.unique(np.floor(each)) for each in (by_year, last)]
    spans = [np.diff(each).sum() for each in years]
    gaps = [np.diff(each).max(initial=1) for each in years]
    # Any dates that were sorted as text are in order by the year-first reading, and a few may be
    # in order by chance. So a reading must also be regular, or leave fewer years with no date.
    if in_order[0] and not any(in_order[1:]):
        closer = spans[0] < spans[1] and (gaps[0] < gaps[1] or spans[0] + 10 < spans[1])
        signs += [True] * bool(closer or _is_regular(by_year, 12))
    elif any(in_order[1:]) and not in_order[0]:
        ordered = by_day if in_order[1] else by_month
        signs += [False] * bool(spans[1] <= spans[0] or _is_regular(ordered, 4))
    return signs[0] if len(set(signs)) == 1 else None, signs


def _is_in_order(years: Array) -> bool:
    """Whether new dates appear oldest or newest first, and most steps from row to row agree."""
    new, steps = np.sign(np.diff(pd.unique(years))), np.sign(np.diff(years))
    if not new.size:
        return True
    return bool((new == new[0]).all() and (steps[steps != 0] == new[0]).mean() >= _SHARE_IN_ORDER)


def _is_regular(years: Array, fewest: int) -> bool:
    gaps = np.diff(np.unique(years))
    return bool(len(gaps) + 1 >= fewest and gaps.max() <= 1.25 * gaps.min())


def _without_r_days(column: Column, texts: Text, rows: Integers, past: bool) -> Text:
    """The texts, with R's day numbers written out as dates.

    R counts days from 1970 and Excel from 1900, so R's 2020 is Excel's 1950. Numbers are R's if
    some would be Excel's before 1950 and none lies in R's future. They are left as Excel's if they
    run on far into R's future, and are otherwise refused.
    """
    typed = texts.str.extract(r"^([0-9]{4,5})(?:[.,][0-9]+)?$")[0]
    numbers = np.array(pd.to_numeric(typed), dtype=float)
    counts = np.sort(numbers[numbers > LAST_YEAR])
    latest = (datetime.date.today() - _R_DAY_ZERO).days + 366
    early = (numbers >= 10_000) & (numbers <= (latest if past else _EXCEL_1970))
    if not early.any():
        return texts
    alone = len(counts) == (texts != "").sum()
    unbroken = np.diff(counts).max(initial=0) < _DECADE_DAYS
    if alone and unbroken and counts[0] < _EXCEL_1950 and counts[-1] <= latest:
        days = np.nan_to_num(numbers).astype(np.int64).astype("datetime64[D]")
        return texts.mask(texts != "", days.astype(str))
    if unbroken and counts[-1] > (_EXCEL_1970 if past else _R_2102):
        return texts
    if (numbers <= LAST_YEAR).any():
        # Beside bare years, a slip is likelier, and is refused as one.
        return texts
    first = int(numbers[early][0])
    in_r, in_excel = (_R_DAY_ZERO + datetime.timedelta(first - gap) for gap in (0, _EXCEL_1970))
    raise column.error(
        early[rows],
        f"could be R's day number or Excel's, which read {first} as {in_r} and as {in_excel}",
        'Save the column as dates, such as 2018-06-14: in R, `as.Date(x, origin = "1970-01-01")`; '
        "in Excel, format the cells as dates.",
    )
