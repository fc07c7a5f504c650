"""Population vectors carried through sequences of kernels."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from coralcast.arrays import Array

Schedule = NDArray[np.int16]

# Shares this small count for nothing, and as denormal numbers they would slow every product.
NEGLIGIBLE = 1e-150
_MOST_ROWS_ONE_BY_ONE = 24
# Rescaling this often keeps a century of decline from underflowing.
_MOST_STEPS_AT_ONCE = 6


def step_through(
    kernels: Sequence[Array], schedule: Schedule, start: Array, measures: Array
) -> tuple[Array, Array]:
    """Carry `start` along each row of `schedule`, which holds the index of each step's kernel.

    Returns the log of the number of colonies, [row, year]; and for each column of `measures`,
    such as the area of each state, its mean over the colonies, [row, year, measure].
    """
    counted = np.column_stack([np.ones(len(start)), measures])
    flushed = [kernel * (kernel >= NEGLIGIBLE) for kernel in kernels]
    carry = _one_by_one if len(schedule) <= _MOST_ROWS_ONE_BY_ONE else _in_leaps
    sums, scales = carry(flushed, schedule, start, counted)
    totals = sums[..., :1]
    with np.errstate(divide="ignore"):
        log_colonies = np.log(totals[..., 0]) + np.cumsum(np.log(scales), axis=1)
    return log_colonies, sums[..., 1:] / np.where(totals > 0, totals, 1.0)


def _one_by_one(
    kernels: Sequence[Array], schedule: Schedule, start: Array, measures: Array
) -> tuple[Array, Array]:
    """The sums of `measures` in each year, and what was divided out just before that year."""
    rows, steps = schedule.shape
    vectors, scales = np.empty((rows, steps + 1, len(start))), np.ones((rows, steps + 1))
    vectors[:, 0] = start
    for years, own, indexes in zip(vectors, scales, schedule.tolist(), strict=True):
        vector = start
        for step, index in enumerate(indexes):
            if not step % _MOST_STEPS_AT_ONCE:
                own[step + 1] = total = vector.sum() or 1.0
                vector = vector / total
            vector = np.dot(kernels[index], vector, out=years[step + 1])
    return vectors @ measures, scales


def _in_leaps(
    kernels: Sequence[Array], schedule: Schedule, start: Array, measures: Array
) -> tuple[Array, Array]:
    """The same, several years at a time. Rows that meet the same run of years share its product."""
    (rows, steps), (states, count) = schedule.shape, measures.shape
    length = _cheapest_leap(len(kernels), rows * steps, states)

    @cache
    def leap(run: tuple[int, ...]) -> Array:
        """From a row vector to the measures in each year of the run, and to the last vector."""
        kernel = kernels[run[-1]].T
        if len(run) == 1:
            return np.hstack([kernel @ measures, kernel])
        before = leap(run[:-1])
        product = before[:, -states:] @ kernel
        return np.hstack([before[:, :-states], product @ measures, product])

    sums, scales = np.empty((rows, steps + 1, count)), np.ones((rows, steps + 1))
    sums[:, 0], vectors = start @ measures, np.tile(start, (rows, 1))
    for first in range(0, steps, length):
        runs = schedule[:, first : first + length]
        totals = scales[:, first + 1] = np.where(sums[:, first, 0] > 0, sums[:, first, 0], 1.0)
        codes = runs @ len(kernels) ** np.arange(runs.shape[1])
        for code in np.unique(codes):
            own = np.flatnonzero(codes == code)
            reached = (vectors[own] / totals[own, None]) @ leap(tuple(runs[own[0]].tolist()))
            years = slice(first + 1, first + 1 + runs.shape[1])
            sums[own, years] = reached[:, :-states].reshape(len(own), -1, count)
            vectors[own] = reached[:, -states:]
    leap.cache_clear()
    return sums, scales


def _cheapest_leap(kernels: int, row_steps: int, states: int) -> int:
    """A product of two kernels costs as much as one step of as many rows as they have states."""

    def cost(length: int) -> float:
        products = sum(kernels**years for years in range(2, length + 1))
        return float(row_steps / length + 2 * states * products)

    return min(range(1, _MOST_STEPS_AT_ONCE + 1), key=cost)
