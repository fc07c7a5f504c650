"""The one place where a model's options become stages and flows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from coralcast.arrays import Array
from coralcast.population import curves
from coralcast.population.arrivals import Arrival, ForAllSizes, NormalSizes, OneSize
from coralcast.population.curves import Curve, Params
from coralcast.population.stages import Mesh, Stage

Part = Literal["P", "H", "F"]


@dataclass(frozen=True)
class Form:
    """All of a model but its parameters. It is the same in every environment and resample."""

    mesh: Mesh
    growth_fitted_on: tuple[float, float]
    """The smallest and largest size behind the spread of growth."""
    recruit_sizes: Literal["normal", "one_size"]


@dataclass(frozen=True)
class Flow:
    """One term of the kernel: chances × count × arrival."""

    part: Part
    source: Stage
    target: Stage
    chances: tuple[Curve, ...]
    arrival: Arrival
    count: Curve = curves.one

    def expected(self, params: Params, sizes: Array) -> Array:
        """The colonies that one colony of each size sends along this flow."""
        expected = self.count(params, sizes)
        for chance in self.chances:
            expected = expected * chance(params, sizes)
        return expected


@dataclass(frozen=True)
class Model:
    """A life cycle."""

    stages: tuple[Stage, ...]
    flows: tuple[Flow, ...]

    @property
    def area_cm2(self) -> Array:
        """The area of one colony in each state."""
        return np.concatenate([stage.area_cm2 for stage in self.stages])

    def place(self, area_cm2: Array) -> Array:
        """The population vector of colonies with these areas."""
        return self.stages[0].place(area_cm2)


def life_cycle(form: Form) -> Model:
    """P = σ γ and F = σ φ ψ C."""
    mesh = Stage.from_mesh(form.mesh)
    growth_sd = curves.spread("growth_spread", form.growth_fitted_on)
    growth = NormalSizes(curves.growth_mean(growth_sd), growth_sd)
    recruit_sizes: Arrival = {
        "normal": ForAllSizes(
            NormalSizes(curves.constant("recruit_size.mean"), curves.constant("recruit_size.sd"))
        ),
        "one_size": ForAllSizes(OneSize("recruit_size.mean")),
    }[form.recruit_sizes]
    return Model(
        stages=(mesh,),
        flows=(
            Flow("P", mesh, mesh, (curves.survival,), growth),
            Flow("F", mesh, mesh, (curves.survival,), recruit_sizes, count=curves.recruits),
        ),
    )
