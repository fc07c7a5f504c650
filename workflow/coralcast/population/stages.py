"""The states that a colony can be in."""

from dataclasses import dataclass, replace

import numpy as np

from coralcast.arrays import Array, Integers
from coralcast.population.scale import LOG, Scale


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

    @classmethod
    def from_mesh(cls, mesh: Mesh) -> "Stage":
        edges = mesh.edges
        return cls("mesh", 0, edges, (edges[:-1] + edges[1:]) / 2, mesh.scale)

    @property
    def states(self) -> slice:
        return slice(self.first, self.first + len(self.sizes))

    @property
    def area_cm2(self) -> Array:
        return self.scale.area_cm2(self.sizes)

    def holding(self, sizes: Array) -> Integers:
        """The state whose bin holds each size, or else the nearest."""
        return self.first + np.searchsorted(self.edges[1:-1], sizes)

    def about(self, area_cm2: Array, rng: np.random.Generator) -> Integers:
        """For each area, one of the two states on either side of it, by the shares of `place`."""
        position = np.interp(area_cm2, self.area_cm2, np.arange(len(self.sizes)))
        return self.first + np.floor(position + rng.random(len(position))).astype(np.int64)

    def place(self, area_cm2: Array, weights: Array | float = 1.0) -> Array:
        """Count colonies into the states, keeping both their number and their area.

        Each is shared between the two states on either side of it. One beyond the first or the
        last state goes wholly into that state.
        """
        count = len(self.sizes)
        position = np.interp(area_cm2, self.area_cm2, np.arange(count))
        below = np.floor(position).astype(int)
        share_above = position - below
        counts = np.bincount(below, weights * (1 - share_above), minlength=count + 1)
        counts += np.bincount(below + 1, weights * share_above, minlength=count + 1)
        return counts[:count].astype(float)
