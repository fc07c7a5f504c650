"""The patches layout: a row for each patch and visit, which names the patches before and after."""

import numpy as np
import pandas as pd

from coralcast.census.date_cells import read_dates
from coralcast.census.history_checks import RETURNS, check_returns
from coralcast.census.issues import Issues
from coralcast.census.layout import NO_COLONY, Linked, Settings, as_arrivals, choose_fate, families
from coralcast.census.links import NO_PATCH, follow_links, note_other_taxa
from coralcast.census.patch_names import find_patches, read_links
from coralcast.census.states import LIVING, STATES, State
from coralcast.census.survey_file import SurveyFile
from coralcast.census.taxa import inherit_taxa
from coralcast.census.visit_checks import absence_is_death, check_first_recruits, check_visits
from coralcast.census.visits import add_visits
from coralcast.errors import InputError
from coralcast.transitions import Fate

_NO_SUCH_PATCH = [State.DEAD, State.RECRUIT]
_FEWEST_FOR_A_PATTERN = 5


def read_patches(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    cells = file.cells
    if "previous" not in cells.table and "next" not in cells.table:
        remedy = "Name the header of `previous`, of `next` or of both under census.columns."
        raise InputError(file.label, "no column links its patches.", remedy)
    states, area_cm2 = cells.size("size")
    previous, origin = read_links(cells, "previous")
    following, outcome = read_links(cells, "next")
    return names.assign(
        tag=cells.value("colony"),
        patch=cells.label("patch"),
        # A patch is there, even if nobody measured it.
        state=states.mask(states == State.UNSTATED, State.UNMEASURED.value),
        area_cm2=area_cm2,
        **read_dates(cells, "date").columns(),
        previous=previous,
        origin=origin,
        next=following,
        outcome=outcome,
    )


def link_patches(rows: pd.DataFrame, settings: Settings, issues: Issues) -> Linked:
    """A link holds if either of its patches names the other."""
    rows = _once_each(rows, issues)
    named = {role: find_patches(rows, role) for role in ("next", "previous")}
    pairs = pd.concat(
        [
            named["next"].set_axis(["start", "name", "end"], axis="columns"),
            named["previous"].set_axis(["end", "name", "start"], axis="columns"),
        ]
    )[["start", "end"]]
    pairs = pairs.dropna().astype("int64").drop_duplicates().sort_values(["start", "end"])
    last_seen = rows["date"].iloc[pairs["start"]].groupby(pairs["end"].to_numpy()).max()
    rows = add_visits(rows, last_seen.reindex(rows.index))
    rows["absent_dead"] = absence_is_death(rows, settings)
    check_visits(rows, rows["origin"].isin([*_NO_SUCH_PATCH, State.OUTPLANTED]), issues)
    _check_agreement(rows, pairs, named, issues)
    for role, found in named.items():
        rows[f"unknown_{role}"] = _unknown_links(rows, found, role, issues)

    living = rows["state"].isin(LIVING)
    issues.ledger.leave_out(rows.loc[~living, "row"], "never_alive")
    tagged = rows[rows["colony"] != NO_COLONY]
    rows["family"] = families(
        rows.index.to_series(),
        pd.concat([pairs["start"], tagged.index.to_series()]),
        pd.concat([pairs["end"], tagged["colony"] + len(rows)]),
    )
    rows = inherit_taxa(rows, rows["family"], living, issues)
    note_other_taxa(rows.iloc[pairs["end"]], rows["taxon"].iloc[pairs["start"]], issues)
    revived = (
        living.to_numpy()[pairs["end"]] & (rows["state"] == State.DEAD).to_numpy()[pairs["start"]]
    )
    issues.at_rows(rows.iloc[pairs.loc[revived, "end"]], "dead_colony_returns", RETURNS)
    pairs = pairs[living.to_numpy()[pairs["start"]]]
    onward = follow_links(_links(rows, pairs), issues)
    onward["area_next_cm2"] = onward["area_next_cm2"].mask(
        onward["unknown_next"] & (onward["fate"] != Fate.PIECE)
    )
    arrivals = _arrivals(rows[living & ~rows.index.isin(pairs["end"])], issues)
    transitions = pd.concat([arrivals, onward], ignore_index=True)
    check_returns(transitions, [], issues)
    return Linked.of(transitions, rows[living])


def _once_each(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    nameless = rows["patch"] == ""
    issues.refuse(rows[nameless], "missing_tag", "the patch has no name.", "Fill it in.")
    again = rows.duplicated(["scope", "date", "patch"]) & ~nameless
    issues.refuse(
        rows[again],
        "repeated_row",
        [f"patch {name} already has a row for this date." for name in rows.loc[again, "patch"]],
        "Remove or rename one of them. If names are used again in each plot, name the plot's "
        "header under census.columns, and set census.tags_unique_within to plot.",
    )
    return rows[~nameless & ~again].reset_index(drop=True)


def _check_agreement(
    rows: pd.DataFrame, pairs: pd.DataFrame, named: dict[str, pd.DataFrame], issues: Issues
) -> None:
    """A patch that says anything of its past or its future must say all that others say of it."""
    sides = {"next": ("start", "end", "outcome"), "previous": ("end", "start", "origin")}
    for role, (here, there, mark) in sides.items():
        own = pd.MultiIndex.from_frame(named[role].dropna()[["here", "there"]].astype("int64"))
        unsaid = pairs[~pd.MultiIndex.from_frame(pairs[[here, there]]).isin(own)]
        one, other = rows.iloc[unsaid[here]], rows.iloc[unsaid[there]]
        denies = (one[mark].isin(_NO_SUCH_PATCH) | (one[role] != "")).to_numpy()
        causes = [
            f"patch {name}, in {place}, is linked to this one, which does not name it as {role}."
            for name, place in zip(
                other.loc[denies, "patch"], issues.ledger.names(other["row"][denies]), strict=True
            )
        ]
        issues.refuse(one[denies], "links_disagree", causes, "Correct one of the two links.")


def _unknown_links(
    rows: pd.DataFrame, found: pd.DataFrame, role: str, issues: Issues
) -> "pd.Series[bool]":
    """Which rows name a patch that is not in the census, though there was such a visit."""
    visited = rows["next_visit" if role == "next" else "previous_visit"].notna()
    lost = found[found["there"].isna() & visited.to_numpy()[found["here"]]]
    outcome = {"next": "alive, and not measured", "previous": "no recruit"}[role]
    messages = [
        f"Its {role} patch, {name}, is not in the census: taken as {outcome}."
        for name in lost["name"]
    ]
    issues.at_rows(
        rows.iloc[lost["here"]],
        "unknown_parent" if role == "previous" else "unknown_link",
        messages,
    )
    unknown = pd.Series(rows.index.isin(lost["here"]), rows.index)
    by_visit = unknown[rows[role] != ""].groupby([rows["site"], rows["visit"]])
    most = (by_visit.transform("mean") > 0.5) & (by_visit.transform("sum") >= _FEWEST_FOR_A_PATTERN)
    issues.refuse(
        rows[unknown & most.reindex(rows.index, fill_value=False)],
        "unknown_link",
        f"its {role} patch is not in the census, nor are those of most patches of this visit.",
        "Check that `patch` is the column that the links refer to, and that no visit is left out.",
    )
    return unknown


def _links(rows: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    end = rows.iloc[pairs["end"]]
    linked = rows.iloc[pairs["start"]].assign(
        patch=pairs["start"].to_numpy(),
        patch_next=end.index,
        state=end["state"].array,
        area_next_cm2=end["area_cm2"].mask(end["unknown_previous"]).to_numpy(),
        **{f"{name}_next": end[name].to_numpy() for name in ("row", "date", "visit")},
    )
    due = rows["state"].isin(LIVING) & rows["next_visit"].notna()
    rest = rows[due & ~rows.index.isin(pairs["start"])]
    outcome = rest["outcome"]
    died = outcome.isin(_NO_SUCH_PATCH) | ((outcome == State.UNSTATED) & rest["absent_dead"])
    states = {
        State.UNMEASURED: rest["unknown_next"] | outcome.isin([State.ALIVE, State.UNMEASURED]),
        State.DEAD: died,
    }
    unlinked = rest.assign(
        patch=rest.index,
        patch_next=NO_PATCH,
        state=pd.Categorical(
            np.select(list(states.values()), list(states), State.UNKNOWN), dtype=STATES
        ),
        area_next_cm2=np.nan,
        date_next=rest["date"] + rest["next_visit"] - rest["visit"],
        visit_next=rest["next_visit"],
    )
    return pd.concat([linked, unlinked], ignore_index=True)


def _arrivals(first: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    marked = first["origin"].isin(_NO_SUCH_PATCH)
    check_first_recruits(first[marked & first["previous_visit"].isna()], issues)
    not_new = first["unknown_previous"] | (first["origin"] != State.UNSTATED)
    fates = choose_fate({Fate.RECRUIT: marked, Fate.TAGGED: not_new}, Fate.NEWCOMER)
    return as_arrivals(first, fates)
