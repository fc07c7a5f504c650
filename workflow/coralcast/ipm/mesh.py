"""The sizes that a colony can have: the scale of size, the mesh and the stages."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from coralcast.arrays import Array, Integers
from coralcast.notes import Note

UNITS_CM2 = {"mm2": 0.01, "cm2": 1.0, "m2": 10_000.0}

_LN_10 = math.log(10)
# A power of area cannot be negative, though a normal about a line can.
_LEAST_CM2 = 1e-8
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
# In all the classes together. More would cost time, and move no chance by 0.01.
_SIZES_WITHIN = 400
_FINE_BINS = 200


@dataclass(frozen=True)
class Scale:
    """How a colony's area becomes the size, z, on which its rates are lines."""

    kind: Literal["log", "log10", "power"] = "log"
    power: float = 0.0
    unit_cm2: float = 1.0
    """The unit of the area that is transformed."""

    def size(self, area_cm2: ArrayLike) -> Array:
        return self.from_log_area(np.log(area_cm2))

    def area_cm2(self, sizes: ArrayLike) -> Array:
        return np.exp(self.log_area(sizes))

    def from_log_area(self, log_cm2: ArrayLike) -> Array:
        logs: Array = np.asarray(log_cm2, float) - math.log(self.unit_cm2)
        if self.kind == "power":
            return np.exp(self.power * logs)
        return logs / _LN_10 if self.kind == "log10" else logs

    def log_area(self, sizes: ArrayLike) -> Array:
        """ln(area in cm²)"""
        logs: Array = np.asarray(sizes, float)
        if self.kind == "power":
            least = (_LEAST_CM2 / self.unit_cm2) ** self.power
            logs = np.log(np.maximum(logs, least)) / self.power
        elif self.kind == "log10":
            logs = logs * _LN_10
        return logs + math.log(self.unit_cm2)

    def per_log_area(self, sizes: Array) -> Array:
        """dz/d(ln area), at these sizes."""
        logs, step = self.log_area(sizes), 1e-5
        return (self.from_log_area(logs + step) - self.from_log_area(logs - step)) / (2 * step)

    def of_mean_area(self, mean: Array, sd: Array) -> Array:
        """The size of a colony with the mean area of those whose sizes are normal."""
        if self.kind != "power":
            return mean + sd**2 / 2 * (_LN_10 if self.kind == "log10" else 1)
        areas = self.area_cm2(mean[..., None] + sd[..., None] * _NODES)
        return self.size(areas @ _WEIGHTS / _WEIGHTS.sum())

    def formula(self, quantity: str) -> str:
        """Such as ln(area in cm²), for the quantity `area in cm²`."""
        if self.kind == "power":
            return f"({quantity})^{self.power:.4g}"
        return f"{'ln' if self.kind == 'log' else 'log₁₀'}({quantity})"


LOG = Scale()


@dataclass(frozen=True)
class Mesh:
    """Bins of size. They are equal, and follow the sizes that were seen, unless they are set."""

    observed: tuple[float, float]
    """The smallest and the largest size that were seen."""
    bins: int
    margin: float = 0.1
    """How far it reaches beyond each of them, as a share of their range."""
    spans: tuple[float, ...] = ()
    """Given sizes, such as the recruits', that must lie inside it."""
    top: float | None = None
    """Where it ends, if a large class takes over there."""
    scale: Scale = LOG
    midpoints: tuple[float, float] | None = None
    """Those of the first and the last bin, where the study sets them."""
    classes: tuple[float, ...] = ()
    """Every edge, where the study sets them."""
    within: tuple[tuple[float, ...], ...] = ()
    """For each class, equally common sizes over which its rates are averaged. With none, it takes
    the rates at its middle."""

    def integrated(self, first: Array, later: Array) -> "Mesh":
        """With its classes' rates averaged over the census's `first` sizes of transitions.

        A class in which none starts takes the `later` sizes, or else an even spread.
        """
        count, inner = max(_SIZES_WITHIN // self.bins, 10), self.edges[1:-1]
        within = []
        for at, (low, high) in enumerate(pairwise(self.classes)):
            seen = [sizes[np.searchsorted(inner, sizes) == at] for sizes in (first, later)]
            even = low + (high - low) * (np.arange(count) + 0.5) / count
            area_cm2 = np.sort(self.scale.area_cm2(next(filter(len, [*seen, even]))))
            # The mean area of each equal share of the colonies, so that the class keeps its cover.
            below = np.cumsum([0.0, *area_cm2]) / len(area_cm2)
            shares = np.interp(np.linspace(0, 1, count + 1), np.linspace(0, 1, len(below)), below)
            within.append(tuple(np.sort(self.scale.size(count * np.diff(shares))).tolist()))
        return replace(self, within=tuple(within))

    @property
    def without_classes(self) -> "Mesh":
        """The mesh that follows the sizes seen, in place of classes that are integrated."""
        return replace(self, bins=_FINE_BINS, classes=(), within=()) if self.within else self

    @property
    def is_set(self) -> bool:
        return bool(self.midpoints or self.classes)

    @property
    def reach(self) -> tuple[float, float]:
        """Its ends, but for `top`."""
        if self.classes:
            return self.classes[0], self.classes[-1]
        if self.midpoints:
            first, last = self.midpoints
            half = (last - first) / (self.bins - 1) / 2
            return first - half, last + half
        smallest, largest = self.observed
        beyond = self.margin * (largest - smallest)
        ends = [max(smallest - beyond, self._lowest), largest + beyond]
        # A bin to spare puts a midpoint beyond each given size.
        spare = float(np.ptp([*ends, *self.spans])) / self.bins
        ends += [size + side * spare for size in self.spans for side in (-1, 1)]
        return min(ends), max(ends)

    @property
    def edges(self) -> Array:
        if self.classes:
            return np.array(self.classes)
        lower, upper = self.reach
        return np.linspace(lower, upper if self.top is None else self.top, self.bins + 1)

    def with_margin(self, margin: float, most_bins: float = math.inf) -> "Mesh":
        """With bins of the same width, up to `most_bins` of them, and no fewer than it has."""
        same_width = round(self.bins * (1 + 2 * margin) / (1 + 2 * self.margin))
        return replace(self, margin=margin, bins=max(int(min(same_width, most_bins)), self.bins))

    @property
    def halved(self) -> "Mesh":
        """With twice the bins."""
        positions = np.arange(2 * len(self.classes) - 1) / 2
        edges = np.interp(positions, range(len(self.classes)), self.classes) if self.classes else ()
        return replace(self, bins=2 * self.bins, classes=tuple(edges))

    @property
    def _lowest(self) -> float:
        """A margin on a power of area could pass zero, so it stops where that on its log would."""
        if self.scale.kind != "power":
            return -np.inf
        smallest, largest = self.scale.log_area(self.observed)
        return float(self.scale.from_log_area(smallest - self.margin * (largest - smallest)))


@dataclass(frozen=True, eq=False)
class Stage:
    """Consecutive states of the population vector."""

    name: str
    first: int
    """The index of its first state."""
    edges: Array
    sizes: Array
    scale: Scale = LOG
    within: Array | None = None
    """[state, size]: the equally common sizes in each state, where it is a wide class."""
    excess_variance: float = 0.0
    """What its bins add to the variance of a size, over those of the mesh that it stands for."""

    @classmethod
    def from_mesh(cls, mesh: Mesh) -> "Stage":
        edges, scale = mesh.edges, mesh.scale
        if mesh.within:
            within = np.array(mesh.within)
            sizes = scale.size(scale.area_cm2(within).mean(axis=1))
            return cls("mesh", 0, edges, sizes, scale, within)
        return cls("mesh", 0, edges, (edges[:-1] + edges[1:]) / 2, mesh.scale)

    def coarsened(self, bins: int) -> "Stage":
        """With fewer bins, and the same smallest and largest size.

        Rounding to bins of width h adds h²/12 to a variance (Sheppard's correction).
        """
        sizes = np.linspace(self.sizes[0], self.sizes[-1], bins)
        edges = np.concatenate([self.edges[:1], (sizes[1:] + sizes[:-1]) / 2, self.edges[-1:]])
        excess = ((sizes[1] - sizes[0]) ** 2 - (self.sizes[1] - self.sizes[0]) ** 2) / 12
        return replace(self, edges=edges, sizes=sizes, excess_variance=float(excess))

    def sharpened(self, sd: Array) -> Array:
        """The sd that these bins turn into the given one, as far as any does."""
        if not self.excess_variance:
            return sd
        return np.sqrt(np.maximum(sd**2 - self.excess_variance, sd**2 / 4))

    @property
    def states(self) -> slice:
        return slice(self.first, self.first + len(self.sizes))

    @property
    def area_cm2(self) -> Array:
        return self.scale.area_cm2(self.sizes)

    @property
    def points(self) -> Array:
        """The sizes at which rates are worked out, state by state."""
        return self.sizes if self.within is None else self.within.ravel()

    def averaged(self, at_points: Array) -> Array:
        """Each state's mean of values whose last axis is that of `points`."""
        if self.within is None:
            return at_points
        means: Array = at_points.reshape(*at_points.shape[:-1], *self.within.shape).mean(axis=-1)
        return means

    def over_points(self, counts: Array) -> Array:
        """The colonies of each state, along the last axis, shared among its `points`."""
        each = len(self.points) // len(self.sizes)
        return np.repeat(counts / each, each, axis=-1)

    def draw_sizes(self, states: Integers, rng: np.random.Generator) -> Array:
        """A size for a colony in each of these states."""
        if self.within is None:
            return self.sizes[states - self.first]
        return self.within[
            states - self.first, rng.integers(self.within.shape[1], size=len(states))
        ]

    def position(self, area_cm2: Array) -> Array:
        """Among the states: 2.25 is three quarters in state 2, and a quarter in state 3."""
        states = np.arange(len(self.points)) // (len(self.points) // len(self.sizes))
        position: Array = np.interp(area_cm2, self.scale.area_cm2(self.points), states)
        return position

    def home(self, area_cm2: Array) -> Array:
        """The same for a colony that is counted in. A wide class takes the whole of it."""
        if self.within is None:
            return self.position(area_cm2)
        return (self.holding(self.scale.size(area_cm2)) - self.first).astype(float)

    def holding(self, sizes: Array) -> Integers:
        """The state whose bin holds each size, or else the nearest."""
        return self.first + np.searchsorted(self.edges[1:-1], sizes)

    def about(self, area_cm2: Array, rng: np.random.Generator) -> Integers:
        """For each area, one of the two states on either side of it, by the shares of `place`."""
        return self.rounded(self.home(area_cm2), rng)

    def rounded(self, position: Array, rng: np.random.Generator) -> Integers:
        """A state on either side of each position, whose mean is that position."""
        return self.first + np.floor(position + rng.random(len(position))).astype(np.int64)

    def resized(self, counts: Array, factors: Array) -> Array:
        """[row, state]: the colonies of `counts`, once each row's areas are times its factor.

        As in `place`, their number is kept, and so is their area, but at the ends.
        """
        rows, states = counts.shape
        position = self.position(factors[:, None] * self.scale.area_cm2(self.points))
        below = position.astype(np.int64)
        position -= below
        below += (states + 1) * np.arange(rows)[:, None]
        present = counts if self.within is None else self.over_points(counts)
        rising, cells = present * position, rows * (states + 1)
        moved = np.bincount(below.ravel(), (present - rising).ravel(), cells)
        moved[1:] += np.bincount(below.ravel(), rising.ravel(), cells)[:-1]
        resized = np.asarray(moved, float).reshape(rows, -1)[:, :-1]
        return (
            self._drawn_in(resized, position * (1 - position)) if self.excess_variance else resized
        )

    def _drawn_in(self, counts: Array, variances: Array) -> Array:
        """Undo the spread, in bins², that came of sharing colonies between two coarse bins.

        Each bin takes colonies from its neighbours, never all, so as to keep number and area.
        """
        steps = np.diff(self.area_cm2)
        from_below = steps[1:] / (steps[1:] + steps[:-1])
        most = 3.6 * np.minimum(counts[:, :-2], counts[:, 2:])
        taken = variances[:, 1:-1] * np.minimum(counts[:, 1:-1], most)
        counts[:, 1:-1] += taken
        counts[:, :-2] -= taken * from_below
        counts[:, 2:] -= taken * (1 - from_below)
        return counts

    def place(self, area_cm2: Array, weights: Array | float = 1.0) -> Array:
        """Count colonies into the states, keeping both their number and their area.

        Each is shared between the two states on either side of it. One beyond the first or the
        last state goes wholly into that state. A wide class takes the whole of each colony that it
        holds, at the class's mean area.
        """
        count = len(self.sizes)
        position = self.home(area_cm2)
        below = np.floor(position).astype(int)
        share_above = position - below
        counts = np.bincount(below, weights * (1 - share_above), minlength=count + 1)
        counts += np.bincount(below + 1, weights * share_above, minlength=count + 1)
        return counts[:count].astype(float)


@dataclass(frozen=True)
class Start:
    """The colonies alive in the first year. With none, only larvae and outplants come."""

    year: int | None
    """None in a study that has no census, and no file to start from."""
    area_cm2: tuple[float, ...]
    stable: bool = False
    """Whether to spread their cover over the stable sizes of the normal environment."""
    notes: tuple[Note, ...] = ()
    observed_cm2: float = 0.0
    """Its cover at the last census, wherever it starts. The vital rates hold at that cover."""
    weights: tuple[float, ...] = ()
    """How many colonies each stands for, where its taxon was searched for over a smaller area."""
    mean_weight: float = 1.0
    """That of the last census's cover."""
    searched: float = 1.0
    """The area that its site's cover is that of, if the table of effort gives any."""

    @property
    def counts(self) -> Array:
        return np.array(self.weights or [1.0] * len(self.area_cm2))

    @property
    def cover_cm2(self) -> float:
        return float(sum((self.counts * self.area_cm2).tolist()))
