"""What a life cycle is made of."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from coralcast.arrays import Array, Integers
from coralcast.population import curves
from coralcast.population.arrivals import Arrival
from coralcast.population.curves import Curve, Params
from coralcast.population.stages import Stage

Part = Literal["P", "H", "F"]


@dataclass(frozen=True)
class Chance:
    """That an event happens within a year; `~chance` is that it does not."""

    event: Curve
    happens: bool = True

    def __call__(self, params: Params, sizes: Array) -> Array:
        chance = self.event(params, sizes)
        return chance if self.happens else 1 - chance

    def __invert__(self) -> "Chance":
        return Chance(self.event, not self.happens)


@dataclass(frozen=True)
class Flow:
    """One term of the kernel: chances × count × arrival."""

    part: Part
    source: Stage
    target: Stage
    chances: tuple[Chance, ...]
    arrival: Arrival
    count: Curve = curves.one

    @property
    def factors(self) -> tuple[Curve, ...]:
        return (*self.chances, self.count)

    def expected(self, params: Params, sizes: Array) -> Array:
        """The colonies that one colony of each size sends along this flow."""
        expected = self.count(params, sizes)
        for chance in self.chances:
            expected = expected * chance(params, sizes)
        return expected


@dataclass(frozen=True)
class Model:
    """A life cycle. Its stages are in order of size, and the first is the mesh."""

    stages: tuple[Stage, ...]
    flows: tuple[Flow, ...]
    early: tuple[Stage, ...] = ()
    """Such as larvae. They have no area, are no colonies, and come last in the vector."""

    @property
    def area_cm2(self) -> Array:
        """The area of one colony in each state."""
        return self._with_early([stage.area_cm2 for stage in self.stages])

    @property
    def edges(self) -> Array:
        """The sizes that bound the states of colonies."""
        return np.concatenate([self.stages[0].edges[:1], *(each.edges[1:] for each in self.stages)])

    @property
    def state_names(self) -> list[str]:
        """The name of each state's stage."""
        return [stage.name for stage in (*self.stages, *self.early) for _ in stage.sizes]

    @property
    def births(self) -> Flow:
        return next(flow for flow in self.flows if flow.part == "F")

    @property
    def settling(self) -> Flow:
        """The flow by which recruits reach the mesh."""
        if not self.early:
            return self.births
        return next(flow for flow in self.flows if flow.source is self.early[-1])

    def offspring(self, params: Params) -> Array:
        """The vector of one new offspring. A batch gives a row for each draw."""
        return self._arriving(self.births, params)

    def recruit(self, params: Params) -> Array:
        """The same for one that has passed any early stages."""
        return self._arriving(self.settling, params)

    def fecundity(self, params: Params) -> Array:
        """The same for the offspring of one colony in each state."""
        vector = self._zeros(params)
        for flow in self.flows:
            if flow.part == "F":
                vector[..., flow.source.states] += flow.expected(params, flow.source.sizes)
        return vector

    def _arriving(self, flow: Flow, params: Params) -> Array:
        vector = self._zeros(params)
        vector[..., flow.target.states] = flow.arrival.shares(params, flow.target)
        return vector

    def _zeros(self, params: Params) -> Array:
        return np.zeros((*np.shape(params["recruitment.settlement"])[:1], len(self.area_cm2)))

    def place(self, area_cm2: Array, weights: Array | float = 1.0) -> Array:
        """The population vector of colonies with these areas."""
        home = self.stage_of(area_cm2)
        return self._with_early(
            [stage.place(area_cm2, weights * (home == i)) for i, stage in enumerate(self.stages)]
        )

    def stage_of(self, area_cm2: Array) -> Integers:
        tops = [stage.edges[-1] for stage in self.stages[:-1]]
        return np.searchsorted(tops, self.stages[0].scale.size(area_cm2))

    def _with_early(self, by_stage: list[Array]) -> Array:
        return np.concatenate([*by_stage, np.zeros(len(self.early))])
