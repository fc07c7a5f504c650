"""The tables of the census, the vital rates and the eigen-analyses."""

import math

import pandas as pd

from coralcast.census.summary import CensusReport
from coralcast.notes import Note
from coralcast.population.outcomes import Outcomes
from coralcast.rates.fit import Fit
from coralcast.results.collector import Collector
from coralcast.study.inputs import TableInputs


def add_labels(results: Collector, labels: TableInputs) -> None:
    if labels.simulated:
        message = (
            "The data are simulated. These results show the method, and describe no real reef."
        )
        results.note([Note("simulated", message)], "census")
    if labels.words.notice:
        results.note([Note("size_measure", labels.words.notice, "info")], "census")
    if labels.doubts:
        results.note([Note("open_doubts", labels.doubts)], "census")


def add_census(results: Collector, census: CensusReport) -> None:
    results.add("census_summary", census.summary)
    results.add("census_visits", census.visits)
    results.add("census_files", census.files)
    results.add("rows_left_out", census.left_out.astype({"line": "Int64"}))
    results.add("transitions", census.transitions.astype({"line": "Int64", "line_next": "Int64"}))
    results.add("census_heat", census.heat)
    results.add("data_issues", census.issues.astype({"line": "Int64"}))
    results.add("lambda_comparison", census.comparisons)
    for group, reason in census.summary[["group", "skipped"]].drop_duplicates().to_numpy():
        if reason:
            results.note([Note("skipped", f"Skipped. {reason}")], "census", group)


def add_fit(results: Collector, fit: Fit) -> None:
    results.add("parameters", _parameter_table(fit), group=fit.group)
    results.add("model_choice", _choice_table(fit), group=fit.group)
    results.add("large_class", _threshold_table(fit), group=fit.group)
    results.note(fit.notes, "rates", fit.group)


def add_outcomes(results: Collector, group: str, outcomes: Outcomes) -> None:
    results.add("lambda", outcomes.growth_rates, group=group)
    for name in ("eigen_analysis", "by_size", "sensitivity", "ltre", "ltre_by_rate", "ltre_total"):
        results.add(name, getattr(outcomes, name), group=group)
    results.note(outcomes.notes, "kernels", group)


def _parameter_table(fit: Fit) -> pd.DataFrame:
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
                    "source": "given" if term == "multiplier" else fit.sources[environment][name],
                }
            )
    return pd.DataFrame(rows)


def _choice_table(fit: Fit) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "rate": each.rate,
            "shape": each.structure.shape,
            "quadratic": each.structure.quadratic,
            "random_effects": each.structure.effects_in_words,
            "observations": each.observations,
            "parameters": each.parameters,
            "log_likelihood": each.log_likelihood,
            "aic": each.aic,
            "chosen": each.structure == fit.structures[each.rate] and not each.rejected,
            "firth": each.structure.firth,
            "rejected": each.rejected,
        }
        for each in fit.candidates
    ).astype({"parameters": "Int64", "log_likelihood": float})
    best = table[table["chosen"]].set_index("rate")["aic"]
    return table.assign(delta_aic=table["aic"] - table["rate"].map(best))


def _threshold_table(fit: Fit) -> pd.DataFrame:
    """No large class is a threshold of infinity."""
    in_use = math.inf if fit.form.mesh.top is None else math.exp(fit.form.mesh.top)
    return pd.DataFrame(
        {
            "environment": environment,
            "threshold_cm2": trial.threshold_cm2 or math.inf,
            "large_transitions": trial.large_transitions,
            "lambda": trial.growth_rates[environment],
            "used": math.isclose(trial.threshold_cm2 or math.inf, in_use),
        }
        for environment in fit.parameters
        for trial in fit.threshold_trials
    )
