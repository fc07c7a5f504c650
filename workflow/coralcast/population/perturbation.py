"""How λ answers to each parameter, and which parameters make two environments differ."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.population.curves import Curve, Params
from coralcast.population.eigen import Eigen, both_vectors
from coralcast.population.flows import Chance, Model
from coralcast.population.kernel import each_matrix
from coralcast.population.stages import Stage

_STEP = 1e-6
# Where fission stops is a limit that follows from the other parameters, and λ has no slope in it.
LIMITS = ("fission.smallest", "fission.largest")


def sensitivities(model: Model, batch: Params, eigens: Sequence[Eigen]) -> dict[str, Array]:
    """∂λ/∂θ = ⟨v, (∂K/∂θ) w⟩ for each parameter θ, with a value for each draw of the batch.

    ⟨v, K w⟩ is a sum of products of curves. Each curve is differentiated for the few parameters
    that it reads, and no kernel is built for any of them.
    """
    stable, left = (
        np.array([each.right for each in eigens]),
        np.array([each.left for each in eigens]),
    )
    overlap = (stable * left).sum(axis=1, keepdims=True)
    reproductive = left / np.where(overlap > 0, overlap, 1.0)
    slopes = {name: np.zeros(len(eigens)) for name in batch if name not in LIMITS}
    # Several flows share a curve, such as survival, which is then differentiated once.
    weights_of: dict[tuple[Curve, Stage], Array | float] = defaultdict(float)
    for flow in model.flows:
        sizes, values = flow.source.sizes, reproductive[:, flow.target.states]
        present = stable[:, flow.source.states]
        factors = [factor(batch, sizes) for factor in flow.factors]
        worth, arriving = flow.arrival.worth(batch, sizes, flow.target, values)
        for index, factor in enumerate(flow.factors):
            others = math.prod([*factors[:index], *factors[index + 1 :]], start=present * worth)
            if isinstance(factor, Chance):
                weights_of[factor.event, flow.source] += others if factor.happens else -others
            else:
                weights_of[factor, flow.source] += others
        _add_slopes(slopes, arriving, batch, math.prod(factors, start=present))
    for (curve, stage), weights in weights_of.items():
        _add_slopes(slopes, partial(_at_sizes, curve, stage.sizes), batch, weights)
    return slopes


def ltre(model: Model, batches: Iterable[tuple[Params, Params]]) -> pd.DataFrame:
    """Each parameter's difference times λ's sensitivity to it, at the mean of the two sets.

    The pairs are of a treated and a reference batch. There is a row for each draw.
    """
    parts, near = [], None
    for treated, reference in batches:
        midway = {name: (treated[name] + reference[name]) / 2 for name in reference}
        eigens = []
        for matrix in each_matrix(model, midway):
            eigens.append(both_vectors(matrix, near))
            near = near or eigens[0]
        slopes = sensitivities(model, midway, eigens)
        changes = {name: (treated[name] - reference[name])[:, 0] for name in slopes}
        parts.append(pd.DataFrame({name: changes[name] * slopes[name] for name in slopes}))
    return pd.concat(parts, ignore_index=True)


def by_rate(by_parameter: pd.DataFrame) -> pd.DataFrame:
    return by_parameter.T.groupby(lambda name: name.split(".")[0], sort=False).sum().T


def _at_sizes(curve: Curve, sizes: Array, params: Params) -> Array:
    return curve(params, sizes)


def _add_slopes(
    slopes: dict[str, Array],
    function: Callable[[Params], Array],
    params: Params,
    weights: Array | float,
) -> None:
    watched = _Watched(params)
    function(watched)
    moved = dict(params)
    for name in watched.read & slopes.keys():
        step = _STEP * np.maximum(1.0, np.abs(params[name]))
        moved[name] = params[name] + step
        above = function(moved)
        moved[name] = params[name] - step
        slopes[name] += (weights * (above - function(moved))).sum(axis=1) / (2 * step[:, 0])
        moved[name] = params[name]


class _Watched(Mapping[str, Any]):
    """Parameters that note which of them are read."""

    def __init__(self, params: Params) -> None:
        self._params = params
        self.read: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        self.read.add(name)
        return self._params[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._params)

    def __len__(self) -> int:
        return len(self._params)
