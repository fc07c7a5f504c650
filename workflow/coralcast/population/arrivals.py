"""The sizes at which colonies arrive next year, given their own or their parent's size now."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
from scipy.special import ndtr, owens_t

from coralcast.arrays import Array, Integers, Mask
from coralcast.population import normal_bins
from coralcast.population.curves import Curve, Params
from coralcast.population.stages import Stage
from coralcast.study.model import Outside

# A skew-normal cannot be more skewed than 0.9953.
LARGEST_SKEWNESS = 0.99

LOST = -1
"""The state of a colony that left the mesh."""

Years = Array | float

_TRACE = 1e-12
_MOST_REDRAWS = 30


class Arrival:
    def each_binned(self, params: Params, sizes: Array, target: Stage) -> Iterator[Array]:
        """For each draw's kernel: a column that sums to 1 for each size, or one that serves all."""
        return iter(self.shares(params, target).reshape(-1, len(target.sizes), 1))

    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        return next(self.each_binned(params, sizes, target))

    def shares(self, params: Params, target: Stage) -> Array:
        """Of each state, along the last axis, where they do not depend on the size now."""
        raise NotImplementedError

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: Years) -> Array:
        """For whole colonies: a new size for each, after a year or the share `years` of one."""
        raise NotImplementedError

    def land(
        self, params: Params, sizes: Array, target: Stage, rng: np.random.Generator, years: Years
    ) -> Integers:
        """The same as a state for each, with the chances that the kernel has."""
        return target.holding(self.draw(params, sizes, rng, years))

    def worth(
        self, params: Params, sizes: Array, target: Stage, values: Array
    ) -> tuple[Array, Callable[[Params], Array]]:
        """The arrivals' mean of `values` in each draw, and a function that changes as it does."""

        def mean(near: Params) -> Array:
            return np.asarray((values * self.shares(near, target)).sum(axis=-1, keepdims=True))

        return mean(params), mean


@dataclass(frozen=True)
class NormalSizes(Arrival):
    """Normal on the scale of size. By default the tails go into the end bins."""

    mean: Curve
    sd: Curve
    outside: Outside = "end_bins"

    def each_binned(self, params: Params, sizes: Array, target: Stage) -> Iterator[Array]:
        matrices = normal_bins.each_binned(self._edges(target), *self._moments(params, sizes))
        return matrices if self.outside == "end_bins" else map(self._inside, matrices)

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: Years) -> Array:
        return rng.normal(self.mean(params, sizes), self.sd(params, sizes))

    def land(
        self, params: Params, sizes: Array, target: Stage, rng: np.random.Generator, years: Years
    ) -> Integers:
        def is_outside(drawn: Array) -> Mask:
            return (drawn < float(target.edges[0])) | (drawn > float(target.edges[-1]))

        drawn = self.draw(params, sizes, rng, years)
        for _ in range(_MOST_REDRAWS if self.outside == "rescale" else 0):
            if is_outside(drawn).any():
                drawn = np.where(is_outside(drawn), self.draw(params, sizes, rng, years), drawn)
        states = target.holding(drawn)
        return np.where(is_outside(drawn), LOST, states) if self.outside == "lose" else states

    def worth(
        self, params: Params, sizes: Array, target: Stage, values: Array
    ) -> tuple[Array, Callable[[Params], Array]]:
        """Linear in the mean and the sd, so that no parameter needs a matrix of its own."""
        edges, (means, sds) = self._edges(target), self._moments(params, sizes)
        matrices = self.each_binned(params, sizes, target)
        worth = np.array([own @ binned for own, binned in zip(values, matrices, strict=True)])

        def slopes(of: Array) -> Array:
            padded = of if self.outside == "end_bins" else np.pad(of, ((0, 0), (1, 1)))
            return np.array(normal_bins.slopes_of_mean(edges, means, sds, padded))

        both = slopes(values)
        if self.outside == "rescale":
            kept = ndtr((edges[-2] - means) / sds) - ndtr((edges[1] - means) / sds)
            both = (both - worth * slopes(np.ones_like(values))) / np.maximum(kept, _TRACE)
        by_mean, by_sd = both
        return worth, lambda near: by_mean * self.mean(near, sizes) + by_sd * self.sd(near, sizes)

    def _moments(self, params: Params, sizes: Array) -> tuple[Array, Array]:
        return np.atleast_2d(self.mean(params, sizes)), np.atleast_2d(self.sd(params, sizes))

    def _edges(self, target: Stage) -> Array:
        """Where the tails do not stay, each has a bin of its own."""
        if self.outside == "end_bins":
            return target.edges
        return np.pad(target.edges, 1, "reflect", reflect_type="odd")

    def _inside(self, with_tails: Array) -> Array:
        inside = with_tails[1:-1]
        if self.outside == "lose":
            return inside
        # A column that lies wholly outside still has somewhere to go.
        inside[[0, -1]] += _TRACE * with_tails[[0, -1]]
        rescaled: Array = inside / inside.sum(axis=0)
        return rescaled


class Growth(NormalSizes):
    """In part of a year a colony makes that part of its expected change, and of its variance."""

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: Years) -> Array:
        expected = sizes + years * (self.mean(params, sizes) - sizes)
        return rng.normal(expected, np.sqrt(years) * self.sd(params, sizes))


@dataclass(frozen=True)
class SameForAll(Arrival):
    """Whatever the size now: the `mean` and `sd` of `rate`, and its `skewness` if it has one."""

    rate: str

    def shares(self, params: Params, target: Stage) -> Array:
        location, scale, lean = self._skew_normal(params)
        scores = (target.edges[1:-1] - location) / scale
        below = ndtr(scores)
        if np.any(lean):
            below -= 2 * owens_t(scores, lean / np.sqrt(1 - lean**2))
        return np.maximum(normal_bins.between_edges(below.T).T, 0.0)

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: Years) -> Array:
        location, scale, lean = self._skew_normal(params)
        folded, plain = rng.normal(size=(2, len(sizes)))
        drawn: Array = location + scale * (lean * np.abs(folded) + np.sqrt(1 - lean**2) * plain)
        return drawn

    def _skew_normal(self, params: Params) -> tuple[Any, Any, Any]:
        """Location, scale and δ, from the three moments."""
        ratio = np.cbrt(2 * params.get(f"{self.rate}.skewness", 0.0) / (4 - np.pi))
        shift = ratio / np.hypot(1, ratio)
        scale = np.maximum(params[f"{self.rate}.sd"], 1e-9) / np.sqrt(1 - shift**2)
        return params[f"{self.rate}.mean"] - scale * shift, scale, shift * np.sqrt(np.pi / 2)


@dataclass(frozen=True)
class OneSize(Arrival):
    """All at the `mean` of `rate`."""

    rate: str

    def shares(self, params: Params, target: Stage) -> Array:
        """Shared between the two states about it, as `Stage.place` does."""
        states = np.arange(len(target.sizes))
        area_cm2 = target.scale.area_cm2(params[f"{self.rate}.mean"])
        position = np.interp(area_cm2, target.area_cm2, states)
        shares: Array = np.maximum(1 - np.abs(position - states), 0.0)
        return shares

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: Years) -> Array:
        return np.full_like(sizes, params[f"{self.rate}.mean"])

    def land(
        self, params: Params, sizes: Array, target: Stage, rng: np.random.Generator, years: Years
    ) -> Integers:
        return target.about(target.scale.area_cm2(self.draw(params, sizes, rng, years)), rng)


class IntoOneState(Arrival):
    """For a stage that has no sizes to tell apart."""

    def shares(self, params: Params, target: Stage) -> Array:
        return np.ones(1)

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: Years) -> Array:
        return sizes

    def each_binned(self, params: Params, sizes: Array, target: Stage) -> Iterator[Array]:
        return repeat(np.ones((1, 1)))
