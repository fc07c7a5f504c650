"""Generalised linear models by Newton's method, with a row of weights for each draw."""

from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.regression.families import Family, Logistic

_TOLERANCE = 1e-8
# Under separation η gains about 1 a step for ever; a fit that has a maximum needs far fewer.
_MOST_STEPS = 28
_MOST_PENALISED_STEPS = 500
_MOST_HALVINGS = 30
_SMALLEST_EIGENVALUE = 1e-9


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
    basis, to_design = _orthonormal(design)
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
    basis, to_design = _orthonormal(design)
    information = basis.T @ (family.information(eta)[:, None] * basis)
    dispersion = family.dispersion(eta, response, np.ones_like(eta), design.shape[1])
    return dispersion * to_design.T @ np.linalg.pinv(information, hermitian=True) @ to_design


def _orthonormal(design: Array) -> tuple[Array, Array]:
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
            height += 0.5 * np.linalg.slogdet(self.gram(weights * self.family.information(eta)))[1]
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
