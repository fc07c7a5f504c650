"""A population's intervals, each of which gets a λ. An interval goes by its first year."""

import numpy as np
import pandas as pd

from coralcast.census.fit_rows import rows_to_fit
from coralcast.census.levels import Levels
from coralcast.names import PopulationName
from coralcast.rates.sample import FEWEST_FATES, Sample, reason_to_skip
from coralcast.study.environments import Environment
from coralcast.transitions import KNOWN_FATES, SHORTEST_YEARS, Fate


def series_of(
    name: PopulationName, transitions: pd.DataFrame, levels: Levels, *, borrows: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each interval; and the rows to fit, with the year as their environment.

    `same_as` names an environment that is just that interval. If all have one, nothing is fitted.
    """
    transitions = _within_one_interval(transitions)
    usable = transitions["area_cm2"].notna() & (transitions["years"] >= SHORTEST_YEARS)
    known = transitions[usable & transitions["fate"].isin(KNOWN_FATES)]
    by_year = known.assign(environment=known["environment"].astype("str")).groupby("year")
    intervals = by_year.agg(
        year_next=("year_next", lambda years: years.mode().min()),
        environment=("environment", lambda names: "; ".join(sorted(names.dropna().unique()))),
        transitions=("fate", "size"),
        first_dates_apart=("date", np.ptp),
    ).reset_index()
    pairs = known[["year", "environment"]].drop_duplicates()
    one_to_one = pairs["year"].is_unique and pairs["environment"].dropna().nunique() == len(pairs)
    if one_to_one and not borrows:
        enough = intervals["transitions"] >= FEWEST_FATES
        return intervals.assign(same_as=intervals["environment"].where(enough, "")), pd.DataFrame()

    in_doubt = transitions.loc[transitions["fate"] == Fate.NEWCOMER, "year"]
    years = intervals.loc[intervals["transitions"] >= FEWEST_FATES, "year"]
    chosen = transitions[transitions["year"].isin(years) & ~transitions["year"].isin(in_doubt)]
    rows = rows_to_fit(chosen.assign(environment=chosen["year"].astype("str")), levels, name)
    environments = dict.fromkeys(rows["environment"].unique(), Environment())
    is_fitted = len(rows) and not reason_to_skip(Sample.of(rows, environments))
    return intervals.assign(same_as=""), rows if is_fitted else pd.DataFrame()


def _within_one_interval(transitions: pd.DataFrame) -> pd.DataFrame:
    """A colony that was missed may have died in either interval, and counts in neither."""
    known = transitions[transitions["fate"].isin(KNOWN_FATES)]
    usual_end = known.groupby("year")["year_next"].agg(lambda years: years.mode().min())
    spans = (transitions["year_next"] > transitions["year"].map(usual_end)) & (
        transitions["years"]
        > transitions["year"].map(known.groupby("year")["years"].median()) + 0.5
    )
    return transitions[~spans]
