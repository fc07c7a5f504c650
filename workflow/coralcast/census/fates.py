"""What a fate code says about a colony, in its own column or in place of a size."""

import re
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.errors import listed
from coralcast.io.tables import Table
from coralcast.io.values import MISSING_WORDS
from coralcast.names import folded
from coralcast.study.census import FateCodes, ReadingSettings

_YES, _NO = ("1", "yes", "true"), ("0", "no", "false")
# Under such a header a 1 may well mean dead, or not found.
_ASKS_ABOUT_LOSS = re.compile(
    r"dead|death|died|mort|lost|missing|absen|gone|(not|un).?(found|seen)"
)
_ASKS_ABOUT_FINDING = re.compile(r"found|presen[tc]|seen|located|detect|sighted|visible|observed")
_ASKS_ABOUT_LIFE = re.compile(r"live|living|surv(?!ey)")
_NUMBER = re.compile(r"[+-]?[0-9.,]*[0-9]")


class State(StrEnum):
    """What one row says of a colony. A transition's `Fate` follows from those at its ends."""

    ALIVE = "alive"
    DEAD = "dead"
    UNKNOWN = "unknown"
    UNMEASURED = "unmeasured"
    RECRUIT = "recruit"
    OUTPLANTED = "outplanted"
    UNSTATED = ""
    ZERO = "zero"
    """A size of zero and no fate, until it is known whether the colony had been seen."""
    BARE = "bare"
    """The same for no live tissue and no size, which is death once it has been seen."""


LIVING = [State.ALIVE, State.UNMEASURED, State.RECRUIT, State.OUTPLANTED]


SIZELESS = [State.DEAD, State.UNKNOWN, State.UNMEASURED]


ZEROS = [State.ZERO, State.BARE]


STATES: Any = pd.CategoricalDtype([state.value for state in State])


_WORDS: dict[State, tuple[str, ...]] = {
    State.ALIVE: ("alive", "live", "living", "survived", "survivor"),
    State.DEAD: ("dead", "died", "death", "mortality", "mort"),
    State.UNKNOWN: ("unknown", "not found", "missing", "lost"),
    State.UNMEASURED: ("unmeasured", "not measured"),
    State.RECRUIT: ("recruit", "recruited", "recruitment", "new recruit"),
    State.OUTPLANTED: ("outplant", "outplanted"),
}


def read_states(
    table: Table, codes: FateCodes, of_layout: Mapping[str, State] | None = None
) -> "pd.Series[str]":
    """The state of each row. The study's own codes come before the usual words."""
    if "fate" not in table:
        return no_states(len(table))
    column = table.column("fate")
    meanings = usual_meanings(table.header("fate")) | dict(of_layout or {}) | own_meanings(codes)
    states = as_states(column.cells, meanings)
    strange: Mask = states.isna().to_numpy() & ~column.missing
    column.refuse(
        strange,
        "is not a known fate",
        "Say under census.fates what each of these means: "
        f"{listed(column.cells[strange].unique())}. For example, "
        f"`fates: {{alive: [H], dead: [D]}}`; the fates are {listed(FateCodes.model_fields)}.",
    )
    return states.fillna(State.UNSTATED.value)


def typed_fates(
    table: Table, role: str, settings: ReadingSettings, unstated: Mask
) -> tuple["pd.Series[str]", Mask]:
    """Fates that are typed in place of a size, such as dead or -99.

    Returns the state of each such cell, NaN if it has no meaning; and which cells are taken as
    sizes though they may be codes.
    """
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


def _holds(table: Table, role: str, code: str) -> Mask:
    """A code that the fate column uses is looked for among sizes only where that is empty."""
    cells = table.column(role).cells
    holds = cells.str.fullmatch(re.escape(code) + "([.,]00?)?", case=False).to_numpy(bool)
    return holds & table.missing("fate") if _is_in_fate_column(table, code) else holds


def _is_in_fate_column(table: Table, code: str) -> bool:
    return "fate" in table and code in map(as_code, table.column("fate").cells.unique())


def _may_be_a_size(code: str, settings: ReadingSettings) -> bool:
    """Fates are often numbered from 1, and so are sizes."""
    return bool(re.fullmatch("-?[0-9]" if settings.size.logged else "[1-9]", code))


def as_code(cell: str) -> str:
    """The form in which a cell matches a code: 1.0 is 1, but an empty cell is not NA."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", folded(cell))


def asks_about_finding(header: str) -> bool:
    """Whether a yes under this header says only that the colony was there, alive or not."""
    return bool(_ASKS_ABOUT_FINDING.search(header := folded(header))) and not (
        _ASKS_ABOUT_LIFE.search(header)
    )


def answers_under(header: str) -> dict[str, State]:
    """What yes and no mean under the header of a fate. Not found is not dead."""
    header = folded(header)
    if _ASKS_ABOUT_LOSS.search(header):
        return {}
    no = State.UNKNOWN if asks_about_finding(header) else State.DEAD
    return dict.fromkeys(_YES, State.ALIVE) | dict.fromkeys(_NO, no)


def usual_meanings(header: str | None) -> dict[str, State]:
    """The words that need no setting. Yes and no are fates only under the header of a fate."""
    words = {word: state for state in _WORDS for word in _WORDS[state]}
    return words if header is None else words | answers_under(header)


def own_meanings(codes: FateCodes) -> dict[str, State]:
    """The meaning of each code that the study lists under `census.fates`."""
    return {as_code(code): State(state) for state, theirs in codes for code in theirs}


def no_states(count: int) -> "pd.Series[str]":
    """A column of this many rows that say nothing."""
    return pd.Series(State.UNSTATED.value, index=range(count), dtype=STATES)


def as_states(cells: "pd.Series[str]", meanings: Mapping[str, State]) -> "pd.Series[str]":
    """The state that each cell means, or NaN if it means none."""
    codes, words = pd.factorize(cells)
    states = pd.Categorical([meanings.get(as_code(word)) for word in words], dtype=STATES)
    return pd.Series(states.take(np.asarray(codes)), index=cells.index)


def contradict(typed: "pd.Series[str]", stated: "pd.Series[str]") -> "pd.Series[bool]":
    """Where a fate typed as a size contradicts the stated one. The dead may be "missing"."""
    lives = typed.isin(LIVING) & (typed != State.UNMEASURED)
    return (
        ((typed == State.DEAD) & stated.isin([*LIVING, State.UNKNOWN]))
        | ((typed == State.UNKNOWN) & stated.isin(LIVING))
        | (lives & stated.isin([State.DEAD, State.UNKNOWN]))
    )
