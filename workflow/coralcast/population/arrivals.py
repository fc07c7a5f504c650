"""The sizes at which colonies arrive next year, given their own or their parent's size now."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, owens_t

from coralcast.arrays import Array
from coralcast.population.curves import Curve, Params
from coralcast.population.stages import Stage

# A skew-normal cannot be more skewed than 0.9953.
LARGEST_SKEWNESS = 0.99


class Arrival:
    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        """For the kernel: a column that sums to 1 for each size, or one that serves them all."""
        raise NotImplementedError

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: float) -> Array:
        """For whole colonies: a new size for each, after a year or the share `years` of one."""
        raise NotImplementedError

    def worth(
        self, params: Params, sizes: Array, target: Stage, values: Array
    ) -> Callable[[Params], Array]:
        """A function that changes, near `params`, as the arrivals' mean of `values` does."""
        return lambda near: values @ self.binned(near, sizes, target)


@dataclass(frozen=True)
class NormalSizes(Arrival):
    """Normal on the scale of size. The tails go into the end bins, so that no colony is lost."""

    mean: Curve
    sd: Curve

    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        scores = self._scores(params, sizes, target)
        return _between_edges(ndtr(scores, out=scores))

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: float) -> Array:
        return rng.normal(self.mean(params, sizes), self.sd(params, sizes))

    def worth(
        self, params: Params, sizes: Array, target: Stage, values: Array
    ) -> Callable[[Params], Array]:
        """Linear in the mean and the sd, so that no parameter needs a matrix of its own."""
        scores = self._scores(params, sizes, target)
        # The floor keeps denormal numbers, which are slow, out of the products.
        density = np.exp(np.maximum(-0.5 * scores * scores, -200.0))
        steps, scale = np.diff(values), np.sqrt(2 * np.pi) * self.sd(params, sizes)
        by_mean, by_sd = steps @ density / scale, steps @ (density * scores) / scale
        return lambda near: by_mean * self.mean(near, sizes) + by_sd * self.sd(near, sizes)

    def _scores(self, params: Params, sizes: Array, target: Stage) -> Array:
        scores: Array = target.edges[1:-1, None] - self.mean(params, sizes)
        scores /= self.sd(params, sizes)
        return scores


class Growth(NormalSizes):
    """In part of a year a colony makes that part of its expected change, and of its variance."""

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: float) -> Array:
        expected = sizes + years * (self.mean(params, sizes) - sizes)
        return rng.normal(expected, np.sqrt(years) * self.sd(params, sizes))


@dataclass(frozen=True)
class SameForAll(Arrival):
    """Whatever the size now: the `mean` and `sd` of `rate`, and its `skewness` if it has one."""

    rate: str

    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        location, scale, lean = self._skew_normal(params)
        scores = (target.edges[1:-1, None] - location) / scale
        below = ndtr(scores)
        if lean:
            below -= 2 * owens_t(scores, lean / np.sqrt(1 - lean**2))
        return np.maximum(_between_edges(below), 0.0)

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: float) -> Array:
        location, scale, lean = self._skew_normal(params)
        folded, plain = rng.normal(size=(2, len(sizes)))
        drawn: Array = location + scale * (lean * np.abs(folded) + np.sqrt(1 - lean**2) * plain)
        return drawn

    def _skew_normal(self, params: Params) -> tuple[float, float, float]:
        """Location, scale and δ, from the three moments."""
        ratio = np.cbrt(2 * params.get(f"{self.rate}.skewness", 0.0) / (4 - np.pi))
        shift = ratio / np.hypot(1, ratio)
        scale = max(params[f"{self.rate}.sd"], 1e-9) / np.sqrt(1 - shift**2)
        return params[f"{self.rate}.mean"] - scale * shift, scale, shift * np.sqrt(np.pi / 2)


@dataclass(frozen=True)
class OneSize(Arrival):
    """All at the `mean` of `rate`."""

    rate: str

    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        return target.place(np.exp([params[f"{self.rate}.mean"]]))[:, None]

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: float) -> Array:
        return np.full_like(sizes, params[f"{self.rate}.mean"])


class IntoOneState(Arrival):
    """For a stage that has no sizes to tell apart."""

    def binned(self, params: Params, sizes: Array, target: Stage) -> Array:
        return np.ones((1, 1))


def _between_edges(below: Array) -> Array:
    """From a distribution function at the inner edges, to each bin's share."""
    shares = np.empty((len(below) + 1, below.shape[1]))
    np.subtract(below[1:], below[:-1], out=shares[1:-1])
    shares[0], shares[-1] = below[0], 1 - below[-1]
    return shares
