"""The long layout: a row for each colony and visit. A fragment names its parent."""

import numpy as np
import pandas as pd

from coralcast.arrays import Integers
from coralcast.census.checks import (
    absence_is_death,
    check_empty_visits,
    check_first_recruits,
    check_visits,
    settle_zeros,
)
from coralcast.census.fates import LIVING, ZEROS, State
from coralcast.census.issues import NO_ROW, Issues
from coralcast.census.names import one_taxon_a_colony
from coralcast.census.repeats import settle_repeats
from coralcast.census.sightings import (
    NO_COLONY,
    NO_PATCH,
    SEEN_COLUMNS,
    Linked,
    Settings,
    add_visits,
    as_arrivals,
    as_pieces,
    choose_fate,
    date_before,
    families,
    in_order_of_life,
)
from coralcast.census.survey_file import SurveyFile, read_dates
from coralcast.transitions import Fate

_OF_SIGHTINGS = [
    *("tag", "scope", "state", "previous_visit", "next_visit"),
    *("absent_dead", "dropped", "there_before"),
]


def read_long(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    """Add each row's `state`, `area_cm2`, `date` and `parent` to its `names`."""
    cells = file.cells
    states, area_cm2 = cells.sighting("size", keep_zeros=True)
    return names.assign(
        parent=cells.tag(cells.value("parent")),
        state=states,
        area_cm2=area_cm2,
        **read_dates(cells, "date").columns(),
    )


def link_long(rows: pd.DataFrame, settings: Settings, issues: Issues) -> Linked:
    """Join each living sighting to the next thing that is known of the colony."""
    if (zero := rows["state"].isin(ZEROS)).any():
        living = rows["date"].where(rows["state"].isin(LIVING))
        seen = rows["date"] >= living.groupby(rows["colony"]).transform("min")
        rows = rows.assign(
            state=settle_zeros(rows, rows["state"], seen, settings, issues),
            zero=rows["state"] == State.ZERO,
            after_zero=rows["colony"].isin(rows.loc[zero & ~seen, "colony"]),
        )
    empty, untagged = rows["state"] == State.UNSTATED, rows["colony"] == NO_COLONY
    cause, remedy = "the colony's tag is missing.", "Fill it in, or remove the row."
    issues.refuse(rows[untagged & ~empty].drop_duplicates("row"), "missing_tag", cause, remedy)
    blanks, rows = rows[empty], in_order_of_life(rows[~empty & ~untagged])
    message = "No size and no fate: not a sighting."
    wholly = ~np.isin(blanks["row"], rows["row"], kind="table")
    issues.leave_out(blanks[wholly], "empty_row", message, "info")

    rows = add_visits(rows, date_before(rows), rows["state"].isin(LIVING))
    rows["absent_dead"] = absence_is_death(rows, settings)
    check_empty_visits(blanks, rows, settings, issues)
    rows = settle_repeats(rows, ["colony", "visit"], "area_cm2", settings, issues)
    check_visits(rows, rows["state"].isin([State.RECRUIT, State.OUTPLANTED]), issues)
    parents = _parents(rows)
    rows = _life_histories(one_taxon_a_colony(rows.drop(columns="parent"), issues), issues)

    is_first = rows["colony"] != rows["colony"].shift()
    first = rows[is_first]
    first["parent"] = parents.reindex(first["colony"], fill_value="").array
    issues.at_rows(
        rows[~is_first & (rows["state"] == State.RECRUIT)],
        "recruit_seen_before",
        "Marked as a recruit, but seen alive before: not counted as a recruit here.",
    )
    arrivals = _arrivals(first, issues).drop(columns=_OF_SIGHTINGS)
    transitions = add_fission(_onward(rows), arrivals.drop(columns="parent"), first, issues)
    return Linked.of(
        transitions, rows.loc[rows["state"].isin(LIVING), [*SEEN_COLUMNS, "next_visit"]]
    )


def _parents(rows: pd.DataFrame) -> "pd.Series[str]":
    """By colony. Any of its rows may name its parent."""
    claims = rows[rows["parent"] != ""]
    claims = claims[claims["parent"] != claims["tag"].astype("str")].drop_duplicates("colony")
    return claims.set_index("colony")["parent"]


def _life_histories(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Keep the rows from a colony's first living sighting to its death."""
    date, colony = rows["date"], rows["colony"]
    living = date.where(rows["state"].isin(LIVING)).groupby(colony)
    first_alive, last_alive = living.transform("min"), living.transform("max")
    dead = rows["state"] == State.DEAD
    returns = dead & (date < last_alive)
    message = "Dead here and alive later: taken as not found here."
    issues.leave_out(rows[returns], "dead_colony_returns", message)
    death = date.where(dead & ~returns).groupby(colony).transform("min")
    never = first_alive.isna()
    issues.leave_out(rows[never & ~rows["dropped"]], "never_alive", "Never seen alive: left out.")
    after = ~never & (date > death)
    issues.leave_out(rows[after], "after_death", "Listed again after death: counted once.", "info")
    issues.rows_read.leave_out(rows.loc[rows["state"] == State.UNKNOWN, "row"], "not_found")
    return rows.assign(
        state=rows["state"].mask(returns, State.UNKNOWN.value),
        there_before=colony.isin(colony[rows["dropped"] & (date < first_alive)]),
    )[(date >= first_alive) & ~after]


def _arrivals(first: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """First sightings after the site's first visit, as transitions from the visit before."""
    marked, opening = first["state"] == State.RECRUIT, first["previous_visit"].isna()
    check_first_recruits(first[marked & opening], issues)
    not_new = (first["state"] == State.OUTPLANTED) | (first["parent"] != "") | first["there_before"]
    return as_arrivals(
        first, choose_fate({Fate.RECRUIT: marked, Fate.TAGGED: not_new}, Fate.NEWCOMER)
    )


def _onward(rows: pd.DataFrame) -> pd.DataFrame:
    """Transitions from each living sighting. A colony that was missed makes a longer one."""
    colony, state = rows["colony"].to_numpy(), rows["state"]
    known = np.flatnonzero(state != State.UNKNOWN)
    living = state.isin(LIVING).to_numpy()
    goes_on = np.append(colony[known][1:] == colony[known][:-1], False)[: len(known)]
    starts = living[known] & (goes_on | rows["next_visit"].notna().to_numpy()[known])
    here, there, goes_on = known[starts], np.roll(known, -1)[starts], goes_on[starts]
    listed_again = np.append(colony[1:] == colony[:-1], False)[here]

    def at(name: str, positions: Integers = here) -> np.ndarray:
        return rows[name].to_numpy().take(positions, mode="clip")

    labels = rows.index.to_numpy()
    zero = np.broadcast_to(rows.get("zero", False), len(rows)) & ~living
    died = goes_on | (~listed_again & at("absent_dead"))
    due = at("date") + at("next_visit") - at("visit")
    searched = np.where(listed_again, at("row", here + 1), NO_ROW)
    return (
        rows.drop(columns=_OF_SIGHTINGS)
        .take(here)
        .assign(
            fate=choose_fate(
                {Fate.SURVIVED: goes_on & living[there], Fate.DIED: died}, Fate.UNKNOWN
            ),
            patch=labels[here],
            patch_next=np.where(goes_on, labels[there], NO_PATCH),
            absent=~listed_again | (goes_on & zero[there]),
            row_next=np.where(goes_on, at("row", there), searched),
            date_next=np.where(goes_on, at("date", there), due),
            visit_next=np.where(goes_on, at("visit", there), at("next_visit")),
            area_next_cm2=np.where(goes_on, at("area_cm2", there), np.nan),
        )
    )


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
        [
            own,
            fragments.assign(
                area_next_cm2=fragments["area_cm2"],
                row_next=fragments["row"],
                patch_next=fragments["arrival"],
            ),
        ],
        ignore_index=True,
    )
    areas = pieces.groupby("transition")["area_next_cm2"]
    found = fragments.groupby("transition")[["date", "visit", "row", "arrival"]].min()
    count = areas.size().reindex(parents.index)
    parents = parents.assign(
        fate=choose_fate({Fate.SPLIT: count > 1}, Fate.SURVIVED),
        pieces=count.where(count > 1),
        area_next_cm2=areas.sum(skipna=False),
        date_next=parents["date_next"].where(keeps_tag, found["date"]),
        row_next=parents["row_next"].where(keeps_tag, found["row"]),
        patch_next=parents["patch_next"].where(keeps_tag, found["arrival"]),
        absent=False,
        visit_next=parents["visit_next"].where(keeps_tag, found["visit"]),
    )
    pieces = pieces[pieces["transition"].map(count) > 1]
    rows = as_pieces(parents.loc[pieces["transition"]], pieces)
    return pd.concat([onward.drop(index=parents.index), parents, rows])
