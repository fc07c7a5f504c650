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
    claims = claims.assign(parent=_as_tagged(claims["parent"], first["colony"]))
    if not claims["parent"].isin(first["colony"]).any():
        refuse(
            claims,
            "no parent in the census is the tag of any colony.",
            "Give the tag that each fragment split from, spelled as in the colony column.",
        )
    parents = onward[["colony", "visit", "visit_next", "fate", "taxon"]].add_prefix("parent_")
    fragments = pd.merge_asof(
        claims.assign(row=claims.index).sort_values("visit"),
        parents.assign(transition=parents.index).sort_values("parent_visit"),
        left_on="visit",
        right_on="parent_visit",
        left_by="parent",
        right_by="parent_colony",
        allow_exact_matches=False,
    )
    fragments = _credible(fragments, issues).astype({"transition": "int64"})
    return _split(onward, fragments), pd.Index(fragments["row"])


def _as_tagged(parents: "pd.Series[str]", colonies: "pd.Series[str]") -> "pd.Series[str]":
    """A column of whole numbers with blanks in it is often saved as 12.0."""
    return parents.where(parents.isin(colonies), parents.str.removesuffix(".0"))


def _credible(fragments: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """One mistyped parent must not undo a death."""
    late = fragments["visit"] > fragments["parent_visit_next"]
    orphans = fragments["transition"].isna() | (late & (fragments["parent_fate"] == Fate.DIED))
    issues.at_rows(
        fragments[orphans],
        "unknown_parent",
        "Its parent is no colony that was alive at the visit before: followed as newly tagged.",
    )
    fragments = fragments[~orphans]
    issues.at_rows(
        fragments[fragments["visit"] != fragments["parent_visit_next"]],
        "fragment_out_of_step",
        "Its parent was missed when this fragment was first seen, so the pieces' sizes, or the "
        "time that they took, come from different visits.",
    )
    issues.at_rows(
        fragments[fragments["taxon"] != fragments["parent_taxon"]],
        "fragment_of_another_taxon",
        "Its taxon is not its parent's. It counts as a piece of its parent, and then as its own.",
    )
    return fragments


def _split(onward: pd.DataFrame, fragments: pd.DataFrame) -> pd.DataFrame:
    """A parent whose tag is gone has survived in its fragments.

    With just one, a parent that is dead has become that fragment, and one that was not found has
    split, and is the other piece, of unknown size.
    """
    parents = onward.loc[fragments["transition"].unique()]
    keeps_tag = parents["fate"] == Fate.SURVIVED
    lone = fragments["transition"].value_counts().reindex(parents.index) == 1
    is_piece = keeps_tag | (lone & (parents["fate"] == Fate.UNKNOWN))
    own = parents[is_piece].assign(transition=parents.index[is_piece])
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
