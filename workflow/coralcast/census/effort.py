"""The table of the plots that were searched, and what it says of newcomers and of absences."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.census.issues import Issues
from coralcast.census.layout import NO_COLONY
from coralcast.census.ledger import NO_ROW
from coralcast.census.visits import as_day
from coralcast.files.columns import comparable
from coralcast.files.sources import Source
from coralcast.files.user_tables import read_table
from coralcast.study.census import CensusSettings
from coralcast.transitions import ARRIVALS, SHORTEST_YEARS, Fate

Searches = dict[tuple[str, str], Array]
"""Site and plot, as `comparable` has them: the dates of its searches, in order."""


def read_effort(sources: Sequence[Source], census: CensusSettings, has_sites: bool) -> Searches:
    parts = []
    for source in sources:
        roles = ["plot", "date", *["site"] * has_sites]
        table = read_table(source, required=roles, optional=["site"] * (not has_sites))
        dates = table.dates("date", census.date_order).decimal
        names = {role: table.text(role) for role in roles}
        for role in roles:
            for row in np.flatnonzero(np.isnan(dates) if role == "date" else names[role] == ""):
                raise table.error(int(row), f"the {role} is missing.", "Fill it in.")
        sites = names["site"].map(comparable) if has_sites else ""
        parts.append(
            pd.DataFrame({"plot": names["plot"].map(comparable), "site": sites, "date": dates})
        )
    dates_of = pd.concat(parts).groupby(["site", "plot"])["date"]
    return {(str(site), str(plot)): np.unique(own) for (site, plot), own in dates_of}


def apply_effort(transitions: pd.DataFrame, searches: Searches, issues: Issues) -> pd.DataFrame:
    """Only a plot that was searched can show a recruit or a death."""
    if (transitions["plot"] == "").all():
        cause = "the census has no plots."
        raise issues.error("census.effort", cause, "Name their header under census.columns.")
    issues.forget("plot_not_revisited", "sparse_visit")
    searches = _with_rows(searches, transitions, issues)
    start, end = (_around(transitions, name, searches) for name in ("date", "date_next"))
    fate = transitions["fate"]
    arrived, gone = fate.isin(ARRIVALS), fate.isin([Fate.DIED, Fate.UNKNOWN])
    _refuse_unlisted(transitions[~arrived & ~start["searched"]], "row", "date", issues)
    _refuse_unlisted(transitions[~gone & ~end["searched"]], "row_next", "date_next", issues)

    unseen_before = arrived & ~start["searched"]
    in_new_plot, later = unseen_before & start["before"].isna(), gone & ~end["searched"]
    issues.at_rows(
        transitions[in_new_plot & (fate != Fate.TAGGED)],
        "new_plot",
        "Its plot was first searched at this visit: followed as newly tagged, and no recruit.",
        "info",
    )
    last_listed = transitions["date"].groupby(transitions["colony"]).transform("max")
    goes_on = (last_listed >= transitions["date_next"]) & (transitions["colony"] != NO_COLONY)
    said = later & (fate == Fate.DIED) & (transitions["row_next"] != NO_ROW)
    issues.refuse(
        transitions[said & goes_on],
        "dead_in_unsearched_plot",
        "the colony is dead when its plot was not searched, and has later rows.",
        "Give it the fate unknown here, and no fate of recruit later; or correct census.effort.",
    )
    said_dead = transitions[said & ~goes_on]
    issues.at_rows(
        said_dead.assign(row=said_dead["row_next"]),
        "dead_in_unsearched_plot",
        "Dead, but its plot was not searched then. Its death counts only from the next search.",
    )
    fates = fate.mask(in_new_plot, Fate.TAGGED.value)
    moved = transitions.assign(fate=fates.mask(later & end["after"].isna(), Fate.UNKNOWN.value))
    for rows, to, suffix in ((unseen_before, start["before"], ""), (later, end["after"], "_next")):
        rows &= to.notna()
        moved.loc[rows, f"date{suffix}"] = to[rows]
        moved.loc[rows, f"visit{suffix}"] = to[rows]
        moved.loc[rows, f"year{suffix}"] = (to[rows] + 1e-9).astype("int64")
    return moved


def _with_rows(searches: Searches, transitions: pd.DataFrame, issues: Issues) -> Searches:
    """A search of which the census has no row at all may just not have been entered yet."""
    seen = transitions[transitions["row_next"] != NO_ROW]
    ends = pd.concat([transitions[["site", "date"]], seen[["site"]].assign(date=seen["date_next"])])
    visits = {comparable(str(site)): own.unique() for site, own in ends.groupby("site")["date"]}
    names = {comparable(site): site for site in transitions["site"].unique()}
    kept, lacking = {}, set()
    for (site, plot), dates in searches.items():
        known = np.array([_near(date, visits.get(site, np.zeros(0)))[0] for date in dates])
        kept[site, plot] = dates[known]
        lacking |= {(names[site], date) for date in dates[~known] if site in names}
    for site, date in sorted(lacking):
        (day,) = as_day(pd.Series([date]))
        issues.in_study(
            "search_without_rows",
            f"The census has no row{f' at {site}' * bool(site)} near {day}, "
            "so that search is not used. If every colony was dead, give each a row that says so.",
        )
    return kept


def _around(transitions: pd.DataFrame, column: str, searches: Searches) -> pd.DataFrame:
    """Whether each one's plot was `searched` then, and its searches `before` and `after`."""
    keys = ["site", "plot", column]
    distinct = transitions[keys].drop_duplicates()
    found = [
        _near(date, searches.get((comparable(site), comparable(plot)), np.zeros(0)))
        for site, plot, date in distinct.itertuples(index=False)
    ]
    table = distinct.join(pd.DataFrame(found, distinct.index, ["searched", "before", "after"]))
    return transitions[keys].merge(table, how="left").set_axis(transitions.index)


def _near(date: float, searches: Array) -> tuple[bool, float, float]:
    """Where either is a bare year, they match by year, and the season is taken to be the same."""
    bare = (searches % 1 == 0) | (date % 1 == 0)
    searches = np.where(bare, np.floor(searches) + date % 1, searches)
    before, after = searches < date - SHORTEST_YEARS, searches > date + SHORTEST_YEARS
    return (
        not (before | after).all(),
        searches[before].max() if before.any() else np.nan,
        searches[after].min() if after.any() else np.nan,
    )


def _refuse_unlisted(transitions: pd.DataFrame, row: str, date: str, issues: Issues) -> None:
    rows = transitions[transitions[row] != NO_ROW].drop_duplicates(["site", "plot", date])
    causes = [
        f"no search is listed of plot '{plot}'{f' at {site}' * bool(site)} near {day}."
        for site, plot, day in zip(rows["site"], rows["plot"], as_day(rows[date]), strict=True)
    ]
    remedy = "A living colony was seen there: add that search to census.effort, spelled alike."
    issues.refuse(rows.assign(row=rows[row]), "not_in_effort", causes, remedy)
