"""One scenario's logistic trend in the chance of stress, and its 95% interval."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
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

    def half_width(self, design: Array) -> Array:
        variance = np.einsum("ij,jk,ik->i", design, self.covariance, design)
        width: Array = stdtrit(self.degrees_of_freedom, 0.975) * np.sqrt(np.maximum(variance, 0.0))
        return width


@dataclass(frozen=True)
class Trend:
    """logit P(stress) = a + b (year − centre_year). A constant has no b."""

    centre_year: float
    coefficients: Array
    method: Literal["likelihood", "firth"]
    autocorrelation: float
    spreads: tuple[Spread, ...]
    log_likelihood: float

    @property
    def year_slope(self) -> float:
        return float(self.coefficients[1:].sum())

    @property
    def intercept(self) -> float:
        """At year 0."""
        return float(self.coefficients[0]) - self.year_slope * self.centre_year

    def predict(self, years: Integers) -> tuple[Array, Array, Array]:
        """The probability and its limits, which are those of the widest spread."""
        design = _design(years, self.centre_year, len(self.coefficients))
        eta = design @ self.coefficients
        half_width = np.max([spread.half_width(design) for spread in self.spreads], axis=0)
        return expit(eta), expit(eta - half_width), expit(eta + half_width)


def fit_trend(years: Integers, models: Integers, stressed: Mask) -> Trend:
    """Rows are sorted by model, then by year. One year, or one outcome, gives a constant."""
    one_outcome = bool(stressed.all() or not stressed.any())
    terms = 1 if one_outcome or np.ptp(years) == 0 else 2
    firth = one_outcome or (terms == 2 and _separated(years, stressed))
    centre_year = float(years.mean())
    design, response = _design(years, centre_year, terms), stressed.astype(float)
    family = Logistic()
    fitted = fit_weighted(design, response, np.ones((1, len(years))), family, firth=firth)
    if not fitted.converged[0]:
        raise ArithmeticError("the fit of stress years on the year did not converge")

    eta = design @ fitted.coefficients[0]
    residuals, variances = response - expit(eta), family.information(eta)
    information = design.T @ (variances[:, None] * design)
    # Where the years separate, residuals are all alike and say nothing of persistence.
    autocorrelation = 0.0 if firth else _autocorrelation(residuals, years, models)
    inflation = (1 + autocorrelation) / (1 - autocorrelation)
    independent_years = len(years) / inflation
    spreads = [Spread(inflation * np.linalg.inv(information), max(independent_years - terms, 1))]
    if len(np.unique(models)) > 1:
        spreads.append(_between_models(design, residuals, variances, models))
    return Trend(
        centre_year,
        fitted.coefficients[0],
        "firth" if firth else "likelihood",
        autocorrelation,
        tuple(spreads),
        float(family.objective(eta, response).sum()),
    )


def _design(years: Integers, centre_year: float, terms: int) -> Array:
    return np.column_stack([np.ones(len(years)), years - centre_year])[:, :terms]


def _separated(years: Integers, stressed: Mask) -> bool:
    """Whether some year parts the two outcomes, so that the likelihood has no maximum."""
    hot, cool = years[stressed], years[~stressed]
    return bool(cool.max() <= hot.min() or hot.max() <= cool.min())


def _autocorrelation(residuals: Array, years: Integers, models: Integers) -> float:
    """Between one model's consecutive years. Never below 0, so that it cannot narrow a limit."""
    consecutive = (np.diff(years) == 1) & (np.diff(models) == 0)
    if not consecutive.any():
        return 0.0
    products = (residuals[1:] * residuals[:-1])[consecutive]
    return float(np.clip(products.mean() / np.mean(residuals**2), 0.0, _LARGEST_AUTOCORRELATION))


def _between_models(design: Array, residuals: Array, variances: Array, models: Integers) -> Spread:
    """The jackknife over models, with one Newton step for each refit, which cannot run away."""
    score = design.T @ residuals
    shifts = []
    for model in np.unique(models):
        others = models != model
        information = design[others].T @ (variances[others, None] * design[others])
        # Firth's estimate leaves a score, which is no part of the models' disagreement.
        pull = design[others].T @ residuals[others] - score * others.mean()
        shifts.append(np.linalg.pinv(information, rcond=1e-10, hermitian=True) @ pull)
    count = len(shifts)
    return Spread(np.transpose(shifts) @ shifts * (count - 1) / count, count - 1)
