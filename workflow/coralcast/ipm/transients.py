"""What a population does before its sizes settle, against one that starts with the stable sizes.

From a vector n, and with c what is counted in each state, the ratio after t years is

    ρ(t) = ⟨c, (K/λ)ᵗ n⟩ ÷ ⟨c, n⟩

Reactivity is ρ(1), and inertia its limit. Amplification is the largest ρ, and attenuation the
smallest, each of which is 1 if ρ never passes 1 that way (Stott, Townley & Hodgson 2011).
"""

from itertools import tee

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.ipm.coarse import anchored
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import Eigen, each_eigen
from coralcast.ipm.kernel import draws_matrices
from coralcast.ipm.life_cycle import Form, Model, life_cycle
from coralcast.ipm.mesh import Start

MEASURES = ("reactivity", "amplification", "attenuation", "inertia")

_MOST_RESAMPLES = 200
_MOST_YEARS = 1000
_YEARS_BETWEEN_CHECKS = 10
_SETTLED = 1e-4


def transients(matrix: Array, eigen: Eigen, start: Array, counted: Array) -> Array:
    """[what is counted, one of `MEASURES`]. `counted` is [what is counted, state]."""
    if not (eigen.value > 0 and eigen.left @ eigen.right > 0):
        return np.full((len(counted), len(MEASURES)), np.nan)
    settled = eigen.right * (eigen.left @ start) / (eigen.left @ eigen.right)
    standard, vectors = matrix / eigen.value, [start]
    for year in range(1, _MOST_YEARS):
        vectors.append(standard @ vectors[-1])
        if not year % _YEARS_BETWEEN_CHECKS and (
            (counted @ np.abs(vectors[-1] - settled) < _SETTLED * (counted @ start)).all()
        ):
            break
    ratios = np.array([*vectors, settled]) @ counted.T / (counted @ start)
    return np.column_stack([ratios[1], ratios.max(axis=0), ratios.min(axis=0), ratios[-1]])


def transient_table(
    form: Form, draws: Draws, first: Start, bins: int | None = None
) -> pd.DataFrame:
    """In each environment, of colonies and of cover, with the limits of the surveyed years.

    `bins` are those of a coarser mesh for the resamples.
    """
    model, parts = life_cycle(form), []
    # A census does not count the early stages, so their start is not known.
    if model.early or not first.area_cm2:
        return pd.DataFrame()
    index = pd.MultiIndex.from_product([["colonies", "cover"], MEASURES], names=["of", "measure"])
    for environment in draws.environments:
        values = _of_each_draw(life_cycle(form, bins), draws, environment, first)
        if bins:
            exact = _of_each_draw(model, draws.estimate, environment, first)
            values = anchored(values, exact, positive=True)
        lower, upper = draws.interval(values, positive=True)
        columns = {"estimate": values[0], "lower": lower, "upper": upper}
        parts.append(pd.DataFrame(columns, index).reset_index().assign(environment=environment))
    return pd.concat(parts)


def _of_each_draw(model: Model, draws: Draws, environment: str, first: Start) -> Array:
    start = model.place(np.array(first.area_cm2), first.counts)
    counted = np.array([np.ones(len(start)), model.area_cm2])
    matrices, same = tee(draws_matrices(model, draws, environment, _MOST_RESAMPLES + 1))
    both = zip(matrices, each_eigen(same), strict=True)
    return np.array([transients(*each, start, counted).ravel() for each in both])
