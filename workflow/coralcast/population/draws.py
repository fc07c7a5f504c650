"""A model's parameters in every environment: the estimate, and its resamples."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.intervals import LOWER, UPPER, quantile
from coralcast.population.curves import Params

_LABELS = ["environment", "draw", "fell_back"]


@dataclass(frozen=True, eq=False)
class Draws:
    """Draw 0 is the estimate."""

    values: Mapping[str, Mapping[str, Array]]
    """Environment, then parameter, then a value for each draw."""
    fell_back: Mask
    """The draws in which some rate could not be fitted as it was in the estimate."""

    def __len__(self) -> int:
        return len(self.fell_back)

    def params(self, environment: str, draw: int) -> Params:
        return {name: float(values[draw]) for name, values in self.values[environment].items()}

    def interval(self, outcomes: Array) -> tuple[Array, Array]:
        """The 95% limits of a result that has a value for each draw along its first axis."""
        return quantile(outcomes[1:], LOWER), quantile(outcomes[1:], UPPER)

    def to_frame(self) -> pd.DataFrame:
        labels = {"draw": np.arange(len(self)), "fell_back": self.fell_back}
        return pd.concat(
            pd.DataFrame({"environment": environment, **labels, **values})
            for environment, values in self.values.items()
        )

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Draws":
        values = {
            str(environment): {
                str(name): column.to_numpy(float)
                for name, column in rows.drop(columns=_LABELS).dropna(axis=1, how="all").items()
            }
            for environment, rows in frame.groupby("environment", sort=False)
        }
        return cls(values, frame.drop_duplicates("draw")["fell_back"].to_numpy(bool))
