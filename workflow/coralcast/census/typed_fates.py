"""Fates where the size would be: people type "dead" there, or a code such as -99 or 999."""

import re

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.census.states import LIVING, State, as_code, as_states, own_meanings, usual_meanings
from coralcast.files.columns import MISSING_WORDS
from coralcast.files.user_tables import Table
from coralcast.study.census import ReadingSettings

_NUMBER = re.compile(r"[+-]?[0-9.,]*[0-9]")


def typed_fates(
    table: Table, role: str, settings: ReadingSettings, unstated: Mask
) -> tuple["pd.Series[str]", Mask]:
    """The fate in each cell that holds no size, or NaN; and the sizes that only may be codes."""
    column, own = table.column(role), own_meanings(settings.fates)
    no_size = r"[^0-9.,+-]" if settings.size.logged else r"[^0-9.,+]"
    is_word = column.cells.str.match(no_size).to_numpy(bool) & ~column.missing
    doubtful = np.zeros(len(table), dtype=bool)
    for code in own:
        if code and code in MISSING_WORDS:
            is_word |= _holds(table, role, code) & unstated
        elif _NUMBER.fullmatch(code) and _may_be_a_size(code, settings):
            doubtful |= _holds(table, role, code) & unstated & (not _is_in_fate_column(table, code))
        elif _NUMBER.fullmatch(code):
            is_word |= _holds(table, role, code)
    return as_states(column.cells[is_word], usual_meanings(None) | own), doubtful


def _may_be_a_size(code: str, settings: ReadingSettings) -> bool:
    """Fates are often numbered from 1, and so are sizes."""
    return bool(re.fullmatch("-?[0-9]" if settings.size.logged else "[1-9]", code))


def _holds(table: Table, role: str, code: str) -> Mask:
    """A code that the fate column uses is looked for among sizes only where that is empty."""
    cells = table.column(role).cells
    holds = cells.str.fullmatch(re.escape(code) + "([.,]00?)?", case=False).to_numpy(bool)
    return holds & table.missing("fate") if _is_in_fate_column(table, code) else holds


def _is_in_fate_column(table: Table, code: str) -> bool:
    return "fate" in table and code in map(as_code, table.column("fate").cells.unique())


def contradict(typed: "pd.Series[str]", stated: "pd.Series[str]") -> "pd.Series[bool]":
    """A dead colony may well be "missing" or "not measured"."""
    lives = typed.isin(LIVING) & (typed != State.UNMEASURED)
    return (
        ((typed == State.DEAD) & stated.isin([*LIVING, State.UNKNOWN]))
        | ((typed == State.UNKNOWN) & stated.isin(LIVING))
        | (lives & stated.isin([State.DEAD, State.UNKNOWN]))
    )
