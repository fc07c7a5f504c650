"""Signs that the search changed between visits, which would pass for deaths or for recruits."""

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.states import LIVING
from coralcast.transitions import Fate

_FEWEST_COLONIES = 10
_SPARSE_SHARE = 0.25
_IF_UNSEARCHED = {
    "dead": "With `absent: dead`, the others are counted as deaths.",
    "unknown": "The others' fates are unknown, and they are missing from that census's cover.",
}


def check_visits(rows: pd.DataFrame, absent: str, issues: Issues) -> None:
    """`rows` are those of the long layout, with their visits."""
    living = rows[rows["state"].isin(LIVING)]
    before = living.groupby(["site", "next_visit"]).size().rename_axis(["site", "visit"])
    visits = rows.assign(listed=rows.groupby(["site", "visit"])["line"].transform("size"))
    visits = visits.drop_duplicates(["site", "visit"]).join(
        before.rename("before"), on=["site", "visit"]
    )
    sparse = visits[
        (visits["before"] >= _FEWEST_COLONIES)
        & (visits["listed"] < _SPARSE_SHARE * visits["before"])
    ]
    messages = [
        f"This date makes a visit to its site, with {listed} rows where {before:.0f} colonies "
        f"were alive at the visit before. {_IF_UNSEARCHED[absent]} Is the date right?"
        for listed, before in zip(sparse["listed"], sparse["before"], strict=True)
    ]
    issues.at_rows(sparse, "sparse_visit", messages)

    place = ["site", "plot"]
    due = living[(living["plot"] != "") & living["next_visit"].notna()]
    searched = pd.MultiIndex.from_frame(rows[[*place, "visit"]])
    skipped = due[~pd.MultiIndex.from_frame(due[[*place, "next_visit"]]).isin(searched)]
    skipped = skipped.drop_duplicates([*place, "visit"])
    outcome = (
        "Those never seen again count as dead."
        if absent == "dead"
        else "They are missing from its cover."
    )
    message = (
        "No colony of plot " + skipped["plot"] + f" has a row at the site's next visit. {outcome}"
    )
    issues.at_rows(skipped, "plot_not_revisited", message)


def check_new_plots(transitions: pd.DataFrame, issues: Issues) -> None:
    """Whatever is found in a plot's first search looks new."""
    plots = [transitions["site"], transitions["plot"]]
    arrived = transitions["fate"].isin([Fate.RECRUIT, Fate.TAGGED])
    first_followed = transitions["year"].where(~arrived).groupby(plots).transform("min")
    unsearched = ~(first_followed <= transitions["year"]) & (transitions["plot"] != "")
    issues.at_rows(
        transitions[unsearched & (transitions["fate"] == Fate.RECRUIT)],
        "recruit_in_new_plot",
        "Counted as a recruit, though no colony of its plot was recorded before. If the plot is "
        "new, mark the true recruits by their fate, and set census.newcomers to tagged.",
    )
