"""Signs that the search changed between visits, which would pass for deaths or for recruits."""

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.census.date_checks import check_sparse_visits
from coralcast.census.issues import Issues
from coralcast.census.layout import Settings, by_file
from coralcast.census.states import LIVING
from coralcast.transitions import SHORTEST_YEARS


def absence_is_death(rows: pd.DataFrame, settings: Settings) -> Mask:
    """At each row's next visit. Its own file decides if it has that visit, else one that has."""
    own: Mask = by_file(settings, rows, lambda each: each.absent == "dead")
    if own.all() or not own.any():
        return own
    visits = rows.assign(dead=own).groupby(["site", "visit", "source"])["dead"].first()
    same_file = visits.reindex(pd.MultiIndex.from_frame(rows[["site", "next_visit", "source"]]))
    any_file = visits.groupby(["site", "visit"]).all()
    others = any_file.reindex(pd.MultiIndex.from_frame(rows[["site", "next_visit"]]))
    return np.where(same_file.notna(), own, others.eq(True))


def forward_in_time(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    backward = rows["date_next"] <= rows["date"]
    cause, remedy = (
        "the interval does not end after it starts.",
        "Correct the dates, or set census.date_order.",
    )
    issues.refuse(rows[backward], "bad_date", cause, remedy)
    return rows[~backward]


def check_first_recruits(rows: pd.DataFrame, issues: Issues) -> None:
    issues.at_rows(
        rows,
        "recruit_at_first_visit",
        "A recruit at its site's first visit belongs to no interval: followed, but not counted.",
    )


def check_empty_visits(
    blanks: pd.DataFrame, rows: pd.DataFrame, settings: Settings, issues: Issues
) -> None:
    """A site at which all died looks just like one that was skipped."""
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
    """`rows` are sightings, with their visits."""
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
