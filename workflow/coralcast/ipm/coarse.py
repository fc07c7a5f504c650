"""A coarser mesh for the resamples, which cost the square of their bins or more.

The estimate always has the study's own mesh. Its resamples take the coarsest that a sample of them
cannot tell from that: the errors in λ and in the log of the mean stable size must be within
`TOLERANCE` of their spread between resamples. A limit from 1,000 resamples is itself uncertain by
eight times as much.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import among_colonies, each_eigen
from coralcast.ipm.kernel import each_matrix
from coralcast.ipm.life_cycle import Form, Model, life_cycle
from coralcast.ipm.mesh import Mesh
from coralcast.ipm.rates import Params

TOLERANCE = 0.01
BINS = (32, 48, 72, 100)

_SAMPLE = 12
_MOST_BINS = 200

Values = TypeVar("Values", Array, pd.DataFrame)


def with_margin(form: Form, margin: float) -> Form:
    """The form of a resample. Its mesh gains bins only up to the usual number."""
    return replace(form, mesh=form.mesh.with_margin(margin, _MOST_BINS))


def coarser(mesh: Mesh) -> list[int]:
    """Those of `BINS` that are worth a trial. A mesh that the study sets is never coarsened."""
    return [] if mesh.is_set else [bins for bins in BINS if 2 * bins <= mesh.bins]


def fewest_bins(form: Form, draws: Draws, change: Callable[[Params], Params] = dict) -> int | None:
    """The first of `BINS` that serves in every environment. None if the form's own are needed."""
    if not (fewer := coarser(form.mesh)) or len(draws) <= 2 * _SAMPLE:
        return None
    exact = _outcomes(form, draws, change, None)
    allowed = TOLERANCE * exact.std(axis=-1)
    for bins in fewer:
        if (
            np.sqrt(((_outcomes(form, draws, change, bins) - exact) ** 2).mean(axis=-1)) <= allowed
        ).all():
            return bins
    return None


def _outcomes(
    form: Form, draws: Draws, change: Callable[[Params], Params], bins: int | None
) -> Array:
    """[environment, λ or the log of the mean size, draw]"""
    found = np.empty((len(draws.environments), 2, _SAMPLE))
    for own, every in zip(found, draws.values.values(), strict=True):
        margins = every.get("mesh.margin", np.full(len(draws), form.mesh.margin))[:_SAMPLE]
        for margin in np.unique(margins).tolist():
            model, some = (
                life_cycle(with_margin(form, margin), bins),
                np.flatnonzero(margins == margin),
            )
            batch, area_cm2 = {name: its[some, None] for name, its in every.items()}, model.area_cm2
            for draw, eigen in zip(
                some, each_eigen(each_matrix(model, change(batch))), strict=True
            ):
                mean_cm2 = among_colonies(eigen.right, area_cm2) @ area_cm2
                own[:, draw] = eigen.value, np.log(mean_cm2 or np.nan)
    return found


def anchored(coarse: Values, exact: Values, *, positive: bool = False) -> Values:
    """Draws from a coarse mesh, all moved as far as takes the first to the `exact` estimate.

    A result is scaled if it must be `positive`, or no draw changes its sign and the two estimates
    are alike. Any other is shifted.
    """
    values, estimate = np.array(coarse, float), np.asarray(exact, float)[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios, has_one_sign = values / values[0], (values * estimate >= 0).all(axis=0)
        is_scaled = positive | (has_one_sign & (abs(np.log2(estimate / values[0])) < 1))
        moved = np.where(is_scaled, estimate * ratios, estimate + (values - values[0]))
        values = np.where(np.isfinite(moved) & ((estimate != 0) | (not positive)), moved, values)
    values[0] = estimate
    return (
        pd.DataFrame(values, columns=coarse.columns) if isinstance(coarse, pd.DataFrame) else values
    )


def refined(shares: Array, exact: Array, coarse: Model, model: Model) -> Array:
    """[draw, state]: shares of the `coarse` states as shares of the model's, the first `exact`.

    Each is in the same ratio to the estimate's as those of the coarse bins about it. An end bin
    holds the tail too, and so takes what its coarse bin has over that.
    """
    sizes, own = coarse.stages[0].sizes, model.stages[0].sizes
    ratios = np.divide(shares, shares[0], np.ones_like(shares), where=shares[0] > 0)
    places, last = np.arange(shares.shape[1]), len(sizes) - 1
    ends, inner = [0, last], ratios[:, [1, last - 1]]
    ratios[:, ends] = inner**2 / np.maximum(ratios[:, [2, last - 2]], inner / 10 + 1e-300)
    at = [*np.interp(own, sizes, places[: last + 1]), *places[last + 1 :]]
    found = exact * np.array([np.interp(at, places, each) for each in ratios])
    found[:, [0, len(own) - 1]] += shares[:, ends] - shares[0, ends] * ratios[:, ends]
    return np.asarray(found.clip(min=0.0))
