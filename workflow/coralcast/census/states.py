"""What a row's fate code says about a colony."""

import re
from collections.abc import Mapping
from enum import StrEnum

import numpy as np
import pandas as pd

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

_WORDS = {
    State.ALIVE: ("alive", "live", "living", "survived", "survivor"),
    State.DEAD: ("dead", "died", "death", "mortality"),
    State.UNKNOWN: ("unknown", "not found", "missing", "lost"),
    State.UNMEASURED: ("unmeasured", "not measured"),
    State.RECRUIT: ("recruit", "recruited", "new recruit"),
    State.OUTPLANTED: ("outplant", "outplanted"),
}
_ANSWERS = {State.ALIVE: ("1", "1.0", "yes", "true"), State.DEAD: ("0", "0.0", "no", "false")}
# Under such a header a 1 may well mean dead.
_ASKS_ABOUT_DEATH = re.compile(r"dead|death|died|mort")


def read_states(table: Table, codes: FateCodes) -> "pd.Series[str]":
    """The state of each row. The study's own codes come before the usual words."""
    if "fate" not in table:
        return pd.Series(State.UNSTATED.value, index=range(len(table)))
    usual: list[Mapping[State, tuple[str, ...]]] = (
        [_WORDS] if _ASKS_ABOUT_DEATH.search(folded(table.header("fate"))) else [_WORDS, _ANSWERS]
    )
    meanings = {word: str(state) for words in usual for state in words for word in words[state]}
    meanings |= {folded(code): state for state, theirs in codes for code in theirs}

    text = table.text("fate")
    states = text.map({code: meanings.get(folded(code)) for code in text.unique()}).astype("str")
    strange = np.flatnonzero(states.isna() & ~table.missing("fate"))
    if strange.size:
        raise table.error(
            int(strange[0]),
            f"the meaning of '{text[strange[0]]}' under '{table.header('fate')}' is not known.",
            f"Say under census.fates what each of these means: {listed(text[strange].unique())}. "
            f"For example, `fates: {{alive: [H], dead: [D]}}`; the fates are "
            f"{listed(FateCodes.model_fields)}.",
        )
    return states.fillna(State.UNSTATED.value)
