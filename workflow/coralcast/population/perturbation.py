"""How λ answers to each parameter, and which parameters make two environments differ."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from coralcast.arrays import Array
from coralcast.population.analysis import Analysis
from coralcast.population.curves import Curve, Params
from coralcast.population.flows import Model
from coralcast.population.kernel import binned_arrivals, build_kernel

_STEP = 1e-6
# Where fission stops is a limit that follows from the other parameters, and λ has no slope in it.
_LIMITS = ("fission.smallest", "fission.largest")


def analyse_at(
    model: Model, params: Params, near: Analysis | None = None
) -> tuple[Analysis, dict[str, float]]:
    """The eigen-analysis, and ∂λ/∂θ = ⟨v, (∂K/∂θ) w⟩ for each parameter θ.

    ⟨v, K w⟩ is a sum of products of curves. Each curve is differentiated for the few parameters
    that it reads, and no kernel is built for any of them.
    """
    arrivals = binned_arrivals(model, params)
    analysis = Analysis(build_kernel(model, params, arrivals), near)
    slopes = {name: 0.0 for name in params if name not in _LIMITS}
    for flow, binned in zip(model.flows, arrivals, strict=True):
        sizes, values = flow.source.sizes, analysis.reproductive_values[flow.target.states]
        present = analysis.stable_sizes[flow.source.states]
        factors = [factor(params, sizes) for factor in flow.factors]
        worth = present * (values @ binned)
        for index, factor in enumerate(flow.factors):
            others = np.prod([worth, *factors[:index], *factors[index + 1 :]], axis=0)
            _add_slopes(slopes, partial(_at_sizes, factor, sizes), params, others)
        arriving = flow.arrival.worth(params, sizes, flow.target, values)
        _add_slopes(slopes, arriving, params, np.prod([present, *factors], axis=0))
    return analysis, slopes


def ltre(
    model: Model, treated: Params, reference: Params, near: Analysis | None = None
) -> tuple[Analysis, dict[str, float]]:
    """Each parameter's difference times λ's sensitivity to it, at the mean of the two sets.

    It also returns the analysis at that mean.
    """
    midway = {name: (treated[name] + reference[name]) / 2 for name in reference}
    analysis, slopes = analyse_at(model, midway, near)
    return analysis, {name: (treated[name] - reference[name]) * slopes[name] for name in slopes}


def _at_sizes(curve: Curve, sizes: Array, params: Params) -> Array:
    return curve(params, sizes)


def _add_slopes(
    slopes: dict[str, float], function: Callable[[Params], Array], params: Params, weights: Array
) -> None:
    watched = _Watched(params)
    function(watched)
    moved = dict(params)
    for name in watched.read & slopes.keys():
        step = _STEP * max(1.0, abs(params[name]))
        moved[name] = params[name] + step
        above = function(moved)
        moved[name] = params[name] - step
        slopes[name] += float((weights * (above - function(moved))).sum()) / (2 * step)
        moved[name] = params[name]


class _Watched(Mapping[str, float]):
    """Parameters that note which of them are read."""

    def __init__(self, params: Params) -> None:
        self._params = params
        self.read: set[str] = set()

    def __getitem__(self, name: str) -> float:
        self.read.add(name)
        return self._params[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._params)

    def __len__(self) -> int:
        return len(self._params)
