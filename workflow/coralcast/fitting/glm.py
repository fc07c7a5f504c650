"""Generalised linear models by Newton's method, with a row of weights for each resample.

A `Family` is a likelihood, as a function of the linear predictor η. Its methods take `eta` with a
row for each draw and a column for each observation. `fit_weighted` fits all the draws at once.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit, gammaln

from coralcast.arrays import Array, Mask

# Keeps exp(η) and its square finite while a fit that has no maximum runs away.
_LARGEST_ETA = 300.0
_TOLERANCE = 1e-8
# Under separation η gains about 1 a step for ever; a fit that has a maximum needs far fewer.
_MOST_STEPS = 28
_MOST_PENALISED_STEPS = 500
_MOST_HALVINGS = 30
_SMALLEST_EIGENVALUE = 1e-9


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
    """A count with mean exposure × exp(η)."""

    exposure: Array | float = 1.0

    def flat_start(self, response: Array) -> Array:
        return _log_mean(response / np.mean(self.exposure))

    def objective(self, eta: Array, response: Array) -> Array:
        return response * eta - self.information(eta)

    def derivatives(self, eta: Array, response: Array) -> tuple[Array, Array]:
        mean = self.information(eta)
        return response - mean, mean

    def information(self, eta: Array) -> Array:
        return self.exposure * np.exp(_bounded(eta))

    def dispersion(self, eta: Array, response: Array, weights: Array, terms: int) -> float:
        return 1.0

    def log_likelihood(self, eta: Array, response: Array, weights: Array) -> tuple[float, int]:
        return float(np.sum(weights * (self.objective(eta, response) - gammaln(response + 1)))), 0


def _log_mean(response: Array) -> Array:
    mean: Array = response.mean(axis=1, keepdims=True)
    return np.log(mean)


def _bounded(eta: Array) -> Array:
    return np.clip(eta, -_LARGEST_ETA, _LARGEST_ETA)


@dataclass(frozen=True)
class Fitted:
    """The fits to each row of weights."""

    coefficients: Array
    """A row for each draw. Where a draw has not converged, its last step."""
    identified: Mask
    """Whether the draw's observations can tell all the coefficients apart."""
    converged: Mask
    """False for an identified logistic fit means separation."""


def fit_weighted(
    design: Array, response: Array, weights: Array, family: Family, *, firth: bool = False
) -> Fitted:
    """Maximise Σ weight × log-likelihood for each row of `weights`.

    A row of ones gives the estimate, and a row of counts a bootstrap resample. `response` is one
    vector, or a row for each draw. `firth` adds ½ log det(information) to a logistic likelihood.
    """
    response = np.broadcast_to(response, weights.shape)
    basis, to_design = orthonormal(design)
    problem = _Problem(basis, family, firth)
    identified = np.linalg.eigvalsh(problem.gram(weights))[:, 0] > _SMALLEST_EIGENVALUE
    position = family.flat_start(response) * basis.sum(axis=0)
    converged = np.zeros(len(weights), dtype=bool)

    active = np.flatnonzero(identified)
    height = problem.height(position[active], response[active], weights[active])
    for _ in range(_MOST_PENALISED_STEPS if firth else _MOST_STEPS):
        if not active.size:
            break
        at, y, w = position[active], response[active], weights[active]
        step = problem.step(at, y, w)
        settled = np.abs(step @ basis.T).max(axis=1) < _TOLERANCE
        position[active], height = problem.climb(at, step, height, y, w)
        converged[active[settled]] = True
        active, height = active[~settled], height[~settled]
    return Fitted(position @ to_design, identified, converged)


def covariance(design: Array, response: Array, coefficients: Array, family: Family) -> Array:
    """The usual large-sample covariance of one unweighted fit's coefficients."""
    eta = design @ coefficients
    basis, to_design = orthonormal(design)
    information = basis.T @ (family.information(eta)[:, None] * basis)
    dispersion = family.dispersion(eta, response, np.ones_like(eta), design.shape[1])
    return dispersion * to_design.T @ np.linalg.pinv(information, hermitian=True) @ to_design


def aliased(design: Array) -> int:
    """How many of the design's columns add nothing to the others."""
    return int((~orthonormal(design)[0].any(axis=0)).sum())


def orthonormal(design: Array) -> tuple[Array, Array]:
    """The same model on orthonormal columns, so that units and centring cannot matter.

    A direction that the design does not span gets a column of zeros, and so is not identified.
    """
    rows, terms = design.shape
    padded = np.vstack([design, np.zeros((max(terms - rows, 0), terms))])
    lengths = np.linalg.norm(padded, axis=0)
    lengths[lengths == 0] = 1.0
    left, singular, right = np.linalg.svd(padded / lengths, full_matrices=False)
    spanned = singular > _SMALLEST_EIGENVALUE
    return left[:rows] * spanned, right / np.where(spanned, singular, np.inf)[:, None] / lengths


class _Problem:
    """The objective of a batch of draws, and the steps that raise it."""

    def __init__(self, basis: Array, family: Family, firth: bool) -> None:
        self.basis = basis
        self.family = family
        self.terms = basis.shape[1]
        self.products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), self.terms**2)
        if firth and not isinstance(family, Logistic):
            raise TypeError("Firth's correction is for logistic models")
        self.penalised = family if firth and isinstance(family, Logistic) else None

    def gram(self, weights: Array) -> Array:
        return (weights @ self.products).reshape(-1, self.terms, self.terms)

    def height(self, position: Array, response: Array, weights: Array) -> Array:
        eta = position @ self.basis.T
        height: Array = np.sum(weights * self.family.objective(eta, response), axis=1)
        if self.penalised:
            information = self.gram(weights * self.family.information(eta))
            # A step that leaves no information has a height of −∞, and is not taken.
            with np.errstate(divide="ignore"):
                height += 0.5 * np.linalg.slogdet(information)[1]
        return height

    def step(self, position: Array, response: Array, weights: Array) -> Array:
        eta = position @ self.basis.T
        slope, curvature = self.family.derivatives(eta, response)
        if self.penalised:
            curvature = self.family.information(eta)
            inverse = _inverse(self.gram(weights * curvature))
            leverage = curvature * (inverse.reshape(len(eta), -1) @ self.products.T)
            slope = slope + 0.5 * leverage * self.penalised.information_slope(eta)
            # The penalty acts like `leverage` more observations, and adds their curvature.
            curvature = curvature * (1 + leverage)
        gradient = (weights * slope) @ self.basis
        step: Array = np.einsum("dij,dj->di", _inverse(self.gram(weights * curvature)), gradient)
        return step

    def climb(
        self, position: Array, step: Array, height: Array, response: Array, weights: Array
    ) -> tuple[Array, Array]:
        """Take each step, halved until it does not go downhill."""
        moved = position + step
        reached = self.height(moved, response, weights)
        for _ in range(_MOST_HALVINGS):
            fell = ~(reached >= height - 1e-11 * (1 + np.abs(height)))
            if not fell.any():
                break
            moved[fell] = (moved[fell] + position[fell]) / 2
            reached[fell] = self.height(moved[fell], response[fell], weights[fell])
        return moved, reached


def _inverse(matrices: Array) -> Array:
    """With a ridge at the level of rounding, so that one flat draw cannot stop the batch."""
    ridge = 1e-15 * np.trace(matrices, axis1=1, axis2=2) + 1e-300
    return np.linalg.inv(matrices + ridge[:, None, None] * np.eye(matrices.shape[1]))
