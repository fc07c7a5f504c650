"""Population vectors carried through sequences of kernels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coralcast.arrays import Array

Schedule = NDArray[np.int8]

# Shares this small count for nothing, and as denormal numbers they would slow every product.
_NEGLIGIBLE = 1e-150


def step_through(
    kernels: Sequence[Array], schedule: Schedule, start: Array, measures: Array
) -> tuple[Array, Array]:
    """Carry `start` along each row of `schedule`, which holds the index of each step's kernel.

    Returns the log of the number of colonies, [row, year]; and for each column of `measures`,
    such as the area of each state, its mean over the colonies, [row, year, measure].
    """
    rows, steps = schedule.shape
    transposed = [np.where(kernel < _NEGLIGIBLE, 0.0, kernel).T for kernel in kernels]
    totals = np.empty((rows, steps + 1))
    means = np.empty((rows, steps + 1, measures.shape[1]))
    shares = np.tile(start, (rows, 1))
    for step in range(steps + 1):
        # Rescaling at each step keeps a century of decline from underflowing.
        total = totals[:, step] = shares.sum(axis=1)
        shares /= np.maximum(total, _NEGLIGIBLE)[:, None]
        shares[shares < _NEGLIGIBLE] = 0.0
        means[:, step] = shares @ measures
        if step < steps:
            for index, kernel in enumerate(transposed):
                chosen = schedule[:, step] == index
                shares[chosen] = shares[chosen] @ kernel
    with np.errstate(divide="ignore"):
        return np.cumsum(np.log(totals), axis=1), means
