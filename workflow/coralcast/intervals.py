"""What `lower` and `upper` mean in every table."""

import numpy as np

from coralcast.arrays import Array

LOWER, UPPER = 0.025, 0.975
NORMAL_LIMIT = 1.959963984540054
HALF_CHI_SQUARE = 1.920729410347062
"""The fall in log-likelihood that bounds a 95% interval."""
FEWEST_DRAWS = 40
"""With fewer, a tail of 2.5% holds less than one draw, and their sd is uncertain by over 11%."""


def limits(values: Array) -> tuple[Array, Array]:
    """The 2.5% and 97.5% points along the first axis; NaN where there are too few draws."""
    enough = values if len(values) >= FEWEST_DRAWS else values[:0]
    return quantile(enough, LOWER), quantile(enough, UPPER)


def quantile(values: Array, share: float) -> Array:
    """Along the first axis, interpolated. Infinite values keep their place in the order.

    It is NaN where any value is, or where there are none.
    """
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    ordered = np.sort(values, axis=0)
    position = share * (len(values) - 1)
    below, above = ordered[int(np.floor(position))], ordered[int(np.ceil(position))]
    with np.errstate(invalid="ignore"):
        between = np.where(below == above, below, below + (position % 1) * (above - below))
    return np.where(np.isnan(ordered[-1]), np.nan, between)
