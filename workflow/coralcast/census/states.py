"""What a row's fate code says about a colony."""

import re
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.errors import listed
from coralcast.files.columns import comparable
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
_ANSWERS: dict[State, tuple[str, ...]] = {
    State.ALIVE: ("1", "yes", "true"),
    State.DEAD: ("0", "no", "false"),
}
# Under such a header a 1 may well mean dead.
_ASKS_ABOUT_DEATH = re.compile(r"dead|death|died|mort")


def usual_meanings(header: str | None) -> dict[str, State]:
    """The words that need no setting. Yes and no are fates only under the header of a fate."""
    answers = header is not None and not _ASKS_ABOUT_DEATH.search(folded(header))
    usual = [_WORDS, _ANSWERS] if answers else [_WORDS]
    return {word: state for words in usual for state in words for word in words[state]}


def own_meanings(codes: FateCodes) -> dict[str, State]:
    return {comparable(code): State(state) for state, theirs in codes for code in theirs}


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
    states = pd.Categorical([meanings.get(comparable(word)) for word in words], dtype=STATES)
    return pd.Series(states.take(np.asarray(codes)), index=cells.index)
