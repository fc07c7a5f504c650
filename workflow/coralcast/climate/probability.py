"""The yearly probability of a stress year under each scenario, fitted or given."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import xlogy

from coralcast.arrays import Array
from coralcast.climate.heat import given_heat
from coralcast.climate.scenarios import futures_only, year_spans
from coralcast.climate.trend import Trend, fit_trend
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
    "stress_years": "Int64",
    "intercept": "float64",
    "year_slope": "float64",
    "autocorrelation": "float64",
    "method": "str",
}
_FEW_MODELS = 3
_FEW_YEARS = 20
_FEW_OF_AN_OUTCOME = 5
_SIMILAR_SHARE_OF_YEARS = 0.9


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


def stress_probability(
    dhw: pd.DataFrame, stress_dhw: float = ClimateSettings.model_fields["stress_dhw"].default
) -> StressProbability:
    """Logistic regression of (dhw_max ≥ stress_dhw) on year × scenario, with the models pooled.

    With the interaction, that is one independent line for each scenario.
    """
    if not 0 < stress_dhw < math.inf:
        raise InputError("stress_dhw", f"{stress_dhw} is not above 0.", "Give it in °C-weeks.")
    heat = given_heat(dhw)
    rows, notes = futures_only(heat.dhw)
    if len(heat.dhw) < len(dhw):
        notes += heat.notes
    rows = rows.assign(stressed=rows["dhw_max"] >= stress_dhw)

    tables, summaries, log_likelihood = [], [], 0.0
    for scenario, own in rows.groupby("scenario"):
        years, stressed = own["year"].to_numpy(), own["stressed"].to_numpy()
        trend = fit_trend(years, pd.factorize(own["model"])[0], stressed)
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
                "stress_years": stressed.sum(),
                "intercept": trend.intercept,
                "year_slope": trend.year_slope,
                "autocorrelation": trend.autocorrelation,
                "method": trend.method,
            }
        )
        log_likelihood += trend.log_likelihood
        notes += _fit_notes(str(scenario), own, trend, stress_dhw)
    notes += _ensemble_notes(rows)
    return _result(tables, summaries, _nagelkerke_r2(log_likelihood, rows["stressed"]), notes)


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


def _nagelkerke_r2(log_likelihood: float, stressed: "pd.Series[bool]") -> float | None:
    count, share = len(stressed), float(stressed.mean())
    if share in (0, 1):
        return None
    null = count * float(xlogy(share, share) + xlogy(1 - share, 1 - share))
    # Firth's estimate can fit a little worse than one probability for all.
    gain = max(log_likelihood - null, 0.0)
    return math.expm1(-2 * gain / count) / math.expm1(2 * null / count)


def _fit_notes(scenario: str, own: pd.DataFrame, trend: Trend, stress_dhw: float) -> list[Note]:
    hot, cool = int(own["stressed"].sum()), int((~own["stressed"]).sum())
    distinct_years = own["year"].nunique()
    found = {}
    if not hot or not cool:
        found["no_stress_years" if cool else "only_stress_years"] = (
            f"{'no' if cool else 'every'} year reaches {stress_dhw:g} DHW, so no trend can be "
            f"fitted. The probability is held at {trend.predict(_YEARS[:1])[0][0]:.3g}, by Firth's "
            "correction. Check the MMM and the threshold."
        )
    elif trend.method == "firth":
        found["stress_separated"] = (
            "all stress years lie on one side of all the others, so the steepness of the change "
            "is unknown. Firth's correction gives a finite slope."
        )
    elif min(hot, cool) < _FEW_OF_AN_OUTCOME:
        found["few_of_one_outcome"] = (
            f"the trend rests on {hot} years with stress and {cool} without, and is uncertain."
        )
    if distinct_years == 1:
        found["single_year"] = "there is only one year, whose probability is used for all years."
    elif distinct_years < _FEW_YEARS:
        found["few_years"] = f"there are only {distinct_years} years, too few for a firm trend."
    spans = own.groupby("model")["year"].agg(["min", "max"])
    common = spans["max"].min() - spans["min"].max()
    if common < _SIMILAR_SHARE_OF_YEARS * (spans["max"].max() - spans["min"].min()):
        found["models_cover_different_years"] = (
            "the models cover different years, so a difference between them can pass for a trend."
        )
    return [Note(check, f"Under {scenario}, {message}") for check, message in found.items()]


def _ensemble_notes(rows: pd.DataFrame) -> list[Note]:
    models = {str(scenario): set(own["model"]) for scenario, own in rows.groupby("scenario")}
    notes = []
    if single := [scenario for scenario, own in models.items() if len(own) == 1]:
        message = (
            f"There is one model for {listed(single)}. The interval of the probability allows for "
            "that model's weather, and not for how far climate models disagree."
        )
        notes.append(Note("one_model", message))
    if few := [scenario for scenario, own in models.items() if 1 < len(own) <= _FEW_MODELS]:
        message = (
            f"There are at most {_FEW_MODELS} models for {listed(few)}. So few say little about "
            "how far models disagree, and the interval of the probability can be very wide."
        )
        notes.append(Note("few_models", message))
    every = set(rows["model"])
    lacks = [
        f"{name} lacks {listed(sorted(every - own))}" for name, own in models.items() if every - own
    ]
    if lacks:
        message = (
            f"The scenarios have different models ({'; '.join(lacks)}), so part of the "
            "difference between scenarios may be a difference between models."
        )
        notes.append(Note("scenarios_have_different_models", message))
    return notes
