"""The probability that a year brings heat stress, under each scenario, with its 95% interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import bdtr, chdtrc, expit, stdtrit, xlogy

from coralcast.arrays import Array, Integers, Mask
from coralcast.climate.dhw import given_maxima
from coralcast.climate.series import OBSERVED, RUN, futures_only, year_spans
from coralcast.errors import InputError, listed
from coralcast.fitting.glm import Logistic, fit_weighted
from coralcast.intervals import tukey_p
from coralcast.notes import Note
from coralcast.study.climate import ClimateSettings
from coralcast.study.section import FIRST_YEAR, LAST_YEAR

# Beyond this a series holds too few independent years for its estimate to mean much.
_LARGEST_AUTOCORRELATION = 0.9
_UNLIKELY = 0.01
_FEW_MODELS = 3
_FEW_YEARS = 20
_FEW_OF_AN_OUTCOME = 5
_SIMILAR_SHARE_OF_YEARS = 0.9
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
    """The probability of a stress year, by logistic regression on year × scenario.

        logit P(dhw_max ≥ stress_dhw) = intercept + year_slope × year, for each scenario

    The models' years are pooled, and a model's members share the weight of one. The interval is
    the wider of two: that from the weather, which allows for heat that persists over years, and
    that from the choice of models, by a jackknife.

    Args:
        dhw: Each run's largest DHW a year: scenario, model, member, year, dhw_max.
        stress_dhw: The DHW, in °C-weeks, that makes a stress year.
        fit_until: The last year that enters the fit.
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
        notes += _fit_notes(str(scenario), own, trend, stress_dhw)
    notes += _ensemble_notes(rows) + _observed_notes(known, stress_dhw)
    r2 = _nagelkerke_r2(sum(trend.log_likelihood for trend in trends.values()), rows)
    return replace(
        _result(tables, summaries, r2, notes),
        tests=_term_tests(rows, trends),
        contrasts=_scenario_contrasts(rows, trends),
        onset=_yearly_stress_onset(rows),
    )


def fitted_chances(futures: pd.DataFrame, stress_dhw: float, fit_until: int) -> pd.DataFrame:
    """The `table` of `stress_probability` alone, from checked DHW of future scenarios."""
    rows = _weighed(_until(futures, fit_until)[0], stress_dhw)
    return pd.concat(
        _table(str(scenario), *fit_trend(own).predict(_YEARS))
        for scenario, own in rows.groupby("scenario")
    )


def given_probability(given: pd.DataFrame) -> StressProbability:
    """A user's probabilities: straight lines between their years, and level beyond them."""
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


def _weighed(rows: pd.DataFrame, stress_dhw: float) -> pd.DataFrame:
    members = rows.groupby(["scenario", "model", "year"])["member"].transform("size")
    return rows.assign(stressed=rows["dhw_max"] >= stress_dhw, weight=1 / members)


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


def _yearly_stress_onset(rows: pd.DataFrame) -> pd.DataFrame:
    """For each run, the `first_year` from which every year to its `last_year` is `stressed`.

    It is empty where the last year is not. `years` counts those that have a DHW.
    """
    runs = rows.groupby(RUN)["year"]
    last_cool = rows["year"].mask(rows["stressed"]).groupby([rows[key] for key in RUN])
    unbroken = rows[~(rows["year"] <= last_cool.transform("max"))].groupby(RUN)["year"]
    onset = pd.DataFrame(
        {"first_year": unbroken.min(), "last_year": runs.max(), "years": unbroken.size()}
    )
    return onset.fillna({"years": 0}).astype("Int64").sort_index().reset_index()


# One scenario's trend, and its interval


@dataclass(frozen=True)
class Uncertainty:
    """The coefficients' covariance from one source: the weather, or the choice of models."""

    covariance: Array
    degrees_of_freedom: float

    def variance(self, design: Array) -> Array:
        variance: Array = np.einsum("ij,jk,ik->i", design, self.covariance, design).clip(min=0.0)
        return variance

    def half_width(self, design: Array) -> Array:
        width: Array = stdtrit(self.degrees_of_freedom, 0.975) * np.sqrt(self.variance(design))
        return width


@dataclass(frozen=True)
class Trend:
    """logit P(stress) = a + b (year − centre_year). A constant has no b."""

    centre_year: float
    coefficients: Array
    method: Literal["likelihood", "firth"]
    autocorrelation: float
    weather: Uncertainty
    model_shifts: dict[str, Array]
    """How the coefficients move when each model is left out. Empty for one model."""
    log_likelihood: float

    @property
    def year_slope(self) -> float:
        return float(self.coefficients[1:].sum())

    @property
    def intercept(self) -> float:
        """At year 0."""
        return float(self.coefficients[0]) - self.year_slope * self.centre_year

    @property
    def inflation(self) -> float:
        return _inflation(self.autocorrelation)

    @property
    def uncertainties(self) -> list[Uncertainty]:
        if not self.model_shifts:
            return [self.weather]
        return [self.weather, _jackknife(np.array(list(self.model_shifts.values())))]

    def design(self, years: Integers) -> Array:
        return _design(years, self.centre_year, len(self.coefficients))

    def predict(self, years: Integers) -> tuple[Array, Array, Array]:
        """The probability and its limits, which are those of the larger uncertainty."""
        design = self.design(years)
        eta = design @ self.coefficients
        half_width = np.max([each.half_width(design) for each in self.uncertainties], axis=0)
        return expit(eta), expit(eta - half_width), expit(eta + half_width)


def fit_trend(rows: pd.DataFrame) -> Trend:
    """One scenario's trend, from rows of model, member, year, stressed and weight, in that order.

    One year, or one outcome, gives a constant. Firth's correction is used where the likelihood
    has no maximum.
    """
    years, stressed, weights = (rows[name].to_numpy() for name in ("year", "stressed", "weight"))
    one_outcome = bool(stressed.all() or not stressed.any())
    terms = 1 if one_outcome or np.ptp(years) == 0 else 2
    firth = one_outcome or (terms == 2 and _separated(years, stressed))
    centre_year = float(np.average(years, weights=weights))
    design, response = _design(years, centre_year, terms), stressed.astype(float)
    family = Logistic()
    fitted = fit_weighted(design, response, weights[None], family, firth=firth)
    if not fitted.converged[0]:
        raise ArithmeticError("the fit of stress years on the year did not converge")

    eta = design @ fitted.coefficients[0]
    residuals, variances = response - expit(eta), weights * family.information(eta)
    information = design.T @ (variances[:, None] * design)
    # Where the years separate, residuals are all alike and say nothing of persistence.
    autocorrelation = 0.0 if firth else _autocorrelation(residuals, rows)
    inflation = _inflation(autocorrelation)
    independent_years = weights.sum() / inflation
    return Trend(
        centre_year,
        fitted.coefficients[0],
        "firth" if firth else "likelihood",
        autocorrelation,
        Uncertainty(inflation * np.linalg.inv(information), max(independent_years - terms, 1)),
        _model_shifts(design, weights * residuals, variances, rows),
        float(weights @ family.objective(eta, response)),
    )


def _design(years: Integers, centre_year: float, terms: int) -> Array:
    return np.column_stack([np.ones(len(years)), years - centre_year])[:, :terms]


def _separated(years: Integers, stressed: Mask) -> bool:
    """Whether some year parts the two outcomes, so that the likelihood has no maximum."""
    hot, cool = years[stressed], years[~stressed]
    return bool(cool.max() <= hot.min() or hot.max() <= cool.min())


def _autocorrelation(residuals: Array, rows: pd.DataFrame) -> float:
    """Between one run's consecutive years. Never below 0, so that it cannot narrow a limit."""
    consecutive = (rows.groupby(["model", "member"])["year"].diff() == 1).to_numpy()[1:]
    if not consecutive.any():
        return 0.0
    weights = rows["weight"].to_numpy()
    products = np.average(residuals[1:] * residuals[:-1], weights=weights[1:] * consecutive)
    correlation = products / np.average(residuals**2, weights=weights)
    return float(np.clip(correlation, 0.0, _LARGEST_AUTOCORRELATION))


def _inflation(autocorrelation: float) -> float:
    """How many years are worth one independent year."""
    return (1 + autocorrelation) / (1 - autocorrelation)


def _model_shifts(
    design: Array, residuals: Array, variances: Array, rows: pd.DataFrame
) -> dict[str, Array]:
    """One Newton step for each refit, which cannot run away. The inputs are weighted already."""
    score, shifts = design.T @ residuals, {}
    for model in rows["model"].unique() if rows["model"].nunique() > 1 else ():
        others = (rows["model"] != model).to_numpy()
        information = design[others].T @ (variances[others, None] * design[others])
        # Firth's estimate leaves a score, which is no part of the models' disagreement.
        share = np.average(others, weights=rows["weight"])
        pull = design[others].T @ residuals[others] - score * share
        shifts[model] = np.linalg.pinv(information, rcond=1e-10, hermitian=True) @ pull
    return shifts


def _jackknife(shifts: Array) -> Uncertainty:
    """From a row for each model that was left out."""
    count = len(shifts)
    return Uncertainty(shifts.T @ shifts * (count - 1) / count, count - 1)


# Tests of the model's terms, and Tukey's comparison of its scenarios


def _term_tests(rows: pd.DataFrame, trends: Mapping[str, Trend]) -> pd.DataFrame:
    """Likelihood ratios of type II. `adjusted_p` allows for heat that persists over years."""
    if rows["stressed"].nunique() == 1:
        return pd.DataFrame()
    year = (rows["year"] - rows["year"].mean()).to_numpy()[:, None]
    one, scenario = np.ones_like(year), pd.get_dummies(rows["scenario"]).to_numpy(float)
    additive = _fit(rows, scenario, year)
    pairs = {
        "year": (additive, _fit(rows, scenario)),
        "scenario": (additive, _fit(rows, one, year)),
        "year × scenario": (_fit(rows, scenario, scenario * year), additive),
    }
    inflations = rows["scenario"].map({name: trend.inflation for name, trend in trends.items()})
    inflation = np.average(inflations, weights=rows["weight"])
    tests = []
    for term, (larger, smaller) in pairs.items():
        if freedom := larger[1] - smaller[1]:
            chi_square = max(2 * (larger[0] - smaller[0]), 0.0)
            p, adjusted_p = chdtrc(freedom, [chi_square, chi_square / inflation])
            tests.append((term, freedom, chi_square, p, adjusted_p))
    return pd.DataFrame(tests, columns=["term", "df", "chi_square", "p", "adjusted_p"])


def _fit(rows: pd.DataFrame, *columns: Array) -> tuple[float, int]:
    """The log-likelihood and the rank. Under separation, that is the bound which it nears."""
    design, family = orth(np.hstack(columns)), Logistic()
    response, weights = rows["stressed"].to_numpy(float), rows["weight"].to_numpy()
    eta = design @ fit_weighted(design, response, weights[None], family).coefficients[0]
    return float(weights @ family.objective(eta, response)), design.shape[1]


def _scenario_contrasts(rows: pd.DataFrame, trends: Mapping[str, Trend]) -> pd.DataFrame:
    """Each pair of scenarios, in the middle and in the last of the years that all of them have."""
    spans = rows.groupby("scenario")["year"].agg(["min", "max"])
    first, last = spans["min"].max(), spans["max"].min()
    if len(trends) < 2 or first > last:
        return pd.DataFrame()
    return pd.DataFrame(
        {"year": year, "scenario": scenario, "reference": reference}
        | _contrast(trends[scenario], trends[reference], year, len(trends))
        for year in sorted({(first + last) // 2, last})
        for reference, scenario in combinations(trends, 2)
    )


def _contrast(one: Trend, other: Trend, year: int, scenarios: int) -> dict[str, float]:
    """Judged by the weather or by the choice of models, whichever gives the larger p."""
    at = np.array([year])
    pair = [(one, one.design(at)[0]), (other, -other.design(at)[0])]
    log_odds_ratio = float(sum(row @ trend.coefficients for trend, row in pair))
    variances = [
        (
            float(sum(trend.weather.variance(row[None])[0] for trend, row in pair)),
            one.weather.degrees_of_freedom + other.weather.degrees_of_freedom,
        )
    ]
    # A model that runs hot does so under both scenarios, so it is left out of both at once.
    if models := sorted({*one.model_shifts, *other.model_shifts}):
        shifts = [
            sum(row @ each.model_shifts.get(model, np.zeros_like(row)) for each, row in pair)
            for model in models
        ]
        between = _jackknife(np.array(shifts)[:, None])
        variances += [(between.covariance.item(), between.degrees_of_freedom)] * bool(
            np.any(shifts)
        )
    p, std_error = max(
        (
            tukey_p(log_odds_ratio / variance**0.5, scenarios, df),
            variance**0.5,
        )
        for variance, df in variances
    )
    return {
        "difference": float(one.predict(at)[0][0] - other.predict(at)[0][0]),
        "log_odds_ratio": log_odds_ratio,
        "std_error": std_error,
        "tukey_p": p,
    }


# Warnings about a fitted probability


def _fit_notes(scenario: str, own: pd.DataFrame, trend: Trend, stress_dhw: float) -> list[Note]:
    hot, cool = (own["weight"][own["stressed"] == outcome].sum() for outcome in (True, False))
    distinct_years = own["year"].nunique()
    level = trend.predict(own["year"].to_numpy()[:1])[0][0]
    found = {}
    if not hot or not cool:
        found["no_stress_years" if cool else "only_stress_years"] = (
            f"{'no' if cool else 'every'} year reaches {stress_dhw:g} DHW, so no trend can be "
            f"fitted. The probability is held at {level:.3g}, by Firth's "
            "correction. Check the MMM and the threshold."
        )
    elif trend.method == "firth":
        found["stress_separated"] = (
            "all stress years lie on one side of all the others, so the steepness of the change "
            "is unknown. Firth's correction gives a finite slope."
        )
    elif min(hot, cool) < _FEW_OF_AN_OUTCOME:
        found["few_of_one_outcome"] = (
            f"the trend rests on {hot:.4g} years with stress and {cool:.4g} without, and is "
            "uncertain."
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


def _observed_notes(dhw: pd.DataFrame, stress_dhw: float) -> list[Note]:
    """Whether the models have stress about as often as was observed, in the years of both."""
    rows = dhw.assign(stressed=dhw["dhw_max"] >= stress_dhw)
    is_observed = rows["scenario"] == OBSERVED
    observed = rows[is_observed].groupby("year")["stressed"].max()
    models = rows[~is_observed].groupby(["year", "model"])["stressed"].mean().groupby("year").mean()
    observed, models = observed.align(models, join="inner")
    if (years := len(observed)) < _FEW_YEARS:
        return []
    # The models' share is an estimate too, and is never taken to be 0 or 1.
    hot, chance = int(observed.sum()), (models.sum() + 0.5) / (years + 1)
    if min(bdtr(hot, years, chance), bdtr(years - hot, years, 1 - chance)) > _UNLIKELY:
        return []
    message = (
        f"In the {years} years that they share, stress was observed in {hot / years:.0%} and the "
        f"models have it in {models.mean():.0%}. Their chances of stress are likely to be too "
        f"{'low' if hot / years > chance else 'high'}, at least in the coming decades."
    )
    return [Note("models_unlike_observations", message)]
