"""Signs that the plots changed, for a study that has no table of effort."""

from itertools import pairwise

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.ledger import NO_ROW
from coralcast.errors import listed
from coralcast.names import natural_order
from coralcast.transitions import ARRIVALS, SURVIVORS, Fate


def check_new_plots(transitions: pd.DataFrame, issues: Issues) -> None:
    """Whatever is found in a plot's first search looks new."""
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
