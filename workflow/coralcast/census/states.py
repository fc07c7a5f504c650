"""What a row's fate code says about a colony."""

import re
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.errors import listed
from coralcast.files.user_tables import Table
from coralcast.names import folded
from coralcast.study.census import FateCodes


class State(StrEnum):
    ALIVE = "alive"
    DEAD = "dead"
    UNKNOWN = "unknown"
    UNMEASURED = "unmeasured"
    RECRUIT = "recruit"
    OUTPLANTED = "outplanted"
    UNSTATED = ""


LIVING = [State.ALIVE, State.UNMEASURED, State.RECRUIT, State.OUTPLANTED]
SIZELESS = [State.DEAD, State.UNKNOWN, State.UNMEASURED]
STATES: Any = pd.CategoricalDtype([state.value for state in State])

_WORDS: dict[State, tuple[str, ...]] = {
    State.ALIVE: ("alive", "live", "living", "survived", "survivor"),
    State.DEAD: ("dead", "died", "death", "mortality", "mort"),
    State.UNKNOWN: ("unknown", "not found", "missing", "lost"),
    State.UNMEASURED: ("unmeasured", "not measured"),
    State.RECRUIT: ("recruit", "recruited", "recruitment", "new recruit"),
    State.OUTPLANTED: ("outplant", "outplanted"),
}
_YES, _NO = ("1", "yes", "true"), ("0", "no", "false")
# Under such a header a 1 may well mean dead, or not found.
_ASKS_ABOUT_LOSS = re.compile(
    r"dead|death|died|mort|lost|missing|absen|gone|(not|un).?(found|seen)"
)
_ASKS_ABOUT_FINDING = re.compile(r"found|presen[tc]|seen|located|detect|sighted|visible|observed")
_ASKS_ABOUT_LIFE = re.compile(r"live|living|surv(?!ey)")


def as_code(cell: str) -> str:
    """The form in which a cell matches a code: 1.0 is 1, but an empty cell is not NA."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", folded(cell))


def answers_under(header: str) -> dict[str, State]:
    """What yes and no mean under the header of a fate. Not found is not dead."""
    header = folded(header)
    if _ASKS_ABOUT_LOSS.search(header):
        return {}
    is_search = _ASKS_ABOUT_FINDING.search(header) and not _ASKS_ABOUT_LIFE.search(header)
    no = State.UNKNOWN if is_search else State.DEAD
    return dict.fromkeys(_YES, State.ALIVE) | dict.fromkeys(_NO, no)


def usual_meanings(header: str | None) -> dict[str, State]:
    """The words that need no setting. Yes and no are fates only under the header of a fate."""
    words = {word: state for state in _WORDS for word in _WORDS[state]}
    return words if header is None else words | answers_under(header)


def own_meanings(codes: FateCodes) -> dict[str, State]:
    return {as_code(code): State(state) for state, theirs in codes for code in theirs}


def no_states(count: int) -> "pd.Series[str]":
    return pd.Series(State.UNSTATED.value, index=range(count), dtype=STATES)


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


def as_states(cells: "pd.Series[str]", meanings: Mapping[str, State]) -> "pd.Series[str]":
    """NaN where a cell has no meaning."""
    codes, words = pd.factorize(cells)
    states = pd.Categorical([meanings.get(as_code(word)) for word in words], dtype=STATES)
    return pd.Series(states.take(np.asarray(codes)), index=cells.index)
