"""Checks of a census's dates, visits, histories, sizes and plots.

Each adds to `Issues`, under the name that `results/checks.toml` and `data_issues.csv` give it.
"""

from datetime import date
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.census.fates import LIVING, ZEROS, State
from coralcast.census.issues import NO_ROW, Issues, counted
from coralcast.census.sightings import NO_COLONY, Settings, add_visits, as_day, by_file
from coralcast.census.survey_file import ZERO_REMEDY
from coralcast.errors import listed
from coralcast.names import natural_order
from coralcast.transitions import ARRIVALS, KNOWN_FATES, SHORTEST_YEARS, SURVIVORS, Fate

_FEWEST_COLONIES = 10
_SPARSE_SHARE = 0.25
_MOST_STRAY_ROWS = 3
_LONG_YEARS, _TIMES_THE_USUAL, _ABSURD_YEARS = 5, 4, 50
RETURNS = "An earlier row has this colony dead. Both rows are used as they stand."
# More than rounding explains.
_SIZE_TOLERANCE = 1.05
_LARGE_FOR_A_RECRUIT = 0.75
# Factors of change in area. A slipped decimal point is 10, less the true growth.
_SLIP = 6
_ANOTHER_UNIT = 40
_MOST_GROWTH_A_YEAR = 50
_MOST_SHRINKAGE = 200
_OUTLIER_SDS = 4
_MAD_TO_SD = 1.4826
_FEWEST_FOR_A_PATTERN = 5
# In cm across: few colonies are larger, and no census is mostly of smaller ones.
_HUGE_CM, _TINY_CM = 1000, 0.2
_WORRYING_SHARE_UNKNOWN = 0.1


def check_future(seen: pd.DataFrame, issues: Issues) -> None:
    """Warn of visits in years to come. It is no error, as a simulated census may have them."""
    future = seen[seen["visit"] >= date.today().year + 1].drop_duplicates(["site", "visit"])
    messages = [
        f"This visit, in {year:.0f}, has not yet happened." for year in np.floor(future["visit"])
    ]
    issues.at_rows(future, "future_date", messages)


def check_sparse_visits(visits: pd.DataFrame, issues: Issues, most_rows: float = np.inf) -> None:
    """Warn of a visit with far fewer rows than its neighbours, as a mistyped date makes.

    `visits` has, by site and visit, the first `row`, and the counts of rows that are `listed`,
    `living` and `older`, that is, living and not marked as new. A visit with over `most_rows` is
    taken to be real.
    """
    by_site = visits.groupby("site")
    before, after = by_site.shift(), by_site.shift(-1)

    def dwarfs(many: "pd.Series[float]", few: "pd.Series[int]") -> "pd.Series[float]":
        return many.where((many >= _FEWEST_COLONIES) & (few < _SPARSE_SHARE * many))

    def note(counts: "pd.Series[float]", others: str, outcomes: "pd.Series[str] | str") -> None:
        found = visits.assign(others=counts, outcome=outcomes).dropna(subset="others")
        found = found[found["listed"] <= most_rows]
        messages = [
            f"This date makes a visit to its site, with {counted(listed, 'row')} where "
            f"{count:,.0f} colonies {others}. {outcome}Is the date right?"
            for listed, count, outcome in found[["listed", "others", "outcome"]].to_numpy()
        ]
        issues.at_rows(found, "sparse_visit", messages)

    lost: pd.Series[str] | str = ""
    found = ""
    if "absent_dead" in visits:
        lost = pd.Series(
            "The others' fates are unknown, and they are missing from that census's cover. ",
            visits.index,
        ).mask(before["absent_dead"].eq(True), "With `absent: dead`, the others count as deaths. ")
        found = "The others then count as newcomers, and may pass for recruits. "
    note(dwarfs(before["living"], visits["listed"]), "were alive at the visit before", lost)
    # Several slips make several small visits before the true first one.
    opening = dwarfs(after["older"], by_site["listed"].cummax()).groupby("site").bfill()
    note(opening, "are alive at a later one", found)


def check_interval_ends(rows: pd.DataFrame, issues: Issues) -> None:
    """Warn of sparse visits in a layout whose rows each span two visits."""
    names, there = rows[["row", "site"]], rows["area_cm2"].notna()
    ends = pd.concat(
        [
            names.assign(date=rows["date"], older=there, living=False),
            names.assign(date=rows["date_next"], older=False, living=rows["state"].isin(LIVING)),
        ],
        ignore_index=True,
    )
    visits = add_visits(ends, pd.Series(np.nan, ends.index)).groupby(["site", "visit"])
    counts = visits.agg({"row": "min", "living": "sum", "older": "sum"})
    check_sparse_visits(counts.assign(listed=visits["row"].nunique()), issues, _MOST_STRAY_ROWS)


def check_long_intervals(transitions: pd.DataFrame, issues: Issues) -> None:
    """Warn of transitions that last far longer than the others of their site."""
    if not (transitions["years"] > _LONG_YEARS).any():
        return
    known = transitions[transitions["fate"].isin(KNOWN_FATES)]
    years = known["years"]
    usual = years.groupby(known["site"]).transform("median")
    alike = known.groupby(["site", "year", "year_next"])["row"].transform("size")
    odd = (years > _LONG_YEARS) & (years > _TIMES_THE_USUAL * usual) & (alike < _FEWEST_COLONIES)
    long = known[odd | (years > _ABSURD_YEARS)]
    messages = [
        f"This transition lasts {length:.0f} years, from {first} to {last}. Are both dates right?"
        for length, first, last in zip(long["years"], long["year"], long["year_next"], strict=True)
    ]
    issues.at_rows(long, "long_interval", messages)


def absence_is_death(rows: pd.DataFrame, settings: Settings) -> Mask:
    """For each sighting, whether `absent: dead` holds at its site's next visit.

    Its own file decides if that has the visit, and otherwise the files that have it.
    """
    own: Mask = by_file(settings, rows, lambda each: each.absent == "dead")
    if own.all() or not own.any():
        return own
    visits = rows.assign(dead=own).groupby(["site", "visit", "source"])["dead"].first()
    same_file = visits.reindex(pd.MultiIndex.from_frame(rows[["site", "next_visit", "source"]]))
    any_file = visits.groupby(["site", "visit"]).all()
    others = any_file.reindex(pd.MultiIndex.from_frame(rows[["site", "next_visit"]]))
    return np.where(same_file.notna(), own, others.eq(True))


def settle_zeros(
    rows: pd.DataFrame,
    states: "pd.Series[str]",
    seen_before: "pd.Series[bool]",
    settings: Settings,
    issues: Issues,
) -> "pd.Series[str]":
    """The states, with each zero read as no colony if it was not `seen_before`, else by
    `zero_size`.
    """
    zero = states.isin(ZEROS)
    meaning = by_file(settings, rows, lambda each: each.zero_size)
    meaning = np.where(states == State.BARE, "dead", meaning)
    refused = rows[zero & seen_before & (meaning == "error")]
    causes = [f"the size on {day} is zero." for day in as_day(refused["date"])]
    issues.refuse(refused, "bad_size", causes, ZERO_REMEDY)
    states = states.mask(zero, State.UNMEASURED.value)
    states = states.mask(zero & (meaning == "dead"), State.DEAD.value)
    return states.mask(zero & ~seen_before, State.UNSTATED.value)


def forward_in_time(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """The rows whose interval ends after it starts. The others are refused."""
    backward = rows["date_next"] <= rows["date"]
    cause, remedy = (
        "the interval does not end after it starts.",
        "Correct the dates, or set census.date_order.",
    )
    issues.refuse(rows[backward], "bad_date", cause, remedy)
    return rows[~backward]


def check_first_recruits(rows: pd.DataFrame, issues: Issues) -> None:
    """Warn of recruits at a site's first visit, which belong to no interval."""
    issues.at_rows(
        rows,
        "recruit_at_first_visit",
        "A recruit at its site's first visit belongs to no interval: followed, but not counted.",
    )


def check_empty_visits(
    blanks: pd.DataFrame, rows: pd.DataFrame, settings: Settings, issues: Issues
) -> None:
    """Warn of a visit with only blank rows: all may have died, or the site was skipped."""
    days = blanks[by_file(settings, blanks, lambda each: each.absent == "dead")]
    days = days.drop_duplicates(["site", "date"]).sort_values("date")
    if len(days) and len(rows):
        visited = rows[["site", "date"]].drop_duplicates().sort_values("date")
        visited["near"] = visited["date"]
        days = pd.merge_asof(days, visited, on="date", by="site", direction="nearest")
        apart = ~((days["near"] - days["date"]).abs() <= SHORTEST_YEARS)
        begun = days["date"] > days["site"].map(visited.groupby("site")["date"].min()).astype(float)
        messages = [
            f"No colony of this site has a size or a fate in {year:.0f}, so that visit is taken as "
            "skipped. If they all died, give them that fate."
            for year in np.floor(days.loc[apart & begun, "date"])
        ]
        issues.at_rows(days[apart & begun], "empty_visit", messages)


def check_visits(rows: pd.DataFrame, marked_new: "pd.Series[bool]", issues: Issues) -> None:
    """Warn of sparse visits, and of plots that have no row at their site's next visit."""
    living = rows["state"].isin(LIVING)
    plots = (
        rows[["site", "plot", "visit", "next_visit", "row", "absent_dead"]]
        .assign(listed=1, living=living, older=living & ~marked_new)
        .groupby(["site", "plot", "visit"], as_index=False)
        .agg(
            {
                "next_visit": "min",
                "row": "min",
                "absent_dead": "max",
                "listed": "sum",
                "living": "sum",
                "older": "sum",
            }
        )
    )
    visits = plots.groupby(["site", "visit"]).agg(
        {"row": "min", "absent_dead": "max"} | dict.fromkeys(["listed", "living", "older"], "sum")
    )
    check_sparse_visits(visits, issues)

    due = plots[(plots["plot"] != "") & plots["next_visit"].notna() & (plots["living"] > 0)]
    searched = pd.MultiIndex.from_frame(plots[["site", "plot", "visit"]])
    skipped = due[~pd.MultiIndex.from_frame(due[["site", "plot", "next_visit"]]).isin(searched)]
    messages = [
        f"No colony of plot {plot} has a row at the site's next visit. "
        + ("Those never seen again count as dead." if dead else "They are missing from its cover.")
        for plot, dead in zip(skipped["plot"], skipped["absent_dead"], strict=True)
    ]
    issues.at_rows(skipped, "plot_not_revisited", messages)


def sizes_differ(one: "pd.Series[float]", other: "pd.Series[float]") -> "pd.Series[bool]":
    """Whether two sizes differ by more than rounding explains."""
    return (one > _SIZE_TOLERANCE * other) | (other > _SIZE_TOLERANCE * one)


def follows_on(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which intervals start where the row before ends. They are sorted by `family` and date."""
    before = rows[["family", "date", "date_next"]].shift()
    gap = rows["date"] - before["date_next"]
    return (rows["family"] == before["family"]) & (gap.abs() <= _slack(before))


def _slack(intervals: pd.DataFrame) -> "pd.Series[float]":
    """A visit takes days, and an end that is not dated is only about right."""
    return ((intervals["date_next"] - intervals["date"]) / 2).clip(upper=SHORTEST_YEARS)


def check_successive_rows(rows: pd.DataFrame, issues: Issues) -> None:
    """Refuse a colony's intervals that overlap, and warn where their sizes do not meet."""
    before = rows.groupby("family")[["row", "date", "date_next", "area_next_cm2"]].shift()
    overlaps = rows["date"] - before["date_next"] < -_slack(before)
    issues.refuse(
        rows[overlaps],
        "intervals_overlap",
        [
            f"this interval starts before the same colony's in {place} ends."
            for place in issues.rows_read.names(before.loc[overlaps, "row"].astype("int64"))
        ],
        "Correct the dates or census.interval_years, or remove a row, or that time counts twice.",
    )
    meet = follows_on(rows)
    check_sizes_agree(rows[meet], before[meet], issues)


def check_sizes_agree(rows: pd.DataFrame, before: pd.DataFrame, issues: Issues) -> None:
    """Warn where a row starts at another size than the row `before` it ended at."""
    differ = sizes_differ(rows["area_cm2"], before["area_next_cm2"])
    messages = [
        f"It starts at {ratio:.3g} times the size at which it ends in {place}, at the same visit. "
        "Both are used as they stand."
        for ratio, place in zip(
            (rows["area_cm2"] / before["area_next_cm2"])[differ],
            issues.rows_read.names(before.loc[differ, "row"].astype("int64")),
            strict=True,
        )
    ]
    issues.at_rows(rows[differ], "sizes_disagree", messages)


def check_returns(transitions: pd.DataFrame, place: list[str], issues: Issues) -> None:
    """Warn of a patch whose colony was dead, or seen, before, though no link leads to it.

    A colony's tag is unique within the columns of `place`.
    """
    rows = transitions[(transitions["colony"] != NO_COLONY) & (transitions["fate"] != Fate.PIECE)]
    colony = rows.groupby([*place, "colony"]).ngroup()
    followed, died = rows["fate"].isin([*KNOWN_FATES, Fate.UNKNOWN]), rows["fate"] == Fate.DIED
    seen = rows["visit"].where(followed, rows["visit_next"])
    ends = pd.DataFrame(
        {
            "colony": colony,
            "seen": seen,
            "death": rows["visit_next"].where(died, -np.inf),
            "life": rows["visit_next"].where(followed & ~died, -np.inf),
        }
    )
    so_far = ends.groupby(["colony", "seen"]).max().groupby("colony").cummax()
    earlier = ends[["colony", "seen"]].join(so_far.groupby("colony").shift(), on=["colony", "seen"])
    is_dead = (earlier["death"] > earlier["life"]) & (earlier["death"] <= seen)
    issues.at_rows(rows[is_dead], "dead_colony_returns", RETURNS)
    new = rows["fate"].isin([Fate.RECRUIT, Fate.NEWCOMER])
    issues.at_rows(
        rows[new & earlier["life"].notna() & ~is_dead],
        "recruit_seen_before",
        "Its colony was seen before, but no link leads to this patch: it counts as a new colony.",
    )


def check_sizes(transitions: pd.DataFrame, issues: Issues) -> None:
    """Warn of large recruits and of jumps in size. Refuse a visit in another unit."""
    established = transitions["area_cm2"].where(transitions["fate"].isin(KNOWN_FATES))
    recruits = transitions[transitions["fate"] == Fate.RECRUIT]
    large = established.groupby(transitions["group"]).quantile(_LARGE_FOR_A_RECRUIT)
    issues.at_rows(
        recruits[recruits["area_next_cm2"] > large.reindex(recruits["group"]).to_numpy()],
        "large_recruit",
        f"Counted as a recruit, but larger than {_LARGE_FOR_A_RECRUIT:.0%} of its group's "
        "established colonies. Was it missed or left unmeasured before?",
    )
    ratio = transitions["area_next_cm2"] / established
    steps = transitions[["row", "row_next", "group", "site", "year", "years"]].assign(ratio=ratio)
    steps = steps[ratio.notna()].assign(change=np.log(ratio))
    _check_jumps(steps, _check_whole_visits(steps, issues), issues)


def _check_jumps(steps: pd.DataFrame, shifted: "pd.Series[bool]", issues: Issues) -> None:
    """A change far outside its group's, or one that the next interval undoes."""
    change, group = steps["change"], steps["group"]
    away = change - change.groupby(group).transform("median")
    spread = _MAD_TO_SD * away.abs().groupby(group).transform("median")
    big = (away.abs() > np.log(_SLIP)) & (change.abs() > np.log(_SLIP))
    most = _MOST_GROWTH_A_YEAR * steps["years"].clip(lower=1) ** 2
    jumps = big & (away.abs() > _OUTLIER_SDS * spread)
    jumps |= (steps["ratio"] > most) | (steps["ratio"] < 1 / _MOST_SHRINKAGE)
    onward = steps[big & (steps["row"] != steps["row_next"])].drop_duplicates("row")
    undone = steps.loc[big, "row_next"].map(onward.set_index("row")["change"]) * change[big] < 0
    found = steps[(jumps | undone.reindex(steps.index, fill_value=False)) & ~shifted]
    messages = [
        f"Its size is multiplied by {ratio:.3g} here. Is the unit or the decimal point wrong?"
        if row == row_next
        else f"Its size is {ratio:.3g} times that in {place}. Is a unit or a decimal point wrong?"
        for ratio, row, row_next, place in zip(
            found["ratio"],
            found["row"],
            found["row_next"],
            issues.rows_read.names(found["row"]),
            strict=True,
        )
    ]
    issues.at_rows(found.assign(row=found["row_next"]), "size_jump", messages)


def _check_whole_visits(steps: pd.DataFrame, issues: Issues) -> "pd.Series[bool]":
    """Where a whole survey is in another unit, no colony stands out. Says which steps are so."""
    by_visit = steps.groupby(["site", "year"])["change"]
    usual = by_visit.transform("median")
    limit = np.log(_SLIP) + np.log(steps["years"].clip(lower=1))
    shifted: pd.Series[bool] = ((usual > limit) | (usual < -np.log(_SLIP))) & (
        by_visit.transform("size") >= _FEWEST_FOR_A_PATTERN
    )
    first = steps[shifted].drop_duplicates(["site", "year"])
    messages = [
        f"After this visit, the sizes at its site are typically multiplied by {factor:.3g}. If "
        "one survey is in another unit, give its file its own `size`."
        for factor in np.exp(usual[first.index])
    ]
    # No reef does this, and a hundredfold is one unit of area for the next.
    certain = usual[first.index].abs() > np.log(_ANOTHER_UNIT) + np.log(
        first["years"].clip(lower=1)
    ) * (usual[first.index] > 0)
    issues.refuse(
        first[certain],
        "unit_changes",
        [
            f"after this visit, the sizes at its site are typically multiplied by {factor:.3g}."
            for factor in np.exp(usual[first.index][certain])
        ],
        "Put all the surveys in one unit, or give each file its own `size`.",
    )
    issues.at_rows(first[~certain], "unit_changes", list(compress(messages, ~certain)))
    return shifted


def check_magnitudes(seen: pd.DataFrame, are_heights: bool, issues: Issues) -> None:
    """Warn of colonies over 10 m across, and of a census whose median is under 2 mm."""
    power, unit = (1, "cm") if are_heights else (2, "cm²")
    huge = seen[seen["area_cm2"] > _HUGE_CM**power]
    messages = [f"At {size:,.0f} {unit}, few corals are as large." for size in huge["area_cm2"]]
    issues.at_rows(huge, "absurd_size", messages)
    if (median := seen["area_cm2"].median()) < _TINY_CM**power:
        message = f"Half the colonies are under {median:.2g} {unit}. Is census.size.unit right?"
        issues.in_study("absurd_size", message)


def check_new_plots(transitions: pd.DataFrame, issues: Issues) -> None:
    """Warn where a site's plots change, in a study with no table of effort."""
    if (transitions["plot"] == "").all():
        return
    plots = [transitions["site"], transitions["plot"]]
    arrived = transitions["fate"].isin(ARRIVALS)
    first_followed = transitions["year"].where(~arrived).groupby(plots).transform("min")
    unsearched = ~(first_followed <= transitions["year"]) & (transitions["plot"] != "")
    issues.at_rows(
        transitions[unsearched & (transitions["fate"] == Fate.RECRUIT)],
        "recruit_in_new_plot",
        "Counted as a recruit, though no colony of its plot was recorded before. If the plot is "
        "new, list the plots that were searched under census.effort.",
    )
    _note_changing_plots(transitions[transitions["plot"] != ""], arrived, issues)


def _note_changing_plots(
    transitions: pd.DataFrame, arrived: "pd.Series[bool]", issues: Issues
) -> None:
    """By year, against each site's year before."""
    starts = transitions.loc[~arrived, ["site", "plot", "year"]]
    ends = transitions.loc[transitions["row_next"] != NO_ROW, ["site", "plot", "year_next"]]
    listed_in = pd.concat([starts, ends.rename(columns={"year_next": "year"})]).drop_duplicates()
    survivors = transitions[arrived | transitions["fate"].isin(SURVIVORS)]
    living = pd.concat(
        [starts, ends[ends.index.isin(survivors.index)].set_axis(starts.columns, axis=1)]
    )
    alive = {*living.drop_duplicates().itertuples(index=False, name=None)}
    for site, own in listed_in.groupby("site"):
        years = [(year, set(rows["plot"])) for year, rows in own.groupby("year")]
        for (year, before), (year_next, now) in pairwise(years):
            changes = {
                "new": now - before,
                "missing": {plot for plot in before - now if (site, plot, year) in alive},
            }
            parts = [
                f"{kind} are {listed(sorted(plots, key=natural_order))}"
                for kind, plots in changes.items()
                if plots
            ]
            if parts:
                issues.in_study(
                    "plots_change",
                    f"The plots{f' at {site}' * bool(site)} change in {year_next}: "
                    f"{'; '.join(parts)}. A change in the search can pass for recruits or for "
                    "deaths. List the plots that were searched under census.effort.",
                )


def note_what_no_fit_can_use(transitions: pd.DataFrame, issues: Issues) -> None:
    """Say which transitions are counted, but left out of some fit."""
    known = transitions["fate"].isin(KNOWN_FATES)
    issues.at_rows(
        transitions[transitions["too_brief"]],
        "short_interval",
        "Its site's whole record is under three months: counted, but left out of every fit.",
    )
    issues.at_rows(
        transitions[known & ~transitions["too_brief"] & (transitions["years"] < SHORTEST_YEARS)],
        "short_interval",
        "The interval is under three months, and joins no other: it counts for survival, and not "
        "for growth.",
    )
    issues.at_rows(
        transitions[known & transitions["area_cm2"].isna()],
        "unmeasured_start",
        "Not measured at the interval's start, or before: counted, but left out of every fit.",
        "info",
    )
    due = known | (transitions["fate"] == Fate.UNKNOWN)
    followed = transitions.loc[due, ["group", "fate", "area_cm2"]]
    unusable = (followed["fate"] == Fate.UNKNOWN) | followed["area_cm2"].isna()
    for group, share in unusable.groupby(followed["group"]).mean().items():
        if share > _WORRYING_SHARE_UNKNOWN:
            issues.in_study(
                "many_unknown_fates",
                f"{group}: {share:.0%} of transitions have an unknown fate or no first size, and "
                "enter no fit. If those colonies died, survival is too high (see census.absent); "
                "if they lived, observed recruitment is.",
            )
