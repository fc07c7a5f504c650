"""Five classes of area: fifths of the range up to the 90th percentile, and larger in the last."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.population.flows import Model

_CLASSES = 5
_PERCENTILE = 0.9


@dataclass(frozen=True, eq=False)
class SizeClasses:
    model: Model
    edges_cm2: Array

    @classmethod
    def of(cls, model: Model, stable: Array) -> "SizeClasses":
        percentile = np.interp(_PERCENTILE, _below_edges(model, stable), model.edges)
        edges_cm2 = np.linspace(0, float(model.stages[0].scale.area_cm2(percentile)), _CLASSES + 1)
        return cls(model, np.append(edges_cm2[:-1], np.inf))

    def of_states(self, vector: Array) -> pd.DataFrame:
        """A state that straddles an edge is shared pro rata."""
        inner = self.model.stages[0].scale.size(self.edges_cm2[1:-1])
        below = _below_edges(self.model, vector)
        return self._table(np.diff([0, *np.interp(inner, self.model.edges, below), below[-1]]))

    def of_colonies(self, area_cm2: Array) -> pd.DataFrame:
        return self._table(np.histogram(area_cm2, self.edges_cm2)[0] / len(area_cm2))

    def _table(self, shares: Array) -> pd.DataFrame:
        edges = self.edges_cm2
        return pd.DataFrame({"from_cm2": edges[:-1], "to_cm2": edges[1:], "share": shares})


def _below_edges(model: Model, vector: Array) -> Array:
    """The share of the colonies below each edge of the model's states."""
    below = np.concatenate([[0.0], np.cumsum(vector[: len(model.edges) - 1])])
    shares: Array = below / (below[-1] or 1.0)
    return shares
