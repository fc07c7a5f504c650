"""The integral projection kernel, as matrices."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.population.curves import Params
from coralcast.population.draws import Draws
from coralcast.population.eigen import growth_rates
from coralcast.population.flows import Model
from coralcast.population.form import Form
from coralcast.population.life_cycle import life_cycle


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


def each_kernel(model: Model, batch: Params) -> Iterator[Kernel]:
    """The curves are worked out for all the draws at once, and the matrices one by one."""
    area_cm2 = model.area_cm2
    pieces = np.ones((batch_size(batch), len(area_cm2)))
    for flow in model.flows:
        if flow.part == "H":
            pieces[:, flow.source.states] = flow.count(batch, flow.source.sizes)
    for own, blocks in zip(pieces, _each_blocks(model, batch), strict=True):
        parts = np.zeros((3, len(area_cm2), len(area_cm2)))
        for flow, block in zip(model.flows, blocks, strict=True):
            parts["PHF".index(flow.part), flow.target.states, flow.source.states] += block
        yield Kernel(parts[0], parts[1], parts[2], area_cm2, own)


def each_matrix(model: Model, batch: Params) -> Iterator[Array]:
    """The same for K alone."""
    states = len(model.area_cm2)
    for blocks in _each_blocks(model, batch):
        matrix = np.zeros((states, states))
        for flow, block in zip(model.flows, blocks, strict=True):
            matrix[flow.target.states, flow.source.states] += block
        yield matrix


def draws_matrices(
    model: Model, draws: Draws, environment: str, count: int | None = None
) -> Iterator[Array]:
    """K of the first `count` draws, or of all."""
    for batch in draws.batches(environment, count):
        yield from each_matrix(model, batch)


def resampled_growth_rates(model: Model, draws: Draws, environment: str) -> Array:
    return growth_rates(draws_matrices(model, draws, environment))


def batch_size(batch: Params) -> int:
    return len(next(iter(batch.values())))


def _each_blocks(model: Model, batch: Params) -> Iterator[Iterator[Array]]:
    expected = [flow.expected(batch, flow.source.sizes) for flow in model.flows]
    arrivals = [
        flow.arrival.each_binned(batch, flow.source.sizes, flow.target) for flow in model.flows
    ]
    for draw in range(batch_size(batch)):
        yield (next(binned) * each[draw] for binned, each in zip(arrivals, expected, strict=True))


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
