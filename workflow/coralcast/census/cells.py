"""The cells of a survey table as sizes, states and dates. A faulty cell is noted, and skipped."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.census.issues import Issues
from coralcast.census.sizes import read_areas
from coralcast.census.states import (
    SIZELESS,
    State,
    as_states,
    no_states,
    own_meanings,
    read_states,
    usual_meanings,
)
from coralcast.files.columns import CellsError, Text
from coralcast.files.user_tables import Table
from coralcast.study.census import ReadingSettings
from coralcast.study.layouts import with_measure
from coralcast.study.section import FIRST_YEAR, LAST_YEAR

UNDATED_END = 2025

_ZERO_REMEDY = "Correct it, or say what zero means: set census.zero_size to dead or unmeasured."

Value = TypeVar("Value")


class Cells:
    def __init__(
        self, table: Table, rows: Integers, settings: ReadingSettings, issues: Issues
    ) -> None:
        self.table = table
        self.rows = rows
        self.settings = settings
        self.issues = issues

    def at(self, rows: "Mask | pd.Series[bool]") -> pd.DataFrame:
        """These rows, as `Issues` takes them."""
        return pd.DataFrame({"row": self.rows[rows]})

    def name(self, role: str, default: str = "") -> "Text | str":
        """NA may well be a name."""
        return self.table.text(role) if role in self.table else default

    def value(self, role: str) -> "Text | str":
        """Empty where the column, or its cell, is missing."""
        if role not in self.table:
            return ""
        return self.table.text(role).mask(self.table.missing(role), "")

    def sighting(
        self, role: str, *, absent: Mask | bool = False, words: Mapping[str, State] | None = None
    ) -> tuple["pd.Series[str]", Array]:
        """The state and the area that the fate and this size give. The fate overrides the size."""
        states, faulty = self._checked(
            "unknown_fate", lambda: read_states(self.table, self.settings.fates, words)
        )
        return self.size(role, states.mask(faulty, State.UNMEASURED.value), absent)

    def size(
        self, role: str, stated: "pd.Series[str] | None" = None, absent: Mask | bool = False
    ) -> tuple["pd.Series[str]", Array]:
        """The same where no column has the fate, or with the fates that are already known."""
        parts = with_measure((role,), self.settings.size.measure)
        states = no_states(len(self.table)) if stated is None else stated
        for part in parts:
            states = self._with_fates_typed_as_sizes(part, states)
        ignored = states.isin(SIZELESS).to_numpy() | absent
        remedy = _ZERO_REMEDY if self.settings.zero_size == "error" else ""
        area, faulty = self._checked(
            "bad_size",
            lambda: read_areas(
                self.table, role, self.settings.size, ignored=ignored, zero_remedy=remedy
            ),
        )
        self._note_kept_sizes(parts[0], (states == State.DEAD).to_numpy())
        given = np.any([~self.table.missing(part) for part in parts], axis=0)
        halved = given & np.isnan(area) & ~ignored & ~faulty
        message = "It has only one of length and width: taken as not measured."
        self.issues.at_rows(self.at(halved), "half_measured", message)

        unstated = (states == State.UNSTATED).to_numpy()
        states = states.mask(unstated & (area > 0), State.ALIVE.value)
        states = states.mask(unstated & (faulty | halved), State.UNMEASURED.value)
        if not remedy:
            states = states.mask(unstated & (area == 0), self.settings.zero_size)
            alive = ~unstated & (area == 0)
            message = "Alive by its fate, with a size of zero: taken as not measured."
            self.issues.at_rows(self.at(alive), "zero_size", message)
        return states, np.where(area == 0, np.nan, area)

    def dates(self, role: str, needed: Mask | bool = True) -> tuple[Array, Array]:
        """Decimal years, NaN where faulty; and the end of each span, or 0."""
        column = self.table.column(role)

        def read() -> tuple[Array, Array]:
            dates = self.table.dates(role, self.settings.date_order)
            self.table.column(role).refuse(
                (dates.year > 0) & ((dates.year < FIRST_YEAR) | (dates.year > LAST_YEAR)),
                f"is not in {FIRST_YEAR}–{LAST_YEAR}",
                "Correct the date.",
            )
            return dates.decimal, dates.span_end.astype(float)

        remedy = "Give the date of the visit, also for a colony that was dead or not found."
        if (missing := column.missing & needed).any():
            self._note(column.error(missing, "has no date", remedy), "bad_date")
        return self._checked("bad_date", read)[0]

    def interval(self) -> dict[str, Array]:
        """`date` and `date_next`, where a row spans two visits."""
        years = self.settings.interval_years
        if "date" in self.table:
            date, span_end = self.dates("date")
            if "date_next" in self.table:
                return {"date": date, "date_next": self.dates("date_next")[0]}
            return {"date": date, "date_next": np.where(span_end > 0, span_end, date + years)}
        end = np.full(len(self.table), float(UNDATED_END))
        if "date_next" in self.table:
            end, _ = self.dates("date_next")
        return {"date": end - years, "date_next": end}

    def _with_fates_typed_as_sizes(self, role: str, states: "pd.Series[str]") -> "pd.Series[str]":
        """People type "dead" or a code such as -99 where the size would be."""
        column = self.table.column(role)
        no_size = r"[^0-9.,+-]" if self.settings.size.logged else r"[^0-9.,+]"
        words = column.cells[column.cells.str.match(no_size) & ~column.missing]
        typed = as_states(words, usual_meanings(None) | own_meanings(self.settings.fates))
        if len(strange := words[typed.isna() & words.str.isalpha()]):
            remedy = "Correct it, or say under census.fates what it means."
            fault = "is neither a number nor a known fate"
            self._note(column.error(states.index.isin(strange.index), fault, remedy), "bad_size")
            typed[strange.index] = State.UNMEASURED.value
        if (typed := typed.dropna()).empty:
            return states
        self.table.blank(column, states.index.isin(typed.index))
        typed = typed.reindex(states.index)
        return states.mask((states == State.UNSTATED) & typed.notna(), typed)

    def _note_kept_sizes(self, role: str, dead: Mask) -> None:
        if dead.any():
            cells = self.table.column(role).cells[dead]
            sized = cells.index[cells.str.match(r"[0.,]*[1-9]")]
            rows = pd.DataFrame({"row": self.rows[sized]})
            self.issues.at_rows(rows, "dead_colony_has_size", "Dead: its size is not used.")

    def _checked(self, check: str, read: Callable[[], Value]) -> tuple[Value, Mask]:
        """Read again without the cells at fault, until none is. Also say which rows had one."""
        faulty = np.zeros(len(self.table), dtype=bool)
        while True:
            try:
                return read(), faulty
            except CellsError as error:
                self._note(error, check)
                if error.column.cells[error.rows].eq("").all():
                    raise
                self.table.blank(error.column, error.rows)
                faulty |= error.rows

    def _note(self, error: CellsError, check: str) -> None:
        self.issues.add_error(error, check, self.rows[error.rows], error.causes(), error.remedy)
