"""Which level of the study's `by` columns each transition and each sighting is at."""

from collections.abc import Sequence

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.levels import Levels, column_of
from coralcast.census.membership import level_columns
from coralcast.errors import listed, suggestion
from coralcast.files.filters import among
from coralcast.names import natural_order
from coralcast.transitions import BY, Fate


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
        values = values.replace(site_names) if role == "site" else values
        columns[BY + name] = pd.Categorical(values, sorted(values.unique(), key=natural_order))
    return transitions.assign(**columns)


def sightings_with_levels(sightings: pd.DataFrame, transitions: pd.DataFrame) -> pd.DataFrame:
    """A sighting is where the transition that starts from it is, or else the one that ends in it.

    One that is in no transition has no level.
    """
    columns = level_columns(transitions)
    if not columns:
        return sightings
    ends = [transitions.set_index(end)[columns] for end in ("row", "row_next")]
    by_row = pd.concat(ends)
    found = by_row[~by_row.index.duplicated()].reindex(sightings["row"])
    return sightings.assign(**{name: found[name].array for name in columns})


def check_strata(transitions: pd.DataFrame, levels: Levels, issues: Issues) -> None:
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
