"""A rate's line on size, in each environment, under a given structure.

Lines are arrays of [draw, environment, term], with the terms in the order of `Observations.terms`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from coralcast.arrays import Array, Integers, Mask
from coralcast.rates.fit import Structure
from coralcast.rates.sample import Sample
from coralcast.regression.families import Family, Logistic
from coralcast.regression.fitter import Fitted, fit_weighted

_OF_SIZE = ("intercept", "size", "size_squared")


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
    evidence: Mask | None = None
    """The rows that count as observations, where those that are fitted are not independent."""
    must_differ: bool = False
    """Whether the responses of the environments are on different scales, and cannot be pooled."""
    sign: float = 1.0
    """−1 where the response says that the rate's event did not happen."""
    baseline_slope: float = 0.0
    """1 where the size now has been taken from the response."""

    @property
    def counts(self) -> Integers:
        return self.sample.count_by_environment(
            self.rows if self.evidence is None else self.evidence
        )

    @property
    def by_degree(self) -> bool:
        return self.sample.dhw is not None and self.rate in ("survival", "growth")

    def terms(self, count: int) -> tuple[str, ...]:
        return (*_OF_SIZE[: count - 1], "dhw") if self.by_degree else _OF_SIZE[:count]

    def powers(self, count: int) -> Array:
        """Each row's value of each term."""
        columns = np.vander(self.sample.size[self.rows], count, increasing=True)
        if self.sample.dhw is not None and self.by_degree:
            columns[:, -1] = self.sample.dhw[self.rows]
        return columns

    def predict(self, lines: Array) -> Array:
        own = lines[:, self.sample.environment[self.rows]]
        predicted: Array = np.einsum("drt,rt->dr", own, self.powers(lines.shape[2]))
        return predicted


@dataclass(frozen=True, eq=False)
class Regression:
    """Observations under one structure, less its random effects."""

    observed: Observations
    structure: Structure

    @cached_property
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
        terms = [intercepts, slopes, *[slopes] * self.structure.quadratic]
        terms += [shared] * self.observed.by_degree
        return np.stack(np.split(block_diag(*terms), len(terms)), axis=1).astype(float)

    @cached_property
    def design(self) -> Array:
        own = self.contrasts[self.observed.sample.environment[self.observed.rows]]
        design: Array = np.einsum("rtc,rt->rc", own, self.observed.powers(own.shape[1]))
        return design

    def fit(self, weights: Array, *, firth: bool) -> Fitted:
        """`weights` has a column for every row of the sample."""
        observed = self.observed
        return fit_weighted(
            self.design, observed.response, weights[:, observed.rows], observed.family, firth=firth
        )

    def coefficients(self, weights: Array) -> tuple[Array, Mask]:
        """NaN where a draw has none; and the draws that needed a fallback."""
        fitted = self.fit(weights, firth=self.structure.firth)
        usable = fitted.converged | (fitted.identified & self.structure.firth)
        coefficients = np.where(usable[:, None], fitted.coefficients, np.nan)
        separated = fitted.identified & ~usable
        if separated.any() and isinstance(self.observed.family, Logistic):
            coefficients[separated] = self.fit(weights[separated], firth=True).coefficients
        return coefficients, ~fitted.converged

    def lines(self, coefficients: Array) -> Array:
        lines: Array = np.einsum("etc,dc->det", self.contrasts, coefficients)
        return lines

    def std_errors(self, covariance: Array) -> Array:
        """[environment, term]; NaN for a term that the structure lacks."""
        variances = np.einsum("etc,cd,etd->et", self.contrasts, covariance, self.contrasts)
        return np.where(self.contrasts.any(axis=2), np.sqrt(np.maximum(variances, 0.0)), np.nan)
