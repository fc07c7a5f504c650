"""The distributions of next year's size, for survivors, pieces and recruits.

Each is integrated over the bins of the mesh, and can be drawn from for whole colonies. A new
distribution of growth is one subclass of `AboutALine`, and its `shape` in `model.growth_shape`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, ndtr, owens_t

from coralcast.arrays import Array, Integers, Mask
from coralcast.ipm.mesh import Scale, Stage
from coralcast.ipm.rates import Curve, Params, multiplier, one
from coralcast.study.model import Outside

# A skew-normal cannot be more skewed than 0.9953.
LARGEST_SKEWNESS = 0.99

LOST = -1
"""The state of a colony that left the mesh."""

Years = Array | float

_TRACE = 1e-12
_MOST_REDRAWS = 30
_STEPS_OF_THE_ESTIMATE, _STEPS_OF_A_RESAMPLE = 150, 15
# In standard deviations. Up to this width the series is right to about 1e-8 in every bin.
_WIDEST_BIN = 0.25
# In a matrix. With so few, the calls cost more than the sums, and a batch takes one.
_FEW_CELLS = 10_000
# A share of exp(-120) counts for nothing, and smaller ones would slow every product.
_LEAST_LOG = -120.0


class Arrival:
    """The sizes at which colonies arrive next year, given their own or their parent's now."""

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
class AboutALine(Arrival):
    """z′ = mean(z) + sd(z) × ε. By default the tails go into the end bins.

    A subclass gives the distribution of ε, by `below` and `draw_scores`, and fits any parameters
    that it has in `fit`. Kernels, sensitivities, resamples and whole colonies follow from those.
    """

    shape: ClassVar[str]
    """Its word in `model.growth_shape`."""

    mean: Curve
    sd: Curve
    outside: Outside = "end_bins"
    is_gradual: bool = False
    """Whether part of a year brings that part of the expected change, and of its variance."""

    @staticmethod
    def named(shape: str) -> type["AboutALine"]:
        return next(each for each in AboutALine.__subclasses__() if each.shape == shape)

    @staticmethod
    def fit(scores: Array, weights: Array) -> dict[str, Array]:
        """From the residuals ÷ sd and their weights, both [draw, row]: each parameter's [draw].

        They are stored, and read, as `growth_shape.<name>`.
        """
        return {}

    @classmethod
    def aic(cls, scores: Array) -> float:
        """Of its fit to one row of residuals ÷ sd, for `growth_shape: auto`."""
        fitted, step = cls.fit(scores, np.ones_like(scores)), 1e-4
        params = {f"growth_shape.{name}": values[0] for name, values in fitted.items()}
        own = cls(one, one)
        density = (own.below(params, scores + step) - own.below(params, scores - step)) / (2 * step)
        return float(2 * len(fitted) - 2 * np.log(np.maximum(density, _TRACE)).sum())

    @staticmethod
    def of_mean_area(params: Params, scale: Scale, mean: Array, sd: Array) -> Array:
        """The size of a colony with the arrivals' mean area. By default, as if ε were normal."""
        return scale.of_mean_area(mean, sd)

    def below(self, params: Params, scores: Array) -> Array:
        """P(ε ≤ score)."""
        raise NotImplementedError

    def draw_scores(self, params: Params, count: int, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def each_binned(self, params: Params, sizes: Array, target: Stage) -> Iterator[Array]:
        matrices = self._with_tails(params, self._edges(target), *self._moments(params, sizes))
        return matrices if self.outside == "end_bins" else map(self._inside, matrices)

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: Years) -> Array:
        share = years if self.is_gradual else 1.0
        expected = sizes + share * (self.mean(params, sizes) - sizes)
        scores = self.draw_scores(params, len(sizes), rng)
        drawn: Array = expected + np.sqrt(share) * self.sd(params, sizes) * scores
        return drawn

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
        inner = self._edges(target)[1:-1]
        padded = values if self.outside == "end_bins" else np.pad(values, ((0, 0), (1, 1)))

        def mean(near: Params) -> Array:
            means, sds = self._moments(near, sizes)
            total: Array = padded[:, -1:]
            for edge, step in zip(inner, np.diff(padded).T, strict=True):
                total = total - step[:, None] * self.below(near, (edge - means) / sds)
            if self.outside == "rescale":
                first, last = (self.below(near, (edge - means) / sds) for edge in inner[[0, -1]])
                total = total / np.maximum(last - first, _TRACE)
            return total

        return mean(params), mean

    def _with_tails(
        self, params: Params, edges: Array, means: Array, sds: Array
    ) -> Iterator[Array]:
        for draw, (mean, sd) in enumerate(zip(means, sds, strict=True)):
            own = {name: each[draw] if np.ndim(each) else each for name, each in params.items()}
            yield between_edges(self.below(own, (edges[1:-1, None] - mean) / sd))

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


class NormalSizes(AboutALine):
    """ε is standard normal. Its bins and its slopes have quicker forms than the general ones."""

    shape = "normal"

    def below(self, params: Params, scores: Array) -> Array:
        return ndtr(scores)

    def draw_scores(self, params: Params, count: int, rng: np.random.Generator) -> Array:
        return rng.normal(size=count)

    def _with_tails(
        self, params: Params, edges: Array, means: Array, sds: Array
    ) -> Iterator[Array]:
        return each_binned(edges, means, sds)

    def worth(
        self, params: Params, sizes: Array, target: Stage, values: Array
    ) -> tuple[Array, Callable[[Params], Array]]:
        """Linear in the mean and the sd, so that no parameter needs a matrix of its own."""
        edges, (means, sds) = self._edges(target), self._moments(params, sizes)
        matrices = self.each_binned(params, sizes, target)
        worth = np.array([own @ binned for own, binned in zip(values, matrices, strict=True)])

        def slopes(of: Array) -> Array:
            padded = of if self.outside == "end_bins" else np.pad(of, ((0, 0), (1, 1)))
            return np.array(slopes_of_mean(edges, means, sds, padded))

        both = slopes(values)
        if self.outside == "rescale":
            kept = ndtr((edges[-2] - means) / sds) - ndtr((edges[1] - means) / sds)
            both = (both - worth * slopes(np.ones_like(values))) / np.maximum(kept, _TRACE)
        by_mean, by_sd = both
        return worth, lambda near: by_mean * self.mean(near, sizes) + by_sd * self.sd(near, sizes)


class SkewedSizes(AboutALine):
    """ε is a mixture of two normals with mean 0: most colonies grow alike, and some die back.

    The share `tail` has the mean `tail_mean` and the sd `tail_sd`. The rest have the sd `main_sd`.
    """

    shape = "skewed"

    @staticmethod
    def fit(scores: Array, weights: Array) -> dict[str, Array]:
        """By expectation and maximisation. The resamples set out from the estimate's fit."""
        lean = 1.0 if np.sum(scores[0] ** 3) > 0 else -1.0
        start = np.array([[0.2, 0.8], [lean, -lean / 4], [1.5, 0.7]])[:, :, None, None]
        estimate = _two_normals(scores[:1], weights[:1], start, _STEPS_OF_THE_ESTIMATE)
        shares, means, sds = _two_normals(scores, weights, estimate, _STEPS_OF_A_RESAMPLE)[..., 0]
        centre = np.sum(shares * means, axis=0)
        return {
            "tail": shares[0],
            "tail_mean": means[0] - centre,
            "tail_sd": sds[0],
            "main_sd": sds[1],
        }

    @staticmethod
    def _normals(params: Params) -> list[tuple[Any, Any, Any]]:
        """The share, mean and sd of each."""
        tail, mean = params["growth_shape.tail"], params["growth_shape.tail_mean"]
        return [
            (tail, mean, params["growth_shape.tail_sd"]),
            (1 - tail, -mean * tail / (1 - tail), params["growth_shape.main_sd"]),
        ]

    @staticmethod
    def of_mean_area(params: Params, scale: Scale, mean: Array, sd: Array) -> Array:
        return scale.size(
            sum(
                share * scale.area_cm2(scale.of_mean_area(mean + centre * sd, spread * sd))
                for share, centre, spread in SkewedSizes._normals(params)
            )
        )

    def below(self, params: Params, scores: Array) -> Array:
        parts = (share * ndtr((scores - mean) / sd) for share, mean, sd in self._normals(params))
        return np.asarray(sum(parts))

    def draw_scores(self, params: Params, count: int, rng: np.random.Generator) -> Array:
        (tail, tail_mean, tail_sd), (_, main_mean, main_sd) = self._normals(params)
        in_tail, scores = rng.random(count) < tail, rng.normal(size=count)
        drawn: Array = np.where(in_tail, tail_mean + tail_sd * scores, main_mean + main_sd * scores)
        return drawn

    def _with_tails(
        self, params: Params, edges: Array, means: Array, sds: Array
    ) -> Iterator[Array]:
        tails, mains = (
            each_binned(edges, means + centre * sds, spread * sds)
            for _, centre, spread in self._normals(params)
        )
        shares = np.ravel(params["growth_shape.tail"])
        for share, tail, main in zip(shares, tails, mains, strict=True):
            yield main + share * (tail - main)

    def worth(
        self, params: Params, sizes: Array, target: Stage, values: Array
    ) -> tuple[Array, Callable[[Params], Array]]:
        total, near_total = self._mixed_worth(params, sizes, target, values)
        if self.outside != "rescale":
            return total, near_total
        inside, near_inside = self._mixed_worth(params, sizes, target, np.ones_like(values))
        kept = np.maximum(inside, _TRACE)
        return (
            total / kept,
            lambda near: (near_total(near) - total / kept * near_inside(near)) / kept,
        )

    def _mixed_worth(
        self, params: Params, sizes: Array, target: Stage, values: Array
    ) -> tuple[Array, Callable[[Params], Array]]:
        """Before any rescaling, which is of the mixture and not of each normal."""
        (tail, near_tail), (main, near_main) = (
            self._normal(at).worth(params, sizes, target, values) for at in range(2)
        )
        share = params["growth_shape.tail"]
        return (
            main + share * (tail - main),
            lambda near: (
                near["growth_shape.tail"] * (tail - main)
                + share * near_tail(near)
                + (1 - share) * near_main(near)
            ),
        )

    def _normal(self, at: int) -> NormalSizes:
        return NormalSizes(
            lambda params, z: (
                self.mean(params, z) + self._normals(params)[at][1] * self.sd(params, z)
            ),
            lambda params, z: self._normals(params)[at][2] * self.sd(params, z),
            "lose" if self.outside == "rescale" else self.outside,
        )


def _two_normals(scores: Array, weights: Array, start: Array, steps: int) -> Array:
    """[share, mean or sd; normal; draw; 1]. Each is given one more score of variance 1, and so
    cannot close in on a single colony."""
    shares, means, sds = start
    for _ in range(steps):
        logs = np.log(shares / sds) - ((scores - means) / sds) ** 2 / 2
        in_first = expit(logs[0] - logs[1])
        own = weights * np.stack([in_first, 1 - in_first])
        counts = own.sum(axis=-1, keepdims=True) + 1
        means = np.sum(own * scores, axis=-1, keepdims=True) / counts
        sds = np.sqrt((np.sum(own * (scores - means) ** 2, axis=-1, keepdims=True) + 1) / counts)
        shares = counts / counts.sum(axis=0)
    return np.stack([shares, means, sds])


@dataclass(frozen=True)
class SameForAll(Arrival):
    """Whatever the size now: the `mean` and `sd` of `rate`, and its `skewness` if it has one."""

    rate: str

    def shares(self, params: Params, target: Stage) -> Array:
        location, scale, lean = self._skew_normal(params, target.sharpened)
        scores = (target.edges[1:-1] - location) / scale
        below = ndtr(scores)
        if np.any(lean):
            below -= 2 * owens_t(scores, lean / np.sqrt(1 - lean**2))
        return np.maximum(between_edges(below.T).T, 0.0)

    def draw(self, params: Params, sizes: Array, rng: np.random.Generator, years: Years) -> Array:
        location, scale, lean = self._skew_normal(params)
        folded, plain = rng.normal(size=(2, len(sizes)))
        drawn: Array = location + scale * (lean * np.abs(folded) + np.sqrt(1 - lean**2) * plain)
        return drawn

    def _skew_normal(
        self, params: Params, sd: Callable[[Any], Any] = np.asarray
    ) -> tuple[Any, Any, Any]:
        """Location, scale and δ, from the three moments."""
        ratio = np.cbrt(2 * params.get(f"{self.rate}.skewness", 0.0) / (4 - np.pi))
        shift = ratio / np.hypot(1, ratio)
        scale = np.maximum(sd(params[f"{self.rate}.sd"]), 1e-9) / np.sqrt(1 - shift**2)
        return params[f"{self.rate}.mean"] - scale * shift, scale, shift * np.sqrt(np.pi / 2)


@dataclass(frozen=True)
class OneSize(Arrival):
    """All at the `mean` of `rate`."""

    rate: str

    def shares(self, params: Params, target: Stage) -> Array:
        """Shared between the two states about it, as `Stage.place` does."""
        states = np.arange(len(target.sizes))
        position = target.home(target.scale.area_cm2(params[f"{self.rate}.mean"]))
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


Areas = Callable[[Params, Array], Array]
"""From the areas now to the next ones, which are equally likely along a new last axis."""

_LOSSES = (np.arange(32) + 0.5) / 32


@dataclass(frozen=True)
class KnownAreas(Arrival):
    """The next area follows from the area now: by extension, or by losing tissue.

    Each is shared between the two states about it, so as to keep its area.
    """

    areas: Areas
    is_gradual: bool = False
    """Whether part of a year brings that part of the change."""

    def land(
        self, params: Params, sizes: Array, target: Stage, rng: np.random.Generator, years: Years
    ) -> Integers:
        now = target.scale.area_cm2(sizes)
        outcomes = self.areas(params, now)
        drawn = outcomes[np.arange(len(now)), rng.integers(outcomes.shape[1], size=len(now))]
        reached = now + years * (drawn - now) if self.is_gradual else drawn
        return target.rounded(target.position(reached), rng)

    def each_binned(self, params: Params, sizes: Array, target: Stage) -> Iterator[Array]:
        columns, cells = np.arange(len(sizes))[:, None], len(target.sizes) * len(sizes)
        for below, above in zip(*self._positions(params, sizes, target), strict=True):
            at = (below * len(sizes) + columns).ravel()
            counts = np.bincount(at, 1 - above.ravel(), cells)
            counts += np.bincount(at + len(sizes), above.ravel(), cells)
            yield counts.reshape(-1, len(sizes)) / above.shape[1]

    def worth(
        self, params: Params, sizes: Array, target: Stage, values: Array
    ) -> tuple[Array, Callable[[Params], Array]]:
        draws = np.arange(len(values))[:, None, None]

        def mean(near: Params) -> Array:
            below, above = self._positions(near, sizes, target)
            between: Array = (1 - above) * values[draws, below] + above * values[draws, below + 1]
            return np.asarray(between.mean(axis=-1))

        return mean(params), mean

    def _positions(self, params: Params, sizes: Array, target: Stage) -> tuple[Integers, Array]:
        """[draw, size, outcome]: the state below, and the share that goes to the one above it."""
        areas, states = self.areas(params, target.scale.area_cm2(sizes)), len(target.sizes)
        position = target.position(areas)
        position = position.reshape(-1, *position.shape[-2:])
        below = np.minimum(position.astype(np.int64), states - 2)
        return below, position - below


def extended(params: Params, area_cm2: Array) -> Array:
    """A round colony adds to its radius. Growth's multiplier scales that extension."""
    gain_cm = params["growth.extension_mm"] / 10 * multiplier(params, "growth")
    areas: Array = np.pi * (np.sqrt(area_cm2 / np.pi) + gain_cm) ** 2
    return areas[..., None]


def after_tissue_loss(params: Params, area_cm2: Array) -> Array:
    """The share of its area that a colony loses is uniform between the least and the most."""
    least, most = (
        np.asarray(params[f"partial_mortality.{term}"])[..., None]
        for term in ("least_lost", "most_lost")
    )
    areas: Array = area_cm2[:, None] * (1 - least - (most - least) * _LOSSES)
    return areas


# Normal distributions integrated over bins, which is most of the cost of a kernel.


def each_binned(edges: Array, means: Array, sds: Array) -> Iterator[Array]:
    """For each row of `means` and `sds`, a matrix whose columns sum to 1, tails included.

    A bin of width h about the score m holds h φ(m) exp[h²(m² − 1)/24 − h⁴(m⁴ + 4m² − 2)/2880 …].
    The logarithm is a polynomial in the bin's size, so one small product and one exp give all the
    bins, ten times faster than the distribution function does. Unequal bins need that.
    """
    if len(edges) * means.shape[1] <= _FEW_CELLS:
        yield from exactly_binned(edges[:, None], means, sds).swapaxes(0, 1)
        return
    centre, step = edges.mean(), edges[1] - edges[0]
    powers = np.vander((edges[:-1] + edges[1:]) / 2 - centre, 5, increasing=True)
    wide = (step > _WIDEST_BIN * sds) | (np.ptp(np.diff(edges)) > 1e-9 * step)
    polynomials = _polynomials(means - centre, np.maximum(sds, step / _WIDEST_BIN), step)
    first, last = ndtr((edges[1] - means) / sds), ndtr((means - edges[-2]) / sds)
    ones = np.ones(len(powers))
    for draw, exact in enumerate(wide):
        if np.count_nonzero(exact) > 0.8 * len(exact):
            yield exactly_binned(edges, means[draw], sds[draw])
            continue
        shares = powers @ polynomials[draw]
        np.exp(np.maximum(shares, _LEAST_LOG, out=shares), out=shares)
        shares[0], shares[-1] = first[draw], last[draw]
        if exact.any():
            shares[:, exact] = exactly_binned(edges, means[draw, exact], sds[draw, exact])
        shares *= 1 / (ones @ shares)
        yield shares


def exactly_binned(edges: Array, means: Array, sds: Array) -> Array:
    return between_edges(ndtr((edges[1:-1, None] - means) / sds))


def between_edges(below: Array) -> Array:
    """From a distribution function at the inner edges, to each bin's share."""
    shares = np.empty((len(below) + 1, *below.shape[1:]))
    np.subtract(below[1:], below[:-1], out=shares[1:-1])
    shares[0], shares[-1] = below[0], 1 - below[-1]
    return shares


def slopes_of_mean(edges: Array, means: Array, sds: Array, values: Array) -> tuple[Array, Array]:
    """How the arrivals' mean of `values` moves with `means` and `sds`. All have a row a draw."""
    centre = edges.mean()
    inner, means, precisions = edges[1:-1] - centre, means - centre, sds**-2.0
    powers, steps = np.vander(inner, 3, increasing=True), np.diff(values)
    polynomials = (
        np.stack([-(means**2) / 2, means, np.full_like(means, -0.5)], 1) * precisions[:, None]
    )
    weights = np.stack([steps, steps * inner], axis=1)
    sums = np.empty((len(means), 2, means.shape[1]))
    for draw, polynomial in enumerate(polynomials):
        logs = powers @ polynomial
        sums[draw] = weights[draw] @ np.exp(np.clip(logs, _LEAST_LOG, 0.0, out=logs), out=logs)
    scale = np.sqrt(2 * np.pi) * sds
    return sums[:, 0] / scale, (sums[:, 1] - means * sums[:, 0]) / (scale * sds)


def _polynomials(means: Array, sds: Array, step: float) -> Array:
    """[draw, power, column]: the log of a bin's share, as a polynomial in its size."""
    h2 = (step / sds) ** 2
    constant = np.log(h2 / (2 * np.pi)) / 2 - h2 / 24 + h2 * h2 / 1440
    square, fourth = (h2 / 24 - h2 * h2 / 720 - 0.5) / sds**2, -h2 * h2 / 2880 / (sds * sds) ** 2
    m2 = means * means
    terms = [
        constant + m2 * (square + fourth * m2),
        -means * (2 * square + 4 * fourth * m2),
        square + 6 * fourth * m2,
        -4 * fourth * means,
        fourth,
    ]
    return np.stack(terms, axis=1)
