"""Visits within a year, and visits with no sizes, joined into intervals from census to census.

The model steps a year at a time. Annualising a short interval would magnify its errors of
measurement and count recruits that never reach a census, and leaving it out would lose its
deaths. So each site's visits are sorted into *censuses*, about a year apart or more, and the
visits between them, and each colony is followed from one census to the next. The dead are given
the same span as the living.
"""

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.census.issues import Issues
from coralcast.census.sightings import (
    NO_PATCH,
    Linked,
    as_day,
    as_pieces,
    choose_fate,
    with_site_visits,
    with_years,
)
from coralcast.study.census import YearsOf
from coralcast.transitions import ARRIVALS, KNOWN_FATES, SHORTEST_YEARS, SURVIVORS, Fate

# Two intervals that can each be fitted are joined only up to 15 months.
_LONGEST_JOINED_YEARS = 1.25
_NEARLY_A_YEAR = 0.75
_LEAST_SHARE_MEASURED = 0.25
_LEAST_SHARE_CHANGING = 0.1
_END = ["row_next", "patch_next", "date_next", "visit_next"]


def carry_sizes(linked: Linked) -> Linked:
    """Give each colony that was alive but not measured its last measured size.

    That is `last_cm2` in the transitions, and `area_cm2` among the colonies of each census year.
    """
    rows = linked.transitions
    first, last = rows["area_cm2"].copy(), rows["area_cm2"].copy()
    lacking = first.isna() & (rows["patch"] != NO_PATCH)
    if lacking.any():
        entering = rows[_is_sighting(rows) & rows["patch_next"].isin(rows.loc[lacking, "patch"])]
        ends, start = entering["patch_next"], rows.loc[lacking, "patch"]
        first[lacking] = start.map(entering["area_next_cm2"].groupby(ends).sum(min_count=1))
        whole = entering.index[entering["fate"] == Fate.SURVIVED]
        last, missing = first, np.inf
        while last.isna().sum() < missing:
            missing = last.isna().sum()
            last = last.fillna(start.map(last[whole].groupby(ends[whole]).sum(min_count=1)))
    rows = rows.assign(area_cm2=first, last_cm2=last)

    standing = linked.standing
    if standing["area_cm2"].isna().any():
        unmeasured = rows[(rows["fate"] == Fate.SURVIVED) & rows["area_next_cm2"].isna()]
        sizes = unmeasured.groupby(["row_next", "year_next"])["last_cm2"].last()
        carried = sizes.reindex(pd.MultiIndex.from_frame(standing[["row", "year"]])).to_numpy()
        own = standing["area_cm2"]
        standing = standing.assign(area_cm2=np.where(own.isna(), carried, own))
    return Linked(rows, linked.seen, standing)


def join_intervals(
    transitions: pd.DataFrame, conditions: pd.DataFrame, years_of: YearsOf | None, issues: Issues
) -> pd.DataFrame:
    """The transitions from census to census. They need `last_cm2`, `older` and a unique index.

    `conditions` has a number for each row's `treatment` and `listed_year`, by which the study tells
    intervals apart, and `years_of` is the study's key of that name. The result marks as
    `too_brief` the rows of a site whose whole record is under three months.
    """
    by_site = transitions.groupby("site")
    record = by_site["visit_next"].transform("max") - by_site["visit"].transform("min")
    transitions = transitions.assign(too_brief=record < SHORTEST_YEARS)
    short = transitions["visit_next"] - transitions["visit"] <= _LONGEST_JOINED_YEARS / 2
    unsized = transitions["area_cm2"].isna() & transitions["fate"].isin(KNOWN_FATES)
    crowded = transitions["site"].isin(transitions.loc[short | unsized, "site"].unique())
    if crowded.any():
        rows = _with_cohorts(with_site_visits(transitions[crowded]))
        visits = _visits(rows.join(conditions))
        visits["kept"] |= visits["opens_year"] & (years_of == "visits")
        censuses = _censuses(rows, visits)
        if years_of is None:
            _ask_what_years_mean(visits, censuses, issues)
        rows = _census_to_census(_with_censuses(rows, censuses), issues)
        joined = with_years(rows)[transitions.columns]
        transitions = pd.concat([transitions[~crowded], joined], ignore_index=True)
    return _at_last_sizes(transitions, issues)


def _is_sighting(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows end in one living patch."""
    return rows["fate"].isin([Fate.SURVIVED, Fate.PIECE, *ARRIVALS])


def _onward(rows: pd.DataFrame, ending: pd.DataFrame) -> pd.DataFrame:
    """For each of `ending`, the row that starts where it ends. It is NaN where none does."""
    starting = rows[(rows["patch"] != NO_PATCH) & (rows["fate"] != Fate.PIECE)]
    starting = starting.drop_duplicates("patch").set_index("patch")
    return starting.reindex(ending["patch_next"]).set_axis(ending.index)


def _with_cohorts(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `cohort`: the visit at which a colony was tagged or planted. Each has its own censuses.

    Recruits, and the arrivals themselves, go with the colonies of the site's first visit.
    """
    opening, arrived = rows.groupby("site")["start"].transform("min"), rows["fate"].isin(ARRIVALS)
    entered = rows["start"].mask(arrived, rows["end"].where(rows["older"], opening))
    cohort = entered.groupby([rows["site"], rows["family"]]).transform("min")
    return rows.assign(cohort=cohort.mask(arrived & rows["older"], opening))


def _sightings(rows: pd.DataFrame) -> pd.DataFrame:
    """The living at both ends of each row: `site`, `cohort`, `date`, and whether it is `sized`."""
    ends = [
        (rows[rows["patch"] != NO_PATCH], "start", "area_cm2"),
        (rows[_is_sighting(rows) & ~rows["older"]], "end", "area_next_cm2"),
    ]
    return pd.concat(
        own[["site", "cohort"]].assign(date=own[date], sized=own[size].notna())
        for own, date, size in ends
    )


def _visits(rows: pd.DataFrame) -> pd.DataFrame:
    """Each `site` and `date`: whether the visit is `sized`, and must be `kept` as a census.

    One `opens_year` if it parts two intervals that could each be fitted, and that the study's
    `years` would put in different environments.
    """
    rows = rows.assign(years=rows["end"] - rows["start"])
    dates = pd.concat(rows[["site"]].assign(date=rows[end]) for end in ("start", "end"))
    visits = dates.groupby(["site", "date"]).size().index
    share_sized = _sightings(rows).groupby(["site", "date"])["sized"].mean()
    sized = share_sized.reindex(visits) >= _LEAST_SHARE_MEASURED

    # The colonies that came through a visit say whether it can be passed over.
    came = rows[rows["fate"].isin([Fate.SURVIVED, Fate.PIECE])]
    onward = _onward(rows[["patch", "fate", "years", "treatment", "listed_year"]], came)
    unlinked, shorter = onward["fate"].isna(), np.minimum(came["years"], onward["years"])
    both_fit, new_year = shorter >= SHORTEST_YEARS, onward["listed_year"] != came["listed_year"]
    votes = came[["site"]].assign(
        date=came["end"],
        unlinked=unlinked,
        far_apart=both_fit & (came["years"] + onward["years"] > _LONGEST_JOINED_YEARS),
        opens_year=both_fit & new_year,
        parts_years=(shorter >= _NEARLY_A_YEAR) & new_year,
        treated=~unlinked & (onward["treatment"] != came["treatment"]),
    )
    voters = unlinked | onward["fate"].isin(SURVIVORS)
    share = votes[voters].groupby(["site", "date"]).mean().reindex(visits)
    most = share > 0.5
    kept = most["unlinked"] | most["parts_years"] | (sized & most["far_apart"])
    kept |= share["treated"] >= _LEAST_SHARE_CHANGING
    table = {"sized": sized, "kept": kept, "opens_year": sized & most["opens_year"]}
    return pd.DataFrame(table).reset_index()


def _censuses(rows: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    """Each `site` and `cohort`, with the date, `census`, of each of its censuses."""
    keys = ["site", "cohort"]
    own = rows[keys].drop_duplicates().merge(visits).query("date >= cohort")
    share = _sightings(rows).groupby([*keys, "date"])["sized"].mean().rename("share")
    own = own.join(share, on=[*keys, "date"]).sort_values("date")
    # A visit that saw none of a cohort alive may still have been the one to look for them.
    is_past = own["date"] > own["date"].where(own["share"].notna()).groupby(
        [own[key] for key in keys]
    ).transform("max")
    own["sized"] = (own["share"] >= _LEAST_SHARE_MEASURED) | (is_past & own["sized"])
    chosen = [
        its[_about_yearly(*(its[name].to_numpy() for name in ("date", "sized", "kept")))]
        for _, its in own.groupby(keys)
    ]
    return pd.concat(chosen)[[*keys, "date"]].rename(columns={"date": "census"})


def _ask_what_years_mean(visits: pd.DataFrame, censuses: pd.DataFrame, issues: Issues) -> None:
    """A listed year may be that of a census, or of each visit. The wrong one swaps environments."""
    used = pd.MultiIndex.from_frame(censuses[["site", "census"]])
    passed = ~pd.MultiIndex.from_frame(visits[["site", "date"]]).isin(used)
    if len(doubtful := visits.loc[visits["opens_year"] & passed, "date"]):
        error = issues.error(
            "census.years_of",
            f"the visit of {as_day(doubtful).min()} falls between two yearly censuses, and the "
            "environments' `years` would put the months after it in one environment or another.",
            "If `years` are those in which a year from census to census starts, add "
            "`years_of: censuses` under census. If they are those in which each interval between "
            "visits starts, add `years_of: visits`.",
        )
        issues.add_fatal(error, issues.study_label, "years_of_not_set")


def _about_yearly(dates: Array, sized: Mask, kept: Mask) -> Mask:
    """Which of one site's visits are censuses: the `kept`, and from each the nearest to a year on.

    One with no sizes can be a census only before the first sizes, or after the last.
    """
    kept, eligible = kept.copy(), np.ones(len(dates), dtype=bool)
    kept[[0, -1]] = True
    if sized.any():
        first, last = np.flatnonzero(sized)[[0, -1]]
        kept[[first, last]] = True
        eligible[first:last] = sized[first:last]
    at = 0
    while at < len(dates) - 1:
        limit = at + 1 + int(kept[at + 1 :].argmax())
        fits = eligible & (dates >= dates[at] + SHORTEST_YEARS)
        fits &= dates <= dates[limit] - SHORTEST_YEARS
        fits[limit] = True
        at = int(np.where(fits, np.abs(dates - dates[at] - 1), np.inf).argmin())
        kept[at] = True
    return kept


def _with_censuses(rows: pd.DataFrame, censuses: pd.DataFrame) -> pd.DataFrame:
    """Add the census `opening` at or before each start, and `closing` at or after each end.

    A row is `late` if its colony was missed at a census on the way.
    """

    def nearest(end: str, **how: object) -> "pd.Series[float]":
        dates = rows[["site", "cohort", end]].sort_values(end)
        found = pd.merge_asof(
            dates,
            censuses.sort_values("census"),
            left_on=end,
            right_on="census",
            by=["site", "cohort"],
            **how,  # type: ignore[arg-type]
        )
        return found["census"].set_axis(dates.index)

    rows = rows.assign(opening=nearest("start"), closing=nearest("end", direction="forward"))
    due = nearest("start", direction="forward", allow_exact_matches=False)
    return rows.assign(late=due.reindex(rows.index) < rows["end"])


def _census_to_census(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    living = rows[_is_sighting(rows)]
    # A colony that is lost between censuses has survived until it was last seen.
    passes = (
        _onward(rows[["patch", "fate"]], living)["fate"].isin(KNOWN_FATES)
        & (living["start"] < living["end"])
        & (living["end"] < living["closing"])
        & ~(living["late"] & living["area_next_cm2"].notna())
        & ~living["older"]
    )
    passes = passes.groupby(living["patch_next"]).all()
    passed = passes.index[passes]

    arrived = rows["fate"].isin(ARRIVALS)
    earlier = (rows["start"] - rows["opening"]).where(arrived, 0)
    gone = rows["fate"].isin([Fate.DIED, Fate.UNKNOWN]) & ~rows["late"]
    later = (rows["closing"] - rows["end"]).where(gone, 0)
    rows = rows.assign(
        date=rows["date"] - earlier,
        visit=rows["visit"].mask(earlier > 0, rows["opening"]),
        date_next=rows["date_next"].mask(later > 0, rows["date"] + rows["closing"] - rows["start"]),
        visit_next=rows["visit_next"].mask(later > 0, rows["closing"]),
    )
    goes_on = _is_sighting(rows) & rows["patch_next"].isin(passed)
    inner = rows["patch"].isin(passed)
    joins = ~inner & (goes_on | (~arrived & rows["patch"].isin(rows.loc[goes_on, "patch"])))
    if not joins.any():
        return rows
    issues.in_study(
        "visits_joined",
        f"{len(passed):,} sightings fall between censuses, or at visits with no sizes. Their "
        "colonies are followed through them, from one census to the next.",
        "info",
    )
    heads = rows[joins & (rows["fate"] != Fate.PIECE)]
    return pd.concat([rows[~inner & ~joins], *_outcomes(heads, rows, goes_on, issues)])


def _descendants(
    heads: pd.DataFrame, rows: pd.DataFrame, goes_on: "pd.Series[bool]"
) -> pd.DataFrame:
    """Each `step` that a `head` took, as labels of rows, with the head's `share` of its area."""
    steps = rows[rows["fate"] != Fate.SPLIT]
    from_patch = steps.loc[steps["patch"] != NO_PATCH, "patch"].reset_index()
    from_patch.columns = pd.Index(["step", "patch"])
    fused = steps.loc[goes_on, "area_next_cm2"].groupby(steps["patch_next"])
    shares = steps["area_next_cm2"] / fused.transform("sum", skipna=False)
    shares = shares.where(fused.transform("size").reindex(steps.index) > 1, 1.0)

    new = heads["patch"] == NO_PATCH
    older = pd.DataFrame({"head": heads.index[~new], "patch": heads["patch"][~new].to_numpy()})
    arrivals = pd.DataFrame({"head": heads.index[new], "step": heads.index[new]})
    front = pd.concat([older.merge(from_patch).drop(columns="patch"), arrivals]).assign(share=1.0)
    taken = []
    while len(front):
        taken.append(front)
        front = front[goes_on[front["step"]].to_numpy()]
        front = front.assign(
            patch=steps["patch_next"][front["step"]].to_numpy(),
            share=front["share"] * shares[front["step"]].to_numpy(),
        )
        reached = front.groupby(["head", "patch"])["share"].sum(skipna=False).reset_index()
        front = reached.merge(from_patch).drop(columns="patch")
    return pd.concat(taken, ignore_index=True)


def _outcomes(
    heads: pd.DataFrame, rows: pd.DataFrame, goes_on: "pd.Series[bool]", issues: Issues
) -> list[pd.DataFrame]:
    """What had become of each head by the next census, as the rows of its transition."""
    steps = _descendants(heads, rows, goes_on).join(
        rows[["patch", "fate", "area_next_cm2", *_END]], on="step"
    )
    fusions = rows[rows["fusions"] > 0].groupby("patch")["fusions"].sum()
    met = steps.drop_duplicates("patch")
    heads = heads.assign(
        fusions=met["patch"].map(fusions).groupby(met["head"]).sum().astype("int64")
    ).fillna({"fusions": 0})

    ends = steps[~goes_on[steps["step"]].to_numpy()].sort_values("date_next")
    alive = ends[ends["fate"] != Fate.DIED]
    # Pieces that parted and met again are one.
    key = alive["patch_next"].where(alive["patch_next"] != NO_PATCH, -2 - alive["step"])
    areas = (alive["area_next_cm2"] * alive["share"]).groupby([alive["head"], key])
    alive = alive.assign(area_next_cm2=areas.transform("sum", skipna=False))[areas.cumcount() == 0]
    last = pd.concat([ends, alive]).drop_duplicates("head", keep="last").set_index("head")
    count = alive["head"].value_counts().reindex(heads.index, fill_value=0)

    new = heads["patch"] == NO_PATCH
    message = "It arrived after one census and died before the next: no recruit, and no death."
    fleeting = heads[new & (count == 0)]
    issues.at_rows(fleeting, "between_censuses", message, "info")
    issues.rows_read.leave_out(last.loc[fleeting.index, "row_next"], "between_censuses")
    recruits = alive[new[alive["head"]].to_numpy()]
    older = heads.assign(
        fate=choose_fate({Fate.SPLIT: count > 1, Fate.SURVIVED: count > 0}, Fate.DIED),
        pieces=count.where(count > 1),
        area_next_cm2=alive.groupby("head")["area_next_cm2"].sum(skipna=False),
        **{name: last[name] for name in _END},
    )[~new]
    pieces = alive[(~new & (count > 1))[alive["head"]].to_numpy()]
    return [
        older,
        as_pieces(older.loc[pieces["head"]], pieces),
        heads.loc[recruits["head"]].assign(
            **{name: recruits[name].to_numpy() for name in ("area_next_cm2", *_END)}
        ),
    ]


def _at_last_sizes(transitions: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """An interval that still starts with no size tells of survival, at the size last measured."""
    carried = transitions["area_cm2"].isna() & transitions["last_cm2"].notna()
    issues.at_rows(
        transitions[carried & transitions["fate"].isin(KNOWN_FATES)],
        "size_carried",
        "No size at the interval's start: it counts for survival at its last measured size, and "
        "not for growth.",
        "info",
    )
    return transitions.assign(
        area_cm2=transitions["last_cm2"], area_next_cm2=transitions["area_next_cm2"].mask(carried)
    ).drop(columns="last_cm2")
