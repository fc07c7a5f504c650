"""The tables of the census, the vital rates and the eigen-analyses."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from coralcast.analyses.contrasts import Contrasts
from coralcast.census.levels import by_population
from coralcast.census.transitions import CensusReport
from coralcast.errors import listed
from coralcast.fitting.parameters import Fit, SurveyFit, SurveyPoint
from coralcast.io.store import replacing, write_csv
from coralcast.ipm.growth_rates import Outcomes
from coralcast.ipm.kernel import Kernel
from coralcast.ipm.life_cycle import life_cycle
from coralcast.names import PopulationName, slug, without_hashes
from coralcast.notes import Note
from coralcast.results.tables import COLUMNS, Collector
from coralcast.study.inputs import TableInputs

_MOST_YEARS_APART = 0.52
_SURVEY_OUTCOMES = ("lambda", "recruits_per_m2", "mean_recruits_per_m2")


def add_study_notes(results: Collector, labels: TableInputs) -> None:
    """Say that the data are simulated, sizes are no areas, or the study file has open doubts."""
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
    results.add("lambda_comparison", census.comparisons)
    if census.summary.columns.empty:
        return
    results.add("census_summary", census.summary)
    results.add("census_visits", census.visits)
    results.add("census_cover", census.cover)
    results.add("census_files", census.files)
    results.add("rows_left_out", census.left_out.astype({"line": "Int64"}))
    results.add("transitions", census.transitions.astype({"line": "Int64", "line_next": "Int64"}))
    results.add("census_heat", census.heat)
    results.add("data_issues", census.issues.astype({"line": "Int64"}))
    skipped = census.summary[census.summary["skipped"] != ""]
    for name, rows in by_population(skipped).items():
        results.of(name).note([Note("skipped", f"Skipped. {rows['skipped'].iloc[0]}")], "census")


def add_fit(results: Collector, fit: Fit) -> None:
    own = results.of(fit.name)
    own.add("parameters", _parameter_table(fit))
    own.add("model_choice", _choice_table(fit))
    own.add("large_class", _threshold_table(fit))
    own.note(fit.notes, "rates")
    if fit.survey:
        own.add("size_survey", pd.DataFrame([_survey_row(fit.survey)]))
        own.add("survey_profile", pd.DataFrame(map(_survey_point, fit.survey.profile)))


def add_outcomes(results: Collector, fit: Fit, outcomes: Outcomes) -> None:
    own = results.of(fit.name)
    own.add("lambda", outcomes.growth_rates, basis=fit.basis)
    add_frames(own, outcomes, "kernels")


def add_frames(results: Collector, found: Any, stage: str) -> None:
    """Add each field of the dataclass `found` that is named for a table, and its `notes`."""
    for table, rows in vars(found).items():
        if table in COLUMNS and isinstance(rows, pd.DataFrame):
            results.add(table, rows)
    results.note(found.notes, stage)


def add_series(
    results: Collector,
    name: PopulationName,
    intervals: pd.DataFrame,
    outcomes: Outcomes,
    traced: pd.DataFrame | None,
) -> None:
    """λ in each of the census's `intervals`: as `traced`, or else that of its environment."""
    if intervals.empty:
        return
    own = intervals[intervals["population"] == name.slug]
    if traced is None:
        rates = outcomes.growth_rates.rename(columns={"environment": "same_as"})
        rates = rates.assign(lower=rates["lower_surveyed"], upper=rates["upper_surveyed"])
        rows = own.merge(rates, how="left", on="same_as").assign(borrowed="")
    else:
        rows = own.merge(traced, how="left", on="year").fillna({"borrowed": ""})
    results.of(name).add("lambda_by_interval", rows)
    mixed = rows[(rows["first_dates_apart"] > _MOST_YEARS_APART) & rows["lambda"].notna()]
    if len(mixed) and len(rows) > 1:
        message = (
            f"The intervals that start in {listed(mixed['year'])} begin over six months apart, so "
            "their λ in the series pools different stretches of time."
        )
        results.of(name).note([Note("interval_pools_seasons", message)], "census")


def add_contrasts(results: Collector, contrasts: Sequence[Contrasts]) -> None:
    for each in contrasts:
        results.add("contrasts", each.differences)
        results.add("contrast_ltre", each.by_rate)
        results.note(each.notes, "kernels")
    if results.by and results.has("lambda") and not results.has("contrasts"):
        message = (
            "No two populations of a group differ in just one `by` column, so there are no "
            "contrasts. To compare the levels of one column, give `by` that column alone."
        )
        results.note([Note("no_contrasts", message)], "kernels")


def _parameter_table(fit: Fit) -> pd.DataFrame:
    rows = []
    for environment, parameters in fit.parameters.items():
        for name, estimate in parameters.items():
            rate, term = name.split(".", 1)
            rows.append(
                {
                    "environment": environment,
                    "rate": rate,
                    "term": term,
                    "estimate": estimate,
                    "std_error": fit.std_errors[environment].get(name, float("nan")),
                    "source": "given" if term == "multiplier" else fit.sources[environment][name],
                    "reference": _citation(fit, environment, name),
                }
            )
    return pd.DataFrame(rows)


def _citation(fit: Fit, environment: str, name: str) -> str:
    """The source that the study names for a parameter, if that is given and not fitted."""
    rate, source = name.partition(".")[0], fit.sources[environment].get(name, "")
    if source.startswith("like "):
        return _citation(fit, source.removeprefix("like "), name)
    is_stated = source in ("given", "calibrated")
    return fit.citations.get(name, fit.citations.get(rate, "")) if is_stated else ""


def _survey_point(point: SurveyPoint) -> dict[str, float]:
    return vars(point) | {"lambda": point.growth_rate}


def _survey_row(survey: SurveyFit) -> dict[str, float]:
    """A limit that the likelihood does not set is left empty."""
    row = vars(survey) | _survey_point(survey.estimate)
    for side, point in {"lower": survey.lower, "upper": survey.upper}.items():
        values = _survey_point(point) if point else {}
        row[side] = values.get("settlement", math.nan)
        row |= {f"{name}_{side}": values.get(name, math.nan) for name in _SURVEY_OUTCOMES}
    return row


def _choice_table(fit: Fit) -> pd.DataFrame:
    if not fit.candidates:
        return pd.DataFrame()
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
    in_use = (
        math.inf if fit.form.mesh.top is None else float(fit.form.scale.area_cm2(fit.form.mesh.top))
    )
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


def write_kernel_files(folder: Path, fit: Fit, kernels: Mapping[str, Kernel]) -> None:
    """Kernels as square CSV, for R: `states.csv`, and each environment's K, P, H and F."""
    states, folders = _states(fit), without_hashes(map(slug, kernels))
    with replacing(folder) as scratch:
        write_csv(scratch / "states.csv", states)
        for environment, kernel in kernels.items():
            for part in "KPHF":
                matrix = pd.DataFrame(getattr(kernel, part), columns=states["state"])
                matrix.insert(0, "state", states["state"])
                write_csv(scratch / folders[slug(environment)] / f"{part}.csv", matrix)


def _states(fit: Fit) -> pd.DataFrame:
    model = life_cycle(fit.form)
    stages = model.state_names
    # R keeps a name that starts with a letter as it is.
    names = [f"s{number}" for number in range(1, len(stages) + 1)]
    columns = {"state": names, "population": str(fit.name), "stage": stages}
    return pd.DataFrame(columns | {"area_cm2": model.area_cm2})
