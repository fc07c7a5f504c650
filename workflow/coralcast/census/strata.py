"""Which level of the study's `by` columns each transition and each sighting is at."""

from collections.abc import Sequence

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.ledger import NO_ROW
from coralcast.census.levels import Levels, column_of
from coralcast.census.membership import level_columns
from coralcast.census.visits import as_day
from coralcast.errors import listed, suggestion
from coralcast.files.columns import comparable
from coralcast.files.filters import among
from coralcast.names import natural_order
from coralcast.study.layouts import NAMING_ROLES
from coralcast.transitions import BY, Fate

_FEWEST_FOR_A_PATTERN = 3


def site_spellings(rows: pd.DataFrame, sites: Sequence[str], issues: Issues) -> dict[str, str]:
    """The census's name for a site: that in the study's table of sites."""
    spellings = {}
    for name in rows["site"].unique() if sites else ():
        if (matching := among(sites, [name])).any():
            spellings[name] = sites[int(matching.argmax())]
        elif name:
            issues.refuse(
                rows[rows["site"] == name].head(1),
                "unknown_site",
                f"the site '{name}' is not in the study's table of sites.",
                f"{suggestion(name, sites)}Add it there, or `drop` its rows.",
            )
    return spellings


def with_levels(
    transitions: pd.DataFrame, levels: Levels, site_names: dict[str, str]
) -> pd.DataFrame:
    """A transition goes by its first row. Each column's categories are in their natural order."""
    columns = {}
    for name, role in levels.by.items():
        values = transitions[column_of(role)].astype("str")
        if role == "site":
            values = values.replace(site_names)
        elif role not in NAMING_ROLES:
            # A depth of 5 is often saved as 5.0 too.
            typed = sorted(values.unique(), key=len, reverse=True)
            shortest = {comparable(each): each for each in typed}
            values = values.map({each: shortest[comparable(each)] for each in typed})
        columns[BY + name] = pd.Categorical(values, sorted(values.unique(), key=natural_order))
    return transitions.assign(**columns)


def sightings_with_levels(
    sightings: pd.DataFrame, transitions: pd.DataFrame, rows: pd.DataFrame, levels: Levels
) -> pd.DataFrame:
    """A sighting is where the transition that starts from it is, or else the one that ends in it.

    One that is in no transition goes by its own row, among the surveys' `rows`.
    """
    if not levels.by:
        return sightings
    ends = [transitions.set_index(end)[level_columns(transitions)] for end in ("row", "row_next")]
    own = with_levels(rows[rows["row"].isin(sightings["row"])], levels, {}).set_index("row")
    by_row = pd.concat(each.astype("str") for each in (*ends, own[level_columns(own)]))
    found = by_row[~by_row.index.duplicated()].reindex(sightings["row"])
    return sightings.assign(**{str(name): found[name].array for name in found})


def check_unvisited_levels(transitions: pd.DataFrame, seen: pd.DataFrame, issues: Issues) -> None:
    for column in level_columns(transitions):
        name = column.removeprefix(BY)
        if once := sorted(set(seen[column]) - {"", *transitions[column].unique()}):
            message = f"No interval is used at {name} {listed(once)}, so nothing is fitted there."
            issues.in_study("level_without_interval", message)
        visits = transitions.assign(
            listed=transitions["row_next"] != NO_ROW, died=transitions["fate"] == Fate.DIED
        ).groupby([column, "site", "visit_next"])
        counts = visits.agg({"listed": "sum", "died": "sum"}).reset_index()
        absent = counts[(counts["listed"] == 0) & (counts["died"] >= _FEWEST_FOR_A_PATTERN)]
        for level, day, died in zip(
            absent[column], as_day(absent["visit_next"]), absent["died"], strict=True
        ):
            issues.in_study(
                "level_not_revisited",
                f"No colony of {name} {level} has a row at the visit of {day}, and {died} count as "
                "dead. If it was not surveyed then, name that column as `site` under "
                "census.columns, or list the plots that were searched under census.effort.",
            )


def check_strata(transitions: pd.DataFrame, levels: Levels, issues: Issues) -> None:
    if not levels.by:
        return
    roles = set(levels.by.values())
    if "plot" in roles and "site" not in roles:
        sites = transitions.groupby("plot")["site"].nunique()
        if shared := sites.index[sites > 1].tolist():
            cause = f"several sites have a plot called {listed(shared)}."
            raise issues.error("by", cause, "Write `by: [site, plot]`, so as to keep them apart.")
    followed = transitions[transitions["fate"] != Fate.PIECE].sort_values("date")
    for name in levels.by:
        level = followed[BY + name]
        first = level.groupby(followed["family"]).transform("first")
        moved = followed[level != first].drop_duplicates("family")
        message = (
            f"Its {name} changes here, and it counts at the new level from this row on. "
            "Contrasts take the levels to have different colonies."
        )
        issues.at_rows(moved, "level_changes", message)
