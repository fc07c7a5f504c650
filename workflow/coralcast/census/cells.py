"""The cells of a survey table as names, sizes and states. A faulty cell is noted, and skipped."""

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
    answers_under,
    as_code,
    no_states,
    own_meanings,
    read_states,
)
from coralcast.census.typed_fates import contradict, typed_fates
from coralcast.files.columns import CellsError, Text
from coralcast.files.user_tables import Table
from coralcast.study.census import ReadingSettings
from coralcast.study.layouts import with_measure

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

    def label(self, role: str) -> "Text | str":
        """The same for a tag or a place, which a sign such as - or #N/A is not."""
        if role not in self.table:
            return ""
        text, missing = self.table.text(role), self.table.missing(role)
        if missing.any():
            missing[missing] = ~text[missing].str.isalpha().to_numpy(bool)
            return text.mask(missing, "")
        return text

    def value(self, role: str) -> "Text | str":
        """Empty where the column, or its cell, is missing."""
        if role not in self.table:
            return ""
        return self.table.text(role).mask(self.table.missing(role), "")

    def sighting(
        self, role: str, *, absent: Mask | bool = False, words: Mapping[str, State] | None = None
    ) -> tuple["pd.Series[str]", Array]:
        """The state and the area that the fate and this size give. The fate overrides the size."""
        states, faulty = self.checked(
            "unknown_fate", lambda: read_states(self.table, self.settings.fates, words)
        )
        self._refuse_reversed_answers(role, states)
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
        area, faulty = self.checked(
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

    def _with_fates_typed_as_sizes(self, role: str, states: "pd.Series[str]") -> "pd.Series[str]":
        column, unstated = self.table.column(role), (states == State.UNSTATED).to_numpy()
        typed, doubtful = typed_fates(self.table, role, self.settings, unstated)
        message = "This size is also a code under census.fates. One digit is taken as a size."
        self.issues.at_rows(self.at(doubtful), "size_or_code", message)
        if len(strange := typed.index[typed.isna() & column.cells[typed.index].str.isalpha()]):
            remedy = "Correct it, or say under census.fates what it means."
            fault = "is neither a number nor a known fate"
            self.note(column.error(states.index.isin(strange), fault, remedy), "bad_size")
            typed[strange] = State.UNMEASURED.value
        if (typed := typed.dropna()).empty:
            return states
        self.table.blank(column, states.index.isin(typed.index))
        typed = typed.reindex(states.index)
        message = "The fate typed in place of its size is not its stated fate, which is used."
        self.issues.at_rows(self.at(contradict(typed, states)), "fates_disagree", message)
        return states.mask(unstated & typed.notna(), typed)

    def _refuse_reversed_answers(self, role: str, states: "pd.Series[str]") -> None:
        """Under a header such as Status, 1 may mean dead. The sizes then show it."""
        dead = (states == State.DEAD).to_numpy()
        if not dead.any():
            return
        sized = ~self.table.missing(with_measure((role,), self.settings.size.measure)[0])
        alive = (states == State.ALIVE).to_numpy()
        if 2 * sized[dead].sum() > dead.sum() and 2 * sized[alive].sum() < alive.sum():
            column = self.table.column("fate")
            guessed = answers_under(self.table.header("fate")).keys()
            codes = set(map(as_code, column.cells[dead].unique()))
            if codes <= guessed - own_meanings(self.settings.fates).keys():
                fault = "would mean dead, but those rows have sizes and the living have none"
                remedy = "Say under census.fates which code is alive and which is dead."
                self.note(column.error(dead, fault, remedy), "unknown_fate")

    def _note_kept_sizes(self, role: str, dead: Mask) -> None:
        if dead.any():
            cells = self.table.column(role).cells[dead]
            sized = cells.index[cells.str.match(r"[0.,]*[1-9]")]
            rows = pd.DataFrame({"row": self.rows[sized]})
            self.issues.at_rows(rows, "dead_colony_has_size", "Dead: its size is not used.")

    def checked(self, check: str, read: Callable[[], Value]) -> tuple[Value, Mask]:
        """Read again without the cells at fault, until none is. Also say which rows had one."""
        faulty = np.zeros(len(self.table), dtype=bool)
        while True:
            try:
                return read(), faulty
            except CellsError as error:
                self.note(error, check)
                if error.column.cells[error.rows].eq("").all():
                    raise
                self.table.blank(error.column, error.rows)
                faulty |= error.rows

    def note(self, error: CellsError, check: str) -> None:
        self.issues.add_error(error, check, self.rows[error.rows], error.causes(), error.remedy)
