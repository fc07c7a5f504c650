"""Fission in the long layout, where a fragment is a new colony that names its parent."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues, refuse
from coralcast.census.states import State
from coralcast.transitions import Fate


def add_fission(
    onward: pd.DataFrame, first: pd.DataFrame, issues: Issues
) -> tuple[pd.DataFrame, "pd.Index[int]"]:
    """Join each fragment to its parent's transition from the last visit at which it was seen.

    `first` has each colony's first sighting. Returns the transitions with a row for each piece,
    and the rows of `first` that are pieces.
    """
    claims = first[first["parent"] != ""]
    refuse(
        claims[claims["state"] == State.RECRUIT],
        "a colony is marked as a recruit, and has a parent.",
        "Remove the parent if it is a recruit, or the mark if it is a fragment.",
    )
    parents = onward[["colony", "visit"]].rename(columns={"colony": "parent"})
    fragments = pd.merge_asof(
        claims.assign(row=claims.index).sort_values("visit"),
        parents.assign(transition=parents.index).sort_values("visit"),
        on="visit",
        by="parent",
        allow_exact_matches=False,
    )
    orphans = fragments["transition"].isna()
    issues.at_rows(
        fragments[orphans],
        "unknown_parent",
        "Its parent was not seen alive at an earlier visit: followed as newly tagged.",
    )
    fragments = fragments[~orphans].astype({"transition": "int64"})
    return _split(onward, fragments), pd.Index(fragments["row"])


def _split(onward: pd.DataFrame, fragments: pd.DataFrame) -> pd.DataFrame:
    """A parent whose tag is gone has survived in its fragments. In just one, it has not split."""
    parents = onward.loc[fragments["transition"].unique()]
    keeps_tag = parents["fate"] == Fate.SURVIVED
    own = parents[keeps_tag].assign(transition=parents.index[keeps_tag])
    pieces = pd.concat(
        [own, fragments.assign(area_next_cm2=fragments["area_cm2"])], ignore_index=True
    )
    areas = pieces.groupby("transition")["area_next_cm2"]
    found = fragments.groupby("transition")[["date", "visit"]].min()
    count = areas.size().reindex(parents.index)
    parents = parents.assign(
        fate=np.where(count > 1, Fate.SPLIT, Fate.SURVIVED),
        pieces=count.where(count > 1),
        area_next_cm2=areas.sum(skipna=False),
        years=parents["years"].where(keeps_tag, found["date"] - parents["date"]),
        visit_next=parents["visit_next"].where(keeps_tag, found["visit"]),
    )
    pieces = pieces[pieces["transition"].map(count) > 1]
    rows = (
        parents.loc[pieces["transition"]]
        .reset_index(drop=True)
        .assign(
            fate=Fate.PIECE.value,
            pieces=np.nan,
            **{
                column: pieces[column].to_numpy()
                for column in ("file", "line", "tag", "area_next_cm2")
            },
        )
    )
    return pd.concat([onward.drop(index=parents.index), parents, rows])
