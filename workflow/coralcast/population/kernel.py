"""The integral projection kernel, as matrices."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.population.curves import Params
from coralcast.population.life_cycle import Form, Model, life_cycle


@dataclass(frozen=True, eq=False)
class Kernel:
    """K = P + H + F. A column is the state now, and a row the state next year."""

    P: Array
    """Survival and growth."""
    H: Array
    """Fission."""
    F: Array
    """Recruitment."""
    area_cm2: Array
    """The area of one colony in each state."""

    @cached_property
    def K(self) -> Array:  # noqa: N802
        return self.P + self.H + self.F


def build_kernel(model: Model, params: Params) -> Kernel:
    """Add up the flows."""
    area_cm2 = model.area_cm2
    parts = {part: np.zeros((len(area_cm2), len(area_cm2))) for part in "PHF"}
    for flow in model.flows:
        sizes = flow.source.sizes
        arriving = flow.arrival.binned(params, sizes, flow.target)
        block = parts[flow.part][flow.target.states, flow.source.states]
        block += arriving * flow.expected(params, sizes)
    return Kernel(parts["P"], parts["H"], parts["F"], area_cm2)


def build_kernels(form: Form, parameters: Mapping[str, Params]) -> dict[str, Kernel]:
    """A kernel for each environment."""
    model = life_cycle(form)
    return {environment: build_kernel(model, params) for environment, params in parameters.items()}


def kernels_to_frame(kernels: Mapping[str, Kernel]) -> pd.DataFrame:
    """A row for each cell of each environment's matrices."""
    return pd.concat(
        pd.DataFrame(
            {
                "environment": environment,
                "area_cm2": np.tile(kernel.area_cm2, len(kernel.area_cm2)),
                "area_next_cm2": np.repeat(kernel.area_cm2, len(kernel.area_cm2)),
                **{part: getattr(kernel, part).ravel() for part in "PHF"},
            }
        )
        for environment, kernel in kernels.items()
    )


def kernels_from_frame(frame: pd.DataFrame) -> dict[str, Kernel]:
    kernels = {}
    for environment, cells in frame.groupby("environment", sort=False):
        states = math.isqrt(len(cells))
        parts = {part: np.array(cells[part]).reshape(states, states) for part in "PHF"}
        kernels[str(environment)] = Kernel(**parts, area_cm2=np.array(cells["area_cm2"])[:states])
    return kernels
