"""The sensitivity of λ to each parameter, and life table response experiments (LTRE)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.ipm.draws import Covariates, Draws
from coralcast.ipm.eigen import Eigen, each_eigen, growth_rates
from coralcast.ipm.kernel import each_matrix
from coralcast.ipm.life_cycle import Chance, Form, LargeClass, Model, life_cycle
from coralcast.ipm.mesh import Stage
from coralcast.ipm.rates import Curve, Params, multiplier

_STEP = 1e-6
# Where fission stops is a limit that follows from the other parameters, and λ has no slope in it.
LIMITS = ("fission.smallest", "fission.largest")
# A normal is a mixture of two that are alike.
_ONE_BY_DEFAULT = ("multiplier", "power", "hazard", "factor", "tail_sd", "main_sd")
_OF_FISSION = ("fission", "pieces", "piece_size", "piece_size_spread")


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
        sizes, values = flow.source.points, reproductive[:, flow.target.states]
        present = flow.source.over_points(stable[:, flow.source.states])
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
        _add_slopes(slopes, partial(_at_sizes, curve, stage.points), batch, weights)
    return slopes


def ltre(model: Model, batches: Iterable[tuple[Params, Params]]) -> pd.DataFrame:
    """Each parameter's contribution to a difference in λ: Δθ × ∂λ/∂θ, at the mean of the two sets.

    The pairs are of a treated and a reference batch. There is a row for each draw.
    """
    parts = []
    for treated, reference in batches:
        midway = {name: (treated[name] + reference[name]) / 2 for name in reference}
        slopes = sensitivities(model, midway, [*each_eigen(each_matrix(model, midway))])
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


def midway_form(one: Form, other: Form) -> Form | None:
    """A form between two populations', for an LTRE of their contrast. It has whatever either has.

    None if their scales of size, their large classes or their colonies' covariates differ.
    """
    if (one.mesh.top, one.scale, one.colonies) != (other.mesh.top, other.scale, other.colonies):
        return None
    large = None
    if one.large_class and other.large_class:
        area_cm2 = (one.large_class.area_cm2 + other.large_class.area_cm2) / 2
        large = LargeClass(area_cm2, one.large_class.equations)
    splitting = [form.pieces_fitted_on for form in (one, other) if form.pieces_fitted_on]
    curved = [form.survival_fitted_on for form in (one, other) if form.survival_fitted_on]
    within = np.mean([one.mesh.within, other.mesh.within], axis=0).tolist()
    observed = _mean([one.mesh.observed, other.mesh.observed])
    return Form(
        mesh=replace(one.mesh, observed=observed, within=tuple(map(tuple, within))),
        growth_fitted_on=_mean([one.growth_fitted_on, other.growth_fitted_on]),
        recruit_sizes="spread"
        if "spread" in (one.recruit_sizes, other.recruit_sizes)
        else "one_size",
        pieces_fitted_on=_mean(splitting) if splitting else None,
        large_class=large,
        options=other.options if one.options.growth_shape == "normal" else one.options,
        terms={
            rate: tuple(dict.fromkeys([*one.line(rate).terms, *other.line(rate).terms]))
            for rate in one.terms | other.terms
        },
        colonies=one.colonies,
        survival_fitted_on=_mean(curved) if curved else None,
    )


def contributions_by_rate(form: Form, batches: Iterable[tuple[Params, Params]]) -> pd.DataFrame:
    """The LTRE of one population less another: a row for each draw, and a column for each rate."""
    completed = ((_completed(one, other), _completed(other, one)) for one, other in batches)
    return by_rate(ltre(life_cycle(form), completed))


def _completed(own: Params, other: Params) -> Params:
    """With the other's parameters too, at values that leave its own model as it is.

    What it never saw, such as the size of a recruit, is the other's, and so explains nothing.
    """
    params, ones = dict(own), np.ones_like(own["recruitment.settlement"])
    never_splits = "fission.intercept" in other and "fission.intercept" not in own
    for name in sorted(other.keys() - own.keys()):
        rate, term = name.split(".", 1)
        unseen = name in ("recruit_size.sd", "growth_shape.tail") or (
            never_splits and rate in _OF_FISSION
        )
        params[name] = other[name] if unseen else ones * (term in _ONE_BY_DEFAULT)
    if ("fission.intercept" in own) != ("fission.intercept" in other):
        params["fission.multiplier"] = own.get("fission.multiplier", ones) * (not never_splits)
    barren = (own["recruitment.settlement"] == 0) & (other["recruitment.settlement"] > 0)
    for name in other:
        if name.startswith("recruit_size."):
            params[name] = np.where(barren, other[name], params[name])
    return params


def _mean(ranges: list[tuple[float, float]]) -> tuple[float, float]:
    smallest, largest = np.mean(ranges, axis=0).tolist()
    return smallest, largest


Change = Callable[[Params], Params]


def multiplied(params: Params, factors: Mapping[str, float | Array]) -> dict[str, Any]:
    """The parameters with whole rates scaled by `factors`, on top of any multipliers there."""
    ones = np.ones_like(params["recruitment.settlement"])[()]
    changes = {
        f"{rate}.multiplier": ones * multiplier(params, rate) * factor
        for rate, factor in factors.items()
    }
    return {**params, **changes}


def growth_interval(
    model: Model,
    draws: Draws,
    covariates: Covariates | str,
    change: Change,
    resamples: int | None = None,
) -> tuple[float, float]:
    """The 95% limits of λ after a change, from the first `resamples` or from all."""
    batches = draws.batches(covariates, resamples and resamples + 1)
    rates = growth_rates(each for batch in batches for each in each_matrix(model, change(batch)))
    lower, upper = draws.interval(rates, positive=True)
    return float(lower), float(upper)
