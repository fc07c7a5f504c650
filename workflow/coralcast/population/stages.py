"""The states that a colony can be in."""

from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array


@dataclass(frozen=True)
class Mesh:
    """Equal bins of size, z = ln(area in cm²)."""

    observed: tuple[float, float]
    """The smallest and the largest size that were seen."""
    bins: int
    margin: float = 0.1
    """How far it reaches beyond each of them, as a share of their range."""
    spans: tuple[float, ...] = ()
    """Given sizes, such as the recruits', that must lie inside it."""

    top: float | None = None
    """Where it ends, if a large class takes over there."""

    @property
    def reach(self) -> tuple[float, float]:
        """Its ends, but for `top`."""
        smallest, largest = self.observed
        beyond = self.margin * (largest - smallest)
        ends = [smallest - beyond, largest + beyond]
        # A bin to spare puts a midpoint beyond each given size.
        spare = float(np.ptp([*ends, *self.spans])) / self.bins
        ends += [size + side * spare for size in self.spans for side in (-1, 1)]
        return min(ends), max(ends)

    @property
    def edges(self) -> Array:
        lower, upper = self.reach
        return np.linspace(lower, upper if self.top is None else self.top, self.bins + 1)


@dataclass(frozen=True, eq=False)
class Stage:
    """Consecutive states of the population vector."""

    name: str
    first: int
    """The index of its first state."""
    edges: Array
    sizes: Array

    @classmethod
    def from_mesh(cls, mesh: Mesh) -> "Stage":
        edges = mesh.edges
        return cls("mesh", 0, edges, (edges[:-1] + edges[1:]) / 2)

    @property
    def states(self) -> slice:
        return slice(self.first, self.first + len(self.sizes))

    @property
    def area_cm2(self) -> Array:
        return np.exp(self.sizes)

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
