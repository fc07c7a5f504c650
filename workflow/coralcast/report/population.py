"""One population's data and model, as its figures read them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.population.curves import Params
from coralcast.population.draws import Draws
from coralcast.population.kernel import Kernel
from coralcast.population.life_cycle import Flow, Model, Part, life_cycle
from coralcast.rates.fit import Fit
from coralcast.rates.sample import Sample
from coralcast.report.looks import Look, environment_looks
from coralcast.study.environments import Environment

SIZE_NOW = "Area now (cm²)"
SIZE_NEXT = "Area next year (cm²)"

_SIZE_CLASSES = 20


@dataclass(frozen=True, eq=False)
class Population:
    transitions: pd.DataFrame
    fit: Fit
    draws: Draws
    kernels: dict[str, Kernel]

    @cached_property
    def model(self) -> Model:
        return life_cycle(self.fit.form)

    @cached_property
    def sample(self) -> Sample:
        seen = self.transitions["environment"].unique()
        return Sample.of(self.transitions, dict.fromkeys(seen, Environment()))

    @cached_property
    def looks(self) -> dict[str, Look]:
        return environment_looks(self.fit.parameters)

    @property
    def edges(self) -> Array:
        """The sizes that bound the states."""
        stages = self.model.stages
        return np.concatenate([stages[0].edges[:1], *(stage.edges[1:] for stage in stages)])

    @property
    def class_edges(self) -> Array:
        """Classes that are wide enough to show a census's sizes beside the model's."""
        return np.linspace(self.edges[0], self.edges[-1], _SIZE_CLASSES + 1)

    def in_classes(self, by_state: Array) -> Array:
        below = np.concatenate([[0.0], np.cumsum(by_state)])
        at_edges: Array = np.interp(self.class_edges, self.edges[: len(below)], below)
        return np.diff(at_edges)

    def flow(self, part: Part) -> Flow:
        """The one from the mesh to the mesh."""
        mesh = self.model.stages[0]
        return next(
            flow
            for flow in self.model.flows
            if flow.part == part and flow.source is mesh and flow.target is mesh
        )

    def by_environment(self, rows: Mask) -> dict[str, Mask]:
        """These rows of the sample, split among the environments that have any."""
        sample = self.sample
        split = {
            name: rows & (sample.environment == index)
            for index, name in enumerate(sample.environments)
        }
        return {name: own for name, own in split.items() if own.any()}

    def limits(self, environment: str, outcome: Callable[[Params], Array]) -> tuple[Array, Array]:
        """The 95% limits of an outcome over the resamples."""
        each = (self.draws.params(environment, draw) for draw in range(len(self.draws)))
        return self.draws.interval(np.array([outcome(params) for params in each]))
