"""Likelihoods, as functions of the linear predictor η.

Every method takes `eta` with a row for each draw and a column for each observation.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit, gammaln

from coralcast.arrays import Array

# Keeps exp(η) and its square finite while a fit that has no maximum runs away.
_LARGEST_ETA = 300.0


class Family(Protocol):
    def flat_start(self, response: Array) -> Array:
        """A constant η for each draw, from which Newton's method can set out."""

    def objective(self, eta: Array, response: Array) -> Array:
        """Each observation's log-likelihood, but for constants and the dispersion."""

    def derivatives(self, eta: Array, response: Array) -> tuple[Array, Array]:
        """The objective's slope in η, and minus its curvature."""

    def information(self, eta: Array) -> Array:
        """The expected value of minus the curvature."""

    def dispersion(self, eta: Array, response: Array, weights: Array, terms: int) -> float:
        """What one fit's inverse information is multiplied by to give its covariance."""

    def log_likelihood(self, eta: Array, response: Array, weights: Array) -> tuple[float, int]:
        """One fit's full log-likelihood, and the number of dispersion parameters in it."""


@dataclass(frozen=True)
class Logistic:
    """Yes or no, with P(yes) = logistic(η)^years: a yearly chance that held for `years`."""

    years: Array | float = 1.0

    def flat_start(self, response: Array) -> Array:
        return np.zeros((len(response), 1))

    def objective(self, eta: Array, response: Array) -> Array:
        log_yes = self._log_yes(eta)
        return np.where(response > 0, log_yes, np.log(-np.expm1(log_yes)))

    def derivatives(self, eta: Array, response: Array) -> tuple[Array, Array]:
        yearly, rise, yes, no = self._chances(eta)
        fall = rise * yes / no
        said_yes = response > 0
        return (
            np.where(said_yes, rise, -fall),
            np.where(said_yes, rise * yearly, fall * np.maximum(rise / no - yearly, 0.0)),
        )

    def information(self, eta: Array) -> Array:
        _, rise, yes, no = self._chances(eta)
        return rise * rise * yes / no

    def information_slope(self, eta: Array) -> Array:
        """d log(information)/dη, which Firth's correction needs."""
        yearly, rise, _, no = self._chances(eta)
        return rise / no - 2 * yearly

    def dispersion(self, eta: Array, response: Array, weights: Array, terms: int) -> float:
        return 1.0

    def log_likelihood(self, eta: Array, response: Array, weights: Array) -> tuple[float, int]:
        return float(np.sum(weights * self.objective(eta, response))), 0

    def _log_yes(self, eta: Array) -> Array:
        eta = _bounded(eta)
        log_yearly: Array = np.minimum(eta, 0.0) - np.log1p(np.exp(-np.abs(eta)))
        return self.years * log_yearly

    def _chances(self, eta: Array) -> tuple[Array, Array, Array, Array]:
        """The yearly chance, d log P(yes)/dη, P(yes) and P(no), each exact in the tails."""
        eta = _bounded(eta)
        log_yes = self._log_yes(eta)
        return expit(eta), self.years * expit(-eta), np.exp(log_yes), -np.expm1(log_yes)


@dataclass(frozen=True)
class Normal:
    """A measurement with mean η and a variance proportional to 1/precision."""

    precision: Array | float = 1.0

    def flat_start(self, response: Array) -> Array:
        return np.zeros((len(response), 1))

    def objective(self, eta: Array, response: Array) -> Array:
        return -0.5 * self.precision * (response - eta) ** 2

    def derivatives(self, eta: Array, response: Array) -> tuple[Array, Array]:
        return self.precision * (response - eta), self.information(eta)

    def information(self, eta: Array) -> Array:
        return self.precision * np.ones_like(eta)

    def dispersion(self, eta: Array, response: Array, weights: Array, terms: int) -> float:
        squares = -2 * np.sum(weights * self.objective(eta, response))
        return float(squares / max(weights.sum() - terms, 1))

    def log_likelihood(self, eta: Array, response: Array, weights: Array) -> tuple[float, int]:
        # The floor lets perfect fits tie, where rounding would otherwise rank them.
        variance = max(self.dispersion(eta, response, weights, terms=0), 1e-20)
        each = np.log(self.precision * np.ones_like(eta)) - np.log(2 * np.pi * variance) - 1
        return float(0.5 * np.sum(weights * each)), 1


@dataclass(frozen=True)
class Gamma:
    """A positive measurement with mean exp(η)."""

    def flat_start(self, response: Array) -> Array:
        return _log_mean(response)

    def objective(self, eta: Array, response: Array) -> Array:
        return -response * np.exp(-_bounded(eta)) - eta

    def derivatives(self, eta: Array, response: Array) -> tuple[Array, Array]:
        ratio = response * np.exp(-_bounded(eta))
        return ratio - 1, ratio

    def information(self, eta: Array) -> Array:
        return np.ones_like(eta)

    def dispersion(self, eta: Array, response: Array, weights: Array, terms: int) -> float:
        pearson = np.sum(weights * (response * np.exp(-eta) - 1) ** 2)
        return float(pearson / max(weights.sum() - terms, 1))

    def log_likelihood(self, eta: Array, response: Array, weights: Array) -> tuple[float, int]:
        """With the shape taken as n/deviance, as R's `glm` does."""
        ratio = response * np.exp(-eta)
        deviance = 2 * np.sum(weights * (ratio - 1 - np.log(ratio)))
        shape = weights.sum() / max(deviance, 1e-8)
        each = shape * (np.log(shape * ratio) - ratio) - np.log(response) - gammaln(shape)
        return float(np.sum(weights * each)), 1


@dataclass(frozen=True)
class Poisson:
    """A count with mean exp(η)."""

    def flat_start(self, response: Array) -> Array:
        return _log_mean(response)

    def objective(self, eta: Array, response: Array) -> Array:
        return response * eta - np.exp(_bounded(eta))

    def derivatives(self, eta: Array, response: Array) -> tuple[Array, Array]:
        mean = self.information(eta)
        return response - mean, mean

    def information(self, eta: Array) -> Array:
        return np.exp(_bounded(eta))

    def dispersion(self, eta: Array, response: Array, weights: Array, terms: int) -> float:
        return 1.0

    def log_likelihood(self, eta: Array, response: Array, weights: Array) -> tuple[float, int]:
        return float(np.sum(weights * (self.objective(eta, response) - gammaln(response + 1)))), 0


def _log_mean(response: Array) -> Array:
    mean: Array = response.mean(axis=1, keepdims=True)
    return np.log(mean)


def _bounded(eta: Array) -> Array:
    return np.clip(eta, -_LARGEST_ETA, _LARGEST_ETA)
