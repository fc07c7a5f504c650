"""The sizes at which colonies arrive next year, given their own or their parent's size now."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from coralcast.arrays import Array
from coralcast.population.curves import Curve, Params
from coralcast.population.stages import Stage


class Arrival(Protocol):
    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        """A column that sums to 1 for each size, or one column that serves them all."""


@dataclass(frozen=True)
class NormalSizes:
    """Normal on the scale of size. The tails go into the end bins, so that no colony is lost."""

    mean: Curve
    sd: Curve

    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        below = np.zeros((len(target.edges), len(sizes)))
        inner = below[1:-1]
        np.subtract(target.edges[1:-1, None], self.mean(params, sizes), out=inner)
        inner /= self.sd(params, sizes)
        ndtr(inner, out=inner)
        below[-1] = 1.0
        return np.diff(below, axis=0)


@dataclass(frozen=True)
class OneSize:
    """All at the size that the parameter `size` gives."""

    size: str

    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        return target.place(np.exp([params[self.size]]))[:, None]


@dataclass(frozen=True)
class ForAllSizes:
    """An arrival that is the same from every size, and so is worked out once."""

    arrival: Arrival

    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        return self.arrival.binned(params, sizes[:1], target)
