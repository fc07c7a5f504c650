"""The integral projection kernel, as matrices: n(z′, t + 1) = ∫ K(z′, z) n(z, t) dz.

n is the number of colonies of size z, and t is in years. K = P + H + F, where

    P = σ(z) (1 − κ(z)) γ(z′, z)      a colony survives, stays whole, and grows or shrinks to z′
    H = σ(z) κ(z) τ(z) f(z′, z)       it survives, and splits into τ pieces whose sizes follow f
    F = σ(z) φ(z) ψ C(z′)             it survives, and its fecundity φ gives φψ recruits of sizes C

The rates are in `ipm/rates.py`. Each term is a flow of `ipm/life_cycle.py`, which also adds any
large class, early stages and partial mortality.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coralcast.arrays import Array
from coralcast.ipm.draws import Covariates, Draws
from coralcast.ipm.life_cycle import Form, Model, life_cycle
from coralcast.ipm.rates import Params


@dataclass(frozen=True, eq=False)
class Kernel:
    """`.K` = P + H + F: survival and growth, fission, and recruitment.

    A column is the state now, and a row the state next year. Make one from your own matrices to
    `analyse` it. Life expectancy follows one of the `pieces` of a fission, by default two, and is
    NaN if that would put survival above 1.
    """

    P: Array
    """Survival and growth."""
    H: Array
    """Fission."""
    F: Array
    """Recruitment."""
    area_cm2: Array
    """The area of one colony in each state."""
    pieces: Array | float | None = None
    """The mean number of pieces into which one splits, for each state or for all. Life expectancy
    follows one of them. With none given, a colony splits in two."""

    @cached_property
    def K(self) -> Array:  # noqa: N802
        return self.P + self.H + self.F


def binned_arrivals(model: Model, params: Params) -> list[Array]:
    """The costly part of a kernel: each flow's arrivals."""
    return [flow.arrival.binned(params, flow.source.points, flow.target) for flow in model.flows]


def build_kernel(model: Model, params: Params, arrivals: Sequence[Array] = ()) -> Kernel:
    """Add up the flows. A caller that has their `binned_arrivals` can pass them in."""
    area_cm2 = model.area_cm2
    parts = {part: np.zeros((len(area_cm2), len(area_cm2))) for part in "PHF"}
    pieces = np.ones(len(area_cm2))
    for flow, arriving in zip(model.flows, arrivals or binned_arrivals(model, params), strict=True):
        block = parts[flow.part][flow.target.states, flow.source.states]
        block += flow.source.averaged(arriving * flow.expected(params, flow.source.points))
        if flow.part == "H":
            pieces[flow.source.states] = flow.mean_count(params)
    return Kernel(parts["P"], parts["H"], parts["F"], area_cm2, pieces)


def each_kernel(model: Model, batch: Params) -> Iterator[Kernel]:
    """The kernel of each draw of a batch. The curves are worked out for all of them at once."""
    area_cm2 = model.area_cm2
    pieces = np.ones((batch_size(batch), len(area_cm2)))
    for flow in model.flows:
        if flow.part == "H":
            pieces[:, flow.source.states] = flow.mean_count(batch)
    for own, blocks in zip(pieces, _each_blocks(model, batch), strict=True):
        parts = np.zeros((3, len(area_cm2), len(area_cm2)))
        for flow, block in zip(model.flows, blocks, strict=True):
            parts["PHF".index(flow.part), flow.target.states, flow.source.states] += block
        yield Kernel(parts[0], parts[1], parts[2], area_cm2, own)


def each_matrix(model: Model, batch: Params) -> Iterator[Array]:
    """K alone, for each draw of a batch."""
    states = len(model.area_cm2)
    for blocks in _each_blocks(model, batch):
        matrix = np.zeros((states, states))
        for flow, block in zip(model.flows, blocks, strict=True):
            matrix[flow.target.states, flow.source.states] += block
        yield matrix


def draws_matrices(
    model: Model, draws: Draws, covariates: Covariates | str, count: int | None = None
) -> Iterator[Array]:
    """K of the first `count` draws, or of all."""
    for batch in draws.batches(covariates, count):
        yield from each_matrix(model, batch)


def batch_size(batch: Params) -> int:
    return len(next(iter(batch.values())))


def _each_blocks(model: Model, batch: Params) -> Iterator[Iterator[Array]]:
    expected = [flow.expected(batch, flow.source.points) for flow in model.flows]
    arrivals = [
        flow.arrival.each_binned(batch, flow.source.points, flow.target) for flow in model.flows
    ]
    for draw in range(batch_size(batch)):
        yield (
            flow.source.averaged(next(binned) * each[draw])
            for flow, binned, each in zip(model.flows, arrivals, expected, strict=True)
        )


def build_kernels(form: Form, parameters: Mapping[str, Params]) -> dict[str, Kernel]:
    """A kernel for each environment."""
    model = life_cycle(form)
    return {environment: build_kernel(model, params) for environment, params in parameters.items()}
