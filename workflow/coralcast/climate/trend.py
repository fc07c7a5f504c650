"""One scenario's logistic trend in the chance of stress, and its 95% interval."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, stdtrit

from coralcast.arrays import Array, Integers, Mask
from coralcast.regression.families import Logistic
from coralcast.regression.fitter import fit_weighted

# Beyond this a series holds too few independent years for its estimate to mean much.
_LARGEST_AUTOCORRELATION = 0.9


@dataclass(frozen=True)
class Spread:
    """One source of doubt about the coefficients."""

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
    weather: Spread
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
    def spreads(self) -> list[Spread]:
        if not self.model_shifts:
            return [self.weather]
        return [self.weather, jackknife(np.array(list(self.model_shifts.values())))]

    def design(self, years: Integers) -> Array:
        return _design(years, self.centre_year, len(self.coefficients))

    def predict(self, years: Integers) -> tuple[Array, Array, Array]:
        """The probability and its limits, which are those of the widest spread."""
        design = self.design(years)
        eta = design @ self.coefficients
        half_width = np.max([spread.half_width(design) for spread in self.spreads], axis=0)
        return expit(eta), expit(eta - half_width), expit(eta + half_width)


def jackknife(shifts: Array) -> Spread:
    """From a row for each model that was left out."""
    count = len(shifts)
    return Spread(shifts.T @ shifts * (count - 1) / count, count - 1)


def fit_trend(rows: pd.DataFrame) -> Trend:
    """From model, member, year, stressed and weight, sorted by the first three.

    One year, or one outcome, gives a constant.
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
        Spread(inflation * np.linalg.inv(information), max(independent_years - terms, 1)),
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
