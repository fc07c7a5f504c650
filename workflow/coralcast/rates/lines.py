"""A rate's line on size, in each environment, under a given structure.

Lines are arrays of [draw, environment, term], where the terms are the intercept and the slope.
"""

from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.rates.fit import Structure
from coralcast.rates.sample import Sample
from coralcast.regression.families import Family, Logistic
from coralcast.regression.fitter import Fitted, covariance, fit_weighted

TERMS = ("intercept", "size")


@dataclass(frozen=True, eq=False)
class Observations:
    """What one rate is fitted to."""

    rate: str
    sample: Sample
    rows: Mask
    response: Array
    """A value for each of the rows; or a row of them for each draw."""
    family: Family
    may_be_constant: bool = False

    def predict(self, lines: Array) -> Array:
        own = lines[:, self.sample.environment[self.rows]]
        predicted: Array = own[..., 0] + own[..., 1] * self.sample.size[self.rows]
        return predicted


@dataclass(frozen=True, eq=False)
class Regression:
    """Observations under one structure."""

    observed: Observations
    structure: Structure

    @property
    def contrasts(self) -> Array:
        """[environment, term, coefficient]: how the free coefficients make each line."""
        environments = self.observed.sample.environments
        owns = np.array([name not in self.structure.borrowers for name in environments])
        each = np.eye(len(environments))[:, owns]
        each[~owns] = 1 / max(owns.sum(), 1)
        shared, none = np.ones((len(environments), 1)), np.ones((len(environments), 0))
        intercepts, slopes = {
            "separate": (each, each),
            "shared_slope": (each, shared),
            "one_line": (shared, shared),
            "constant": (shared, none),
        }[self.structure.shape]
        return np.stack(
            [np.hstack([intercepts, 0 * slopes]), np.hstack([0 * intercepts, slopes])], axis=1
        )

    @property
    def design(self) -> Array:
        sample, rows = self.observed.sample, self.observed.rows
        own = self.contrasts[sample.environment[rows]]
        design: Array = own[:, 0] + own[:, 1] * sample.size[rows, None]
        return design

    def fit(self, weights: Array, *, firth: bool) -> Fitted:
        """`weights` has a column for every transition of the sample."""
        observed = self.observed
        return fit_weighted(
            self.design, observed.response, weights[:, observed.rows], observed.family, firth=firth
        )

    def lines(self, weights: Array) -> tuple[Array, Mask]:
        """The lines, NaN where a draw has none; and the draws that needed a fallback."""
        fitted = self.fit(weights, firth=self.structure.firth)
        coefficients = np.where(fitted.converged[:, None], fitted.coefficients, np.nan)
        separated = fitted.identified & ~fitted.converged
        if separated.any() and isinstance(self.observed.family, Logistic):
            rescued = self.fit(weights[separated], firth=True)
            coefficients[separated] = rescued.coefficients
        return np.einsum("etc,dc->det", self.contrasts, coefficients), ~fitted.converged

    def std_errors(self, line: Array) -> Array:
        """[environment, term], for the estimate's lines."""
        flat = self.contrasts.reshape(-1, self.contrasts.shape[2])
        coefficients = np.linalg.lstsq(flat, line.ravel())[0].astype(float)
        observed = self.observed
        spread = covariance(self.design, observed.response.ravel(), coefficients, observed.family)
        variances: Array = np.einsum("kc,cd,kd->k", flat, spread, flat)
        return np.sqrt(np.maximum(variances, 0.0)).reshape(line.shape)
