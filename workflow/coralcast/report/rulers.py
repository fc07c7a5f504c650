"""Axes whose positions stand for something else, such as a size's logarithm or a named row."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike, NDArray

from coralcast.arrays import Array


class Ruler(FuncFormatter):
    """It labels the ticks, and tells a figure's CSV what any position means."""

    def __init__(self, label: Callable[[float], str], real: Callable[[Array], ArrayLike]) -> None:
        super().__init__(lambda position, _: label(position))
        self.real = real


def real_values(axis: Axis, positions: ArrayLike) -> NDArray[Any]:
    ruler, at = axis.get_major_formatter(), np.asarray(positions, dtype=float)
    return np.asarray(ruler.real(at)) if isinstance(ruler, Ruler) else at
