"""The dates of a survey table, as decimal years, and how exactly each was given."""

from typing import Any, NamedTuple

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.census.cells import Cells
from coralcast.files.dates import Dates
from coralcast.study.section import FIRST_YEAR, LAST_YEAR

UNDATED_END = 2025
EXACT, BARE, DERIVED = np.arange(3, dtype=np.int8)
"""A date is given with its month, or as a bare year, or follows from the interval's other end."""


class Dated(NamedTuple):
    date: Array
    """NaN where faulty."""
    given: np.ndarray
    span_end: Array
    """0 where the date is no span."""

    @classmethod
    def of(cls, dates: Dates) -> "Dated":
        given = np.where(dates.month > 0, EXACT, BARE)
        return cls(dates.decimal, given, dates.span_end.astype(float))

    def columns(self, end: str = "") -> dict[str, Any]:
        return {f"date{end}": self.date, f"given{end}": self.given}


def read_dates(cells: Cells, role: str, needed: Mask | bool = True) -> Dated:
    table, column = cells.table, cells.table.column(role)

    def read() -> Dated:
        dates = table.dates(role, cells.settings.date_order)
        table.column(role).refuse(
            (dates.year > 0) & ((dates.year < FIRST_YEAR) | (dates.year > LAST_YEAR)),
            f"is not in {FIRST_YEAR}–{LAST_YEAR}",
            "Correct the date.",
        )
        return Dated.of(dates)

    remedy = "Give the date of the visit, also for a colony that was dead or not found."
    if (missing := column.missing & needed).any():
        cells.note(column.error(missing, "has no date", remedy), "bad_date")
    return cells.checked("bad_date", read)[0]


def read_interval(cells: Cells) -> dict[str, Any]:
    """`date` and `date_next`, and how each was given, where a row spans two visits."""
    years = cells.settings.interval_years
    if "date" in cells.table:
        start = read_dates(cells, "date")
        if "date_next" in cells.table:
            return start.columns() | read_dates(cells, "date_next").columns("_next")
        spans = start.span_end > 0
        return start.columns() | {
            "date_next": np.where(spans, start.span_end, start.date + years),
            "given_next": np.where(spans, BARE, DERIVED),
        }
    end: dict[str, Any] = {"date_next": float(UNDATED_END), "given_next": DERIVED}
    if "date_next" in cells.table:
        end = read_dates(cells, "date_next").columns("_next")
    return {"date": end["date_next"] - years, "given": DERIVED} | end
