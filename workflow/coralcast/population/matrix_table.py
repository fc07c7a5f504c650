"""A kernel of a few size classes, cell by cell."""

from itertools import pairwise

import numpy as np
import pandas as pd

from coralcast.population.analysis import Analysis
from coralcast.population.flows import Model


def matrix_table(model: Model, estimate: Analysis) -> pd.DataFrame:
    """A row for each cell, with the early stages first."""
    kernel, edges = estimate.kernel, model.stages[0].scale.area_cm2(model.stages[0].edges)
    names = [f"{_rounded(low)} to {_rounded(high)}" for low, high in pairwise(edges)]
    names += [stage.name for stage in model.early]
    order = np.roll(np.arange(len(names)), len(model.early))
    matrices = {"value": kernel.K, "P": kernel.P, "H": kernel.H, "F": kernel.F}
    matrices |= {"sensitivity": estimate.sensitivity, "elasticity": estimate.elasticity}
    cells = {name: matrix[np.ix_(order, order)].ravel() for name, matrix in matrices.items()}
    labels = np.array(names)[order]
    return pd.DataFrame(cells).assign(
        from_class=np.tile(labels, len(labels)), to_class=np.repeat(labels, len(labels))
    )


def _rounded(area_cm2: float) -> str:
    return np.format_float_positional(area_cm2, precision=5, fractional=False, trim="-")
