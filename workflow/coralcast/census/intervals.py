"""The length and the environment of each interval."""

from collections.abc import Mapping

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.errors import listed
from coralcast.study.environments import Environment, fitted_environments
from coralcast.transitions import Fate


def assign_environments(
    transitions: pd.DataFrame, environments: Mapping[str, Environment], issues: Issues
) -> "pd.Series[str]":
    """An interval goes by its first year. It is NaN where no environment has that year."""
    seen = sorted(transitions["year"].unique().tolist())
    fitted = {name: each.years for name, each in fitted_environments(environments).items()}
    remaining = [year for year in seen if not any(year in years for years in fitted.values())]
    owners = {year: name for name, years in fitted.items() for year in years or remaining}

    for name, years in fitted.items():
        if not set(years or remaining) & set(seen):
            raise issues.error(
                f"environments.{name}",
                f"it has no interval. The census's intervals start in {listed(seen)}.",
                "List under `years` the years in which its intervals start, "
                "or make it `like` another environment.",
            )
        if unseen := [year for year in years if year not in seen]:
            message = f"No interval starts in {listed(unseen)}, which '{name}' lists."
            issues.in_study("year_not_in_census", message)
    for year in seen:
        if year not in owners:
            count = ((transitions["year"] == year) & (transitions["fate"] != Fate.PIECE)).sum()
            message = f"No environment has {year}: its {count:,} transitions are left out."
            issues.in_study("interval_not_used", message, "info")
    environment = transitions["year"].map(owners).astype("str")
    for year in seen:
        spans = (
            (transitions["year"] < year) & (transitions["year_next"] > year) & environment.notna()
        )
        other = f"'{owners[year]}' has" if year in owners else "no environment has"
        issues.at_rows(
            transitions[
                spans & (environment != owners.get(year, "")) & (transitions["fate"] != Fate.PIECE)
            ],
            "spans_environments",
            f"This transition runs on through {year}, which {other}. It is fitted with its first "
            "year's environment, and blurs the difference between them.",
        )
    return environment
