"""The integral projection kernel, as matrices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.population.curves import Params
from coralcast.population.flows import Model
from coralcast.population.life_cycle import Form, life_cycle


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
    pieces: Array | float = 1.0
    """The mean number of pieces into which one splits. Life expectancy follows one of them."""

    @cached_property
    def K(self) -> Array:  # noqa: N802
        return self.P + self.H + self.F


def binned_arrivals(model: Model, params: Params) -> list[Array]:
    """The costly part of a kernel: each flow's arrivals."""
    return [flow.arrival.binned(params, flow.source.sizes, flow.target) for flow in model.flows]


def build_kernel(model: Model, params: Params, arrivals: Sequence[Array] = ()) -> Kernel:
    """Add up the flows. A caller that has their `binned_arrivals` can pass them in."""
    area_cm2 = model.area_cm2
    parts = {part: np.zeros((len(area_cm2), len(area_cm2))) for part in "PHF"}
    pieces = np.ones(len(area_cm2))
    for flow, arriving in zip(model.flows, arrivals or binned_arrivals(model, params), strict=True):
        block = parts[flow.part][flow.target.states, flow.source.states]
        block += arriving * flow.expected(params, flow.source.sizes)
        if flow.part == "H":
            pieces[flow.source.states] = flow.count(params, flow.source.sizes)
    return Kernel(parts["P"], parts["H"], parts["F"], area_cm2, pieces)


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
                "pieces": np.broadcast_to(kernel.pieces, kernel.K.shape).ravel(),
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
        parts |= {name: np.array(cells[name])[:states] for name in ("area_cm2", "pieces")}
        kernels[str(environment)] = Kernel(**parts)
    return kernels
