"""Plain weighted sums and moments, for the rates that are not lines on size."""

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.rates.estimates import Estimates
from coralcast.rates.sample import FEWEST_FOR_A_TERM


def totals(found: Estimates, rows: Mask, pooled: Mask, values: Array | float = 1.0) -> Array:
    """[draw, environment]: the sum over `rows`. A `pooled` environment takes every one's rows."""
    sample = found.sample
    member = np.eye(len(sample.environments))[sample.environment]
    member[:, pooled] = 1.0
    return (found.weights * np.where(rows, values, 0.0)) @ member


def too_few(found: Estimates, rows: Mask) -> Mask:
    """The environments that must be pooled with the others for a rate that rests on `rows`."""
    return found.sample.count_by_environment(rows) < FEWEST_FOR_A_TERM


def moments(found: Estimates, rows: Mask) -> tuple[Array, Array, Array]:
    """The mean, sd and skewness of the next size, [draw, 1], with the environments pooled."""
    sizes, weights = found.sample.size_next[rows], found.weights[:, rows]
    count = weights.sum(axis=1, keepdims=True)
    mean = ratio(weights @ sizes[:, None], count)
    second, third = (np.sum(weights * (sizes - mean) ** k, axis=1, keepdims=True) for k in (2, 3))
    second = np.where(second > 1e-18, second, np.nan)
    return mean, np.sqrt(ratio(second, count - 1)), np.sqrt(count) * third / second**1.5


def ratio(above: Array, below: Array) -> Array:
    """NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)
