"""What `lower` and `upper` mean in every table, and Tukey's p."""

import math

import numpy as np
from scipy.special import ndtr

from coralcast.arrays import Array

LOWER, UPPER = 0.025, 0.975
NORMAL_LIMIT = 1.959963984540054
HALF_CHI_SQUARE = 1.920729410347062
"""The fall in log-likelihood that bounds a 95% interval."""
FEWEST_DRAWS = 40
"""With fewer, a tail of 2.5% holds less than one draw, and their sd is uncertain by over 11%."""


def limits(values: Array) -> tuple[Array, Array]:
    """The 2.5% and 97.5% points along the first axis; NaN where there are too few draws."""
    return median_with_limits(values)[1:]


def median_with_limits(values: Array) -> tuple[Array, Array, Array]:
    ordered = np.sort(values, axis=0)
    enough = ordered if len(values) >= FEWEST_DRAWS else ordered[:0]
    return _at(ordered, 0.5), _at(enough, LOWER), _at(enough, UPPER)


def quantile(values: Array, share: float) -> Array:
    """Along the first axis, interpolated. Infinite values keep their place in the order.

    It is NaN where any value is, or where there are none.
    """
    return _at(np.sort(values, axis=0), share)


def _at(ordered: Array, share: float) -> Array:
    if not len(ordered):
        return np.full(ordered.shape[1:], np.nan)
    position = share * (len(ordered) - 1)
    below, above = ordered[math.floor(position)], ordered[math.ceil(position)]
    with np.errstate(invalid="ignore"):
        between = np.where(below == above, below, below + (position % 1) * (above - below))
    return np.where(np.isnan(ordered[-1]), np.nan, between)


def tukey_p(score: float, means: int, df: float) -> float:
    """Of a difference between two of several means, which is `score` times its standard error.

    It is the tail of the studentized range. scipy.stats has that, but takes a second to import.
    """
    df, z = min(df, 1e8), np.linspace(-9, 21, 301)
    reach = 9 / np.sqrt(2 * df)
    log_sds = np.linspace(-reach - 25 / df, reach, 400)
    weights = np.exp(df * (log_sds - np.expm1(2 * log_sds) / 2))
    within = ndtr(z) - ndtr(z - np.sqrt(2) * abs(score) * np.exp(log_sds)[:, None])
    # z is the largest of the means, and some other lies further than the range below it.
    largest = np.exp(-(z**2) / 2)
    beyond = (ndtr(z) ** (means - 1) - within ** (means - 1)) @ largest
    return float(weights @ beyond / weights.sum() / (ndtr(z) ** (means - 1) @ largest))
