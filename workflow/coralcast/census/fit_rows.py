"""Only what a group's fit needs, in a form that depends on no tag, file, layout or other group."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from coralcast.arrays import Integers
from coralcast.census.levels import Levels, level_names
from coralcast.census.spellings import with_plain_text
from coralcast.names import PopulationName
from coralcast.transitions import BY, FIT_COLUMNS, KNOWN_FATES, LEVEL, SHORTEST_YEARS, Fate

_SIZES = ["area_cm2", "area_next_cm2"]
# Sums and changes of unit differ in their last bits.
_BITS_COMPARED = np.float32


def rows_to_fit(
    transitions: pd.DataFrame, levels: Levels, name: PopulationName, more: Sequence[str] = ()
) -> pd.DataFrame:
    """`transitions` are one population's. Families become colonies, numbered by history."""
    known = transitions["fate"].isin([*KNOWN_FATES, Fate.PIECE]) & transitions["area_cm2"].notna()
    usable = (known | (transitions["fate"] == Fate.RECRUIT)) & (
        transitions["years"] >= SHORTEST_YEARS
    )
    transitions = transitions[usable]
    rows = transitions[[*FIT_COLUMNS, *more, *["lent"] * ("lent" in transitions)]].assign(
        **{
            LEVEL + name: pd.factorize(level_names(transitions, role), sort=True)[0]
            for name, role in levels.of_fits.items()
            if role != "colony"
        }
    )
    rank = _ranks(rows.drop(columns=["group", "colony"]))
    histories = pd.DataFrame({"rank": rank, "square": rank.astype(float) ** 2}).groupby(
        transitions["family"].to_numpy()
    )
    keys = histories.agg({"rank": ["min", "sum", "size"], "square": "sum"}).to_numpy()
    rows["colony"] = np.argsort(np.lexsort(keys.T[::-1]))[histories.ngroup()]
    for effect, role in levels.of_fits.items():
        if role == "colony":
            rows[LEVEL + effect] = rows["colony"]
    rows = rows.take(np.lexsort((rank, rows["colony"]))).reset_index(drop=True)
    return with_plain_text(rows).assign(**{BY + column: value for column, value in name.at})


def _ranks(rows: pd.DataFrame) -> Integers:
    """The same for rows that are alike, and in the order of their values."""
    values = rows.astype(dict.fromkeys([*_SIZES, "years"], _BITS_COMPARED))
    order = [*_SIZES, *(name for name in rows if name not in _SIZES)]
    return values.groupby(order, dropna=False).ngroup().to_numpy().astype(np.int64)
