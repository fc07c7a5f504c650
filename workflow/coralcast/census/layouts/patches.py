"""The patches layout: a row for each patch and visit, which names the patches before and after."""

import re

import numpy as np
import pandas as pd

from coralcast.census.checks import (
    RETURNS,
    absence_is_death,
    check_first_recruits,
    check_returns,
    check_visits,
)
from coralcast.census.fates import (
    LIVING,
    STATES,
    State,
    as_code,
    as_states,
    own_meanings,
    usual_meanings,
)
from coralcast.census.issues import Issues
from coralcast.census.names import inherit_taxa
from coralcast.census.sightings import (
    NO_COLONY,
    NO_PATCH,
    Linked,
    Settings,
    add_visits,
    as_arrivals,
    as_pieces,
    choose_fate,
    families,
)
from coralcast.census.survey_file import Cells, SurveyFile, read_dates
from coralcast.errors import InputError, listed
from coralcast.transitions import Fate

SEPARATOR = "\x1f"
_NO_SUCH_PATCH = [State.DEAD, State.RECRUIT]
_FEWEST_FOR_A_PATTERN = 5


def read_patches(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    """Add each patch's `state`, `area_cm2`, `date` and links to its `names`."""
    cells = file.cells
    if "previous" not in cells.table and "next" not in cells.table:
        remedy = "Name the header of `previous`, of `next` or of both under census.columns."
        raise InputError(file.label, "no column links its patches.", remedy)
    states, area_cm2 = cells.size("size")
    previous, origin = read_links(cells, "previous")
    following, outcome = read_links(cells, "next")
    return names.assign(
        tag=cells.tag(cells.value("colony")),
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
    """Follow each patch to the next visit. A link holds if either patch names the other."""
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
    issues.rows_read.leave_out(rows.loc[~living, "row"], "never_alive")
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
                other.loc[denies, "patch"],
                issues.rows_read.names(other["row"][denies]),
                strict=True,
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
        absent=(outcome == State.UNSTATED) & ~rest["unknown_next"],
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


def follow_links(links: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """A transition for each patch, and a row for each of its pieces.

    `links` has a row for each `patch` and each `patch_next` that it became, or one with `NO_PATCH`.
    `state` and `area_next_cm2` are those of the end.
    """
    living = links["state"].isin(LIVING)
    joined = _with_shares(links[living], issues)
    by_patch = joined.groupby("patch")
    count = by_patch["patch"].transform("size")
    survivors = joined.assign(
        fate=choose_fate({Fate.SPLIT: count > 1}, Fate.SURVIVED),
        pieces=count.where(count > 1),
        area_next_cm2=by_patch["area_next_cm2"].transform("sum", skipna=False),
        fusions=by_patch["fusions"].transform("sum"),
        date_next=by_patch["date_next"].transform("min"),
        visit_next=by_patch["visit_next"].transform("min"),
    )
    gone = links[~links["patch"].isin(joined["patch"])].drop_duplicates("patch")
    gone = gone.assign(fate=choose_fate({Fate.DIED: gone["state"] == State.DEAD}, Fate.UNKNOWN))
    pieces = as_pieces(survivors[count > 1], joined[count > 1])
    return pd.concat([survivors.drop_duplicates("patch"), pieces, gone], ignore_index=True)


def _with_shares(links: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Each partner in a fusion takes a share of the fused area, in proportion to its own size."""
    fused = (links["patch_next"] != NO_PATCH) & links.duplicated("patch_next", keep=False)
    partners = links["area_cm2"].groupby(links["patch_next"]).transform("sum", skipna=False)
    first = fused & ~links.duplicated("patch_next")
    issues.at_rows(
        pd.DataFrame({"row": links.loc[first, "row_next"]}),
        "fusion",
        "Several patches fused into this one. Each survived, with a share of its area.",
        "info",
    )
    share = (links["area_cm2"] / partners).where(fused, 1)
    return links.assign(area_next_cm2=links["area_next_cm2"] * share, fusions=first.astype(int))


def note_other_taxa(rows: pd.DataFrame, earlier: "pd.Series[str]", issues: Issues) -> None:
    """Warn where a patch's taxon is not that of the `earlier` patch that it came from."""
    changed = rows["taxon"].to_numpy() != earlier.to_numpy()
    messages = [
        f"Recorded as {now}, and before as {before}. Each interval takes the taxon at its start."
        for now, before in zip(rows.loc[changed, "taxon"], earlier[changed], strict=True)
    ]
    issues.at_rows(rows[changed], "taxon_changes", messages)


def read_links(cells: Cells, role: str) -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """The patches that each row names, with `SEPARATOR` between them; and the fate that it gives.

    A negative number says that there is no such patch, and is given as dead under either role.
    """
    text = pd.Series(cells.value(role), range(len(cells.table)), dtype="str")
    patches = cells.table.text("patch")
    # A sign that is in the patches' own names does not part them.
    signs = "".join(sign for sign in ",;|+& " if not patches.str.contains(sign, regex=False).any())
    if signs:
        text = text.str.replace(f" *[{re.escape(signs)}]+ *", SEPARATOR, regex=True)

    own = own_meanings(cells.settings.fates)
    codes = set(map(as_code, text[text.str.fullmatch(r"[-−][0-9]+([.,]0+)?")])) - set(own)
    if len(codes) > 1:
        remedy = (
            "Say under census.fates which of these mean dead, recruit or unknown: "
            f"{listed(sorted(codes))}."
        )
        rows = cells.at(text.map(as_code).isin(codes))
        cause = f"the column '{cells.table.header(role)}' has several negative codes."
        cells.issues.refuse(rows, "unknown_fate", cause, remedy)
    meanings = usual_meanings(None) | dict.fromkeys(codes, State.DEAD) | own
    # The study may give a meaning to a word for missing.
    typed = text.mask(text == "", cells.name(role))
    states = as_states(typed, meanings).fillna(State.UNSTATED.value).astype(STATES)
    return text.where(states == State.UNSTATED, ""), states


def find_patches(rows: pd.DataFrame, role: str) -> pd.DataFrame:
    """here, name, there: for each patch that a row names, the index of both rows, or NaN.

    Names may be used again at each visit, so a name is that of the nearest date in its direction.
    """
    names = rows.loc[rows[role] != "", role].str.split(SEPARATOR).explode().astype("str")
    names = names[names != ""]
    named = rows.loc[names.index, ["scope", "date"]].assign(here=names.index, name=names)
    known = rows[["scope", "date"]].assign(name=rows["patch"], there=rows.index)
    # A column of whole numbers with blanks in it is often saved as 12.0, and either may be one.
    typed, pointed = named["name"], named["name"] + ".0"
    other = pointed.where(pointed.isin(known["name"]), typed.str.removesuffix(".0"))
    named["name"] = typed.where(typed.isin(known["name"]), other)
    found = pd.merge_asof(
        named.sort_values("date"),
        known.sort_values("date"),
        on="date",
        by=["scope", "name"],
        direction="forward" if role == "next" else "backward",
        allow_exact_matches=False,
    )
    return found[["here", "name", "there"]]
