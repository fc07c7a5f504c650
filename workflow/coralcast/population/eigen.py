"""The dominant eigenvalue of a non-negative matrix, with its vector."""

import numpy as np

from coralcast.arrays import Array

_RESIDUAL = 1e-11
_STEPS_BETWEEN_CHECKS = 8
# By then power iteration has cost about as much as the full solver.
_MOST_CHECKS = 300
# Every state starts with a little, or a reducible matrix could hide its dominant part.
_LEAST_SHARE = 1e-6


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
