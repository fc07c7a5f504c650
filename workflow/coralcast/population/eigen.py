"""The dominant eigenvalue of a non-negative matrix, with its vectors."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from coralcast.arrays import Array

_RESIDUAL = 1e-11
_STEPS_BETWEEN_CHECKS = 8
# By then power iteration has cost about as much as the full solver.
_MOST_CHECKS = 300
# Every state starts with a little, or a reducible matrix could hide its dominant part.
_LEAST_SHARE = 1e-6
_STEPS_TO_A_GUESS = 4
_SHIFTS = (1.004, 1.03, 1.2)
_MOST_SOLVES = 60
_RESIDUAL_FOR_A_VALUE = 1e-7


class Eigen(NamedTuple):
    """λ, with its right and left vectors. Each sums to 1."""

    value: float
    right: Array
    left: Array


def growth_rates(matrices: Iterable[Array]) -> Array:
    """λ of each of some similar matrices."""
    rates, near = [], None
    for matrix in matrices:
        if near is None:
            near = both_vectors(matrix)
            rates.append(near.value)
        else:
            rates.append(both_vectors(matrix, near, _RESIDUAL_FOR_A_VALUE).value)
    return np.array(rates)


def both_vectors(matrix: Array, near: Eigen | None = None, residual: float = _RESIDUAL) -> Eigen:
    """With the vectors of a similar matrix, by inverse iteration from just above λ.

    λ comes from both vectors, so its error is about the square of theirs.
    """
    if near is not None and (found := _inverse_iteration(matrix, near, residual)):
        return found
    value, right = dominant(matrix, near.right if near else None)
    return Eigen(value, right, dominant(matrix.T, near.left if near else None)[1])


def _inverse_iteration(matrix: Array, near: Eigen, residual: float) -> Eigen | None:
    right, left = near.right, near.left
    for _ in range(_STEPS_TO_A_GUESS):
        right, left = matrix @ right, left @ matrix
    if not 0 < (overlap := left @ right) < np.inf:
        return None
    guess, ones = left @ matrix @ right / overlap, np.ones(len(matrix))
    for factor in _SHIFTS:
        shifted = -matrix
        shifted.flat[:: len(matrix) + 1] += guess * factor
        # LAPACK reads by columns, so it gets the transpose, and no copy is made.
        lu, pivots, singular = lapack.dgetrf(shifted.T, overwrite_a=True)
        # The inverse is positive exactly when the shift is above λ, and then λ is nearest to it.
        if not singular and lapack.dgetrs(lu, pivots, ones)[0].min() > 0:
            break
    else:
        return None
    vectors = []
    for vector, transposed in ((right, 1), (left, 0)):
        # Half is spread evenly, so that a part which `near` lacks shows in the first steps.
        vector = (vector / vector.sum() + 1 / len(vector)) / 2
        for _ in range(_MOST_SOLVES):
            before, vector = vector, lapack.dgetrs(lu, pivots, vector, trans=transposed)[0]
            vector /= ones @ vector
            if ones @ np.abs(vector - before) < residual:
                break
        else:
            return None
        vectors.append(np.maximum(vector, 0.0))
    right, left = vectors
    if (overlap := left @ right) < _LEAST_SHARE / len(matrix):
        return None
    return Eigen(float(left @ matrix @ right / overlap), right, left)


def dominant(matrix: Array, near: Array | None = None) -> tuple[float, Array]:
    """λ and its right eigenvector, which sums to 1. A vector that is `near` saves steps."""
    vector = np.full(len(matrix), 1 / len(matrix))
    if near is not None:
        vector = near / near.sum() + _LEAST_SHARE * vector
    for _ in range(_MOST_CHECKS):
        vector = vector / vector.sum()
        following = matrix @ vector
        value = float(following.sum())
        if value == 0:
            return 0.0, vector
        if np.abs(following - value * vector).sum() < _RESIDUAL * value:
            return value, following / value
        vector = following / value
        for _ in range(_STEPS_BETWEEN_CHECKS - 1):
            vector = matrix @ vector
        if not 0 < vector.sum() < np.inf:
            break
    return _by_full_solver(matrix)


def _by_full_solver(matrix: Array) -> tuple[float, Array]:
    values, vectors = np.linalg.eig(matrix)
    # In a periodic matrix other eigenvalues have the same modulus, but none a larger real part.
    index = np.argmax(values.real)
    vector = np.abs(vectors[:, index])
    return float(values[index].real), vector / vector.sum()
