"""Colonies whose next area follows from their area now: by extension, or by losing tissue."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array, Integers
from coralcast.population.arrivals import Arrival, Years
from coralcast.population.curves import Params, multiplier
from coralcast.population.stages import Stage

Areas = Callable[[Params, Array], Array]
"""From the areas now to the next ones, which are equally likely along a new last axis."""

_LOSSES = (np.arange(32) + 0.5) / 32


@dataclass(frozen=True)
class KnownAreas(Arrival):
    """Each is shared between the two states about it, as `Stage.place` does."""

    areas: Areas
    is_gradual: bool = False
    """Whether part of a year brings that part of the change."""

    def land(
        self, params: Params, sizes: Array, target: Stage, rng: np.random.Generator, years: Years
    ) -> Integers:
        now = target.scale.area_cm2(sizes)
        outcomes = self.areas(params, now)
        drawn = outcomes[np.arange(len(now)), rng.integers(outcomes.shape[1], size=len(now))]
        return target.about(now + years * (drawn - now) if self.is_gradual else drawn, rng)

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
        position = np.interp(areas, target.area_cm2, np.arange(states))
        position = position.reshape(-1, *position.shape[-2:])
        below = np.minimum(position.astype(np.int64), states - 2)
        return below, position - below


def extended(params: Params, area_cm2: Array) -> Array:
    """A round colony adds to its radius. Growth's multiplier scales that extension."""
    gain_cm = params["growth.extension_mm"] / 10 * multiplier(params, "growth")
    areas: Array = np.pi * (np.sqrt(area_cm2 / np.pi) + gain_cm) ** 2
    return areas[..., None]


def after_tissue_loss(params: Params, area_cm2: Array) -> Array:
    least, most = (
        np.asarray(params[f"partial_mortality.{term}"])[..., None]
        for term in ("least_lost", "most_lost")
    )
    areas: Array = area_cm2[:, None] * (1 - least - (most - least) * _LOSSES)
    return areas
