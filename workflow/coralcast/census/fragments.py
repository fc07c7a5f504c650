"""Fission in the long layout, where a fragment is a new colony that names its parent."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.layout import NO_COLONY, as_pieces, choose_fate, families
from coralcast.census.states import State
from coralcast.transitions import Fate


def add_fission(
    onward: pd.DataFrame, arrivals: pd.DataFrame, first: pd.DataFrame, issues: Issues
) -> pd.DataFrame:
    """Join each fragment to its parent's transition from the last visit at which it was seen.

    `first` has each colony's first sighting. Returns all the transitions, with a row for each
    piece in place of its arrival.
    """
    claims = first[first["parent"] != ""]
    if claims.empty:
        transitions = pd.concat([arrivals, onward], ignore_index=True)
        return transitions.assign(family=transitions["colony"])
    issues.refuse(
        claims[claims["state"] == State.RECRUIT],
        "recruit_has_parent",
        "a colony is marked as a recruit, and has a parent.",
        "Remove the parent if it is a recruit, or the mark if it is a fragment.",
    )
    claims = claims.assign(parent=_as_colonies(claims, first))
    parents = onward.loc[
        onward["colony"].isin(claims["parent"]), ["colony", "visit", "visit_next", "fate", "taxon"]
    ].add_prefix("parent_")
    fragments = pd.merge_asof(
        claims.assign(arrival=claims.index).sort_values("visit"),
        parents.assign(transition=parents.index).sort_values("parent_visit"),
        left_on="visit",
        right_on="parent_visit",
        left_by="parent",
        right_by="parent_colony",
        allow_exact_matches=False,
    )
    fragments = _credible(fragments, issues).astype({"transition": "int64"})
    arrivals = arrivals[~arrivals.index.isin(fragments["arrival"])]
    transitions = pd.concat([arrivals, _split(onward, fragments)], ignore_index=True)
    return transitions.assign(
        family=families(transitions["colony"], fragments["colony"], fragments["parent"])
    )


def _as_colonies(claims: pd.DataFrame, first: pd.DataFrame) -> "pd.Series[int]":
    """A column of whole numbers with blanks in it is often saved as 12.0."""
    tags = pd.MultiIndex.from_arrays([first["scope"], first["tag"].astype("str")])
    exact, whole = (
        tags.get_indexer(pd.MultiIndex.from_arrays([claims["scope"], parents]))
        for parents in (claims["parent"], claims["parent"].str.removesuffix(".0"))
    )
    found = np.where(exact >= 0, exact, whole)
    return pd.Series(
        np.where(found >= 0, first["colony"].to_numpy()[found], NO_COLONY), claims.index, dtype=int
    )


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
        [own, fragments.assign(area_next_cm2=fragments["area_cm2"], row_next=fragments["row"])],
        ignore_index=True,
    )
    areas = pieces.groupby("transition")["area_next_cm2"]
    found = fragments.groupby("transition")[["date", "visit", "row"]].min()
    count = areas.size().reindex(parents.index)
    parents = parents.assign(
        fate=choose_fate({Fate.SPLIT: count > 1}, Fate.SURVIVED),
        pieces=count.where(count > 1),
        area_next_cm2=areas.sum(skipna=False),
        date_next=parents["date_next"].where(keeps_tag, found["date"]),
        row_next=parents["row_next"].where(keeps_tag, found["row"]),
        visit_next=parents["visit_next"].where(keeps_tag, found["visit"]),
    )
    pieces = pieces[pieces["transition"].map(count) > 1]
    rows = as_pieces(parents.loc[pieces["transition"]], pieces)
    return pd.concat([onward.drop(index=parents.index), parents, rows])
