"""One population's data and model, as its figures read them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.population.analysis import Analysis
from coralcast.population.curves import Params
from coralcast.population.draws import Draws
from coralcast.population.flows import Flow, Model, Part
from coralcast.population.kernel import Kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.population.scale import Scale
from coralcast.rates.fit import Fit
from coralcast.rates.measurements import Rows
from coralcast.rates.rescaling import as_one_year
from coralcast.rates.sample import Sample
from coralcast.report.looks import Look, environment_looks
from coralcast.study.environments import Environment
from coralcast.study.size_words import AREA, SizeWords

BAND_RESAMPLES = 300
"""More would slow the drawing, and hardly move a band."""

_SIZE_CLASSES = 20
_CURVE_POINTS = 80


@dataclass(frozen=True, eq=False)
class Population:
    transitions: pd.DataFrame
    fit: Fit
    draws: Draws
    kernels: dict[str, Kernel]
    words: SizeWords = AREA
    tables: Mapping[str, Rows] = field(default_factory=dict)
    """Those beside the census, by the rate that each gives."""

    @property
    def scale(self) -> Scale:
        return self.fit.form.scale

    def is_given(self, rate: str) -> bool:
        """Whether the study states all of its terms."""
        sources = self.fit.sources.values()
        own = {each[name] for each in sources for name in each if name.startswith(f"{rate}.")}
        return {source for source in own if not source.startswith("like ")} == {"given"}

    def as_fitted(self, environment: str) -> Params:
        params = self.fit.parameters[environment]
        return {name: value for name, value in params.items() if not name.endswith(".multiplier")}

    def size_label(self, which: str = "") -> str:
        """For an axis, such as "Area next year (cm²)"."""
        return self.words.with_unit(f"{self.words.size.capitalize()} {which}".rstrip())

    @cached_property
    def model(self) -> Model:
        return life_cycle(self.fit.form)

    @cached_property
    def analyses(self) -> dict[str, Analysis]:
        return {environment: Analysis(kernel) for environment, kernel in self.kernels.items()}

    @cached_property
    def surveyed(self) -> Sample:
        seen = self.transitions["environment"].unique()
        return Sample.of(self.transitions, dict.fromkeys(seen, Environment()), self.scale)

    @property
    def rescaled(self) -> bool:
        """Whether the intervals were made to look like one year before fitting."""
        return any("survival.power" in params for params in self.fit.parameters.values())

    @cached_property
    def sample(self) -> Sample:
        """The same rows as `surveyed`, as the fit saw them."""
        sample = as_one_year(self.surveyed)[0] if self.rescaled else self.surveyed
        top = self.fit.form.mesh.top
        return sample if top is None else replace(sample, threshold=top)

    @cached_property
    def looks(self) -> dict[str, Look]:
        return environment_looks(self.fit.parameters)

    @property
    def edges(self) -> Array:
        """The sizes that bound the states."""
        return self.model.edges

    @property
    def colony_states(self) -> slice:
        """All but the early stages."""
        return slice(len(self.edges) - 1)

    @property
    def mesh_sizes(self) -> Array:
        """Where to draw a curve of the mesh."""
        mesh = self.fit.form.mesh
        smallest, largest = mesh.midpoints or mesh.observed
        return np.linspace(smallest, min(largest, self.sample.threshold), _CURVE_POINTS)

    @property
    def large_sizes(self) -> Array:
        """The same for the large class, whose rates are level."""
        return np.array([self.sample.threshold, self.fit.form.mesh.observed[1]])

    @property
    def class_edges(self) -> Array:
        """Wide enough to show a census's sizes beside the model's. The large class is one."""
        if self.fit.form.mesh.classes:
            return self.edges
        mesh, *above = self.model.stages
        on_mesh = np.linspace(mesh.edges[0], mesh.edges[-1], _SIZE_CLASSES + 1)
        return np.append(on_mesh, [stage.edges[-1] for stage in above])

    def in_classes(self, by_state: Array) -> Array:
        below = np.concatenate([[0.0], np.cumsum(by_state[self.colony_states])])
        at_edges: Array = np.interp(self.class_edges, self.edges[: len(below)], below)
        return np.diff(at_edges)

    def flow(self, part: Part, source: str = "mesh", target: str = "mesh") -> Flow:
        return next(
            flow
            for flow in self.model.flows
            if (flow.part, flow.source.name, flow.target.name) == (part, source, target)
        )

    @property
    def settling(self) -> Flow:
        """The flow by which recruits reach the mesh."""
        early = self.model.early
        return self.flow("P", early[-1].name) if early else self.model.births

    def by_environment(self, rows: Mask) -> dict[str, Mask]:
        """These rows of the sample, split among the environments that have any."""
        sample = self.sample
        split = {
            name: rows & (sample.environment == index)
            for index, name in enumerate(sample.environments)
        }
        return {name: own for name, own in split.items() if own.any()}

    def limits(
        self, environment: str, outcome: Callable[[Params], Array], positive: bool = False
    ) -> tuple[Array, Array]:
        """The 95% limits of an outcome over the first resamples."""
        draws = range(min(len(self.draws), BAND_RESAMPLES + 1))
        outcomes = [outcome(self.draws.params(environment, draw)) for draw in draws]
        return self.draws.interval(np.array(outcomes), positive=positive)
