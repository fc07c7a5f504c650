"""The tables of the census, the vital rates and the eigen-analyses."""

import pandas as pd

from coralcast.census.summary import CensusReport
from coralcast.notes import Note
from coralcast.population.outcomes import Outcomes
from coralcast.rates.fit import Fit
from coralcast.results.collector import Collector


def add_census(results: Collector, census: CensusReport) -> None:
    results.add("census_summary", census.summary)
    results.add("data_issues", census.issues.astype({"line": "Int64"}))
    for group, reason in census.summary[["group", "skipped"]].drop_duplicates().to_numpy():
        if reason:
            results.note([Note("skipped", f"Skipped. {reason}")], "census", group)


def add_fit(results: Collector, fit: Fit) -> None:
    results.add("parameters", parameter_table(fit), group=fit.group)
    results.note(fit.notes, "rates", fit.group)


def add_outcomes(results: Collector, group: str, outcomes: Outcomes) -> None:
    results.add("lambda", outcomes.growth_rates, group=group)
    results.add("eigen_analysis", outcomes.measures, group=group)
    results.add("by_size", outcomes.by_size, group=group)
    results.note(outcomes.notes, "kernels", group)


def parameter_table(fit: Fit) -> pd.DataFrame:
    rows = []
    for environment, parameters in fit.parameters.items():
        for name, estimate in parameters.items():
            rate, term = name.split(".")
            rows.append(
                {
                    "environment": environment,
                    "rate": rate,
                    "term": term,
                    "estimate": estimate,
                    "std_error": fit.std_errors[environment].get(name, float("nan")),
                    "source": "given" if term == "multiplier" else fit.sources[environment][rate],
                }
            )
    return pd.DataFrame(rows)
