"""The yearly probability of a stress year under each scenario, fitted or given."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import xlogy

from coralcast.arrays import Array
from coralcast.climate.maxima import given_maxima
from coralcast.climate.onset import yearly_stress_onset
from coralcast.climate.scenarios import futures_only, year_spans
from coralcast.climate.significance import scenario_contrasts, term_tests
from coralcast.climate.stress_notes import ensemble_notes, fit_notes, hindsight_notes
from coralcast.climate.trend import fit_trend
from coralcast.errors import InputError, listed
from coralcast.notes import Note
from coralcast.study.climate import ClimateSettings
from coralcast.study.section import FIRST_YEAR, LAST_YEAR

_YEARS = np.arange(FIRST_YEAR, LAST_YEAR + 1)
_SUMMARY_TYPES = {
    "scenario": "str",
    "models": "Int64",
    "first_year": "int64",
    "last_year": "int64",
    "years": "int64",
    "stress_years": "float64",
    "intercept": "float64",
    "year_slope": "float64",
    "autocorrelation": "float64",
    "method": "str",
}


@dataclass(frozen=True)
class StressProbability:
    table: pd.DataFrame
    """scenario, year, probability, lower, upper, basis, for every year that a study may name."""
    summary: pd.DataFrame
    """A row a scenario. `years` and `stress_years` are summed over its models, and
    logit P = intercept + year_slope × year. `method` is likelihood, firth or given."""
    nagelkerke_r2: float | None
    """Of all scenarios together. None where nothing was fitted, or every year was alike."""
    notes: tuple[Note, ...]
    tests: pd.DataFrame = field(default_factory=pd.DataFrame)
    contrasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    onset: pd.DataFrame = field(default_factory=pd.DataFrame)


def stress_probability(
    dhw: pd.DataFrame,
    stress_dhw: float = ClimateSettings.model_fields["stress_dhw"].default,
    fit_until: int = ClimateSettings.model_fields["fit_until"].default,
) -> StressProbability:
    """Logistic regression of (dhw_max ≥ stress_dhw) on year × scenario, with the models pooled.

    With the interaction, that is one independent line for each scenario. A model's members
    share the weight of one.
    """
    if not 0 < stress_dhw < math.inf:
        raise InputError("stress_dhw", f"{stress_dhw} is not above 0.", "Give it in °C-weeks.")
    known, about_gaps = given_maxima(dhw)
    rows, notes = futures_only(known)
    if len(known) < len(dhw):
        notes += about_gaps
    rows, about_end = _until(rows, fit_until)
    notes += about_end
    rows = _weighed(rows, stress_dhw)

    tables, summaries, trends = [], [], {}
    for scenario, own in rows.groupby("scenario"):
        stressed = own["stressed"]
        trend = trends[str(scenario)] = fit_trend(own)
        probability, lower, upper = trend.predict(_YEARS)
        # What never happened may be impossible.
        lower = lower if stressed.any() else np.zeros_like(lower)
        upper = np.ones_like(upper) if stressed.all() else upper
        basis = np.where(_within(own), "fitted", "extrapolated")
        tables.append(_table(str(scenario), probability, lower, upper).assign(basis=basis))
        summaries.append(
            _extent(own)
            | {
                "models": own["model"].nunique(),
                "years": round(own["weight"].sum()),
                "stress_years": round(own["weight"][stressed].sum(), 6),
                "intercept": trend.intercept,
                "year_slope": trend.year_slope,
                "autocorrelation": trend.autocorrelation,
                "method": trend.method,
            }
        )
        notes += fit_notes(str(scenario), own, trend, stress_dhw)
    notes += ensemble_notes(rows) + hindsight_notes(known, stress_dhw)
    r2 = _nagelkerke_r2(sum(trend.log_likelihood for trend in trends.values()), rows)
    return replace(
        _result(tables, summaries, r2, notes),
        tests=term_tests(rows, trends),
        contrasts=scenario_contrasts(rows, trends),
        onset=yearly_stress_onset(rows),
    )


def fitted_chances(futures: pd.DataFrame, stress_dhw: float, fit_until: int) -> pd.DataFrame:
    """The same `table` alone, from DHW that is checked already and has only future scenarios."""
    rows = _weighed(_until(futures, fit_until)[0], stress_dhw)
    return pd.concat(
        _table(str(scenario), *fit_trend(own).predict(_YEARS))
        for scenario, own in rows.groupby("scenario")
    )


def _weighed(rows: pd.DataFrame, stress_dhw: float) -> pd.DataFrame:
    members = rows.groupby(["scenario", "model", "year"])["member"].transform("size")
    return rows.assign(stressed=rows["dhw_max"] >= stress_dhw, weight=1 / members)


def given_probability(given: pd.DataFrame) -> StressProbability:
    """From `reading.tidy_probabilities`: straight lines between given years, level beyond them."""
    rows, notes = futures_only(given.sort_values(["scenario", "year"]))
    tables, summaries = [], []
    for scenario, own in rows.groupby("scenario"):
        curves = [np.interp(_YEARS, own["year"], own[c]) for c in ("probability", "lower", "upper")]
        is_given = np.isin(_YEARS, own["year"])
        basis = np.select([is_given, _within(own)], ["given", "interpolated"], "held")
        tables.append(_table(str(scenario), *curves).assign(basis=basis))
        summaries.append(_extent(own) | {"method": "given"})
        if (between := _YEARS[basis == "interpolated"]).size:
            message = f"Under {scenario}, the probability is interpolated in {year_spans(between)}."
            notes.append(Note("probability_interpolated", message, "info"))
    return _result(tables, summaries, None, notes)


def _until(rows: pd.DataFrame, last_year: int) -> tuple[pd.DataFrame, list[Note]]:
    later = rows["year"] > last_year
    if lost := sorted(set(rows["scenario"]) - set(rows["scenario"][~later])):
        cause = f"{listed(lost)} has no year up to {last_year}."
        raise InputError("climate.fit_until", cause, "Set it to a later year.")
    left_out = year_spans(rows["year"][later])
    message = (
        f"The trends are fitted up to {last_year}, and leave out {left_out}. "
        "To use those years, set climate.fit_until."
    )
    return rows[~later], [Note("later_years_not_fitted", message, "info")] * bool(later.any())


def _within(own: pd.DataFrame) -> "pd.Series[bool]":
    return pd.Series(_YEARS).between(own["year"].min(), own["year"].max())


def _extent(own: pd.DataFrame) -> dict[str, object]:
    return {
        "scenario": own["scenario"].iloc[0],
        "first_year": own["year"].min(),
        "last_year": own["year"].max(),
        "years": len(own),
    }


def _table(scenario: str, probability: Array, lower: Array, upper: Array) -> pd.DataFrame:
    curves = {"probability": probability, "lower": lower, "upper": upper}
    return pd.DataFrame({"scenario": scenario, "year": _YEARS, **curves})


def _result(
    tables: list[pd.DataFrame],
    summaries: list[dict[str, object]],
    nagelkerke_r2: float | None,
    notes: list[Note],
) -> StressProbability:
    summary = pd.DataFrame(summaries, columns=list(_SUMMARY_TYPES)).astype(_SUMMARY_TYPES)
    table = pd.concat(tables, ignore_index=True)
    return StressProbability(table, summary, nagelkerke_r2, tuple(notes))


def _nagelkerke_r2(log_likelihood: float, rows: pd.DataFrame) -> float | None:
    if rows["stressed"].nunique() == 1:
        return None
    count, share = rows["weight"].sum(), np.average(rows["stressed"], weights=rows["weight"])
    null = count * float(xlogy(share, share) + xlogy(1 - share, 1 - share))
    # Firth's estimate can fit a little worse than one probability for all.
    gain = max(log_likelihood - null, 0.0)
    return math.expm1(-2 * gain / count) / math.expm1(2 * null / count)
