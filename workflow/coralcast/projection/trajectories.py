"""The projected numbers and cover of a population, or of several added together."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Arrays of [trajectory, scenario, year], as logarithms so that nothing underflows."""

    scenarios: tuple[str, ...]
    years: Integers
    log_colonies: Array
    log_cover_cm2: Array

    @classmethod
    def none(cls) -> "Trajectories":
        return cls((), np.zeros(0, dtype=np.int64), np.zeros((0, 0, 0)), np.zeros((0, 0, 0)))

    def __len__(self) -> int:
        return len(self.log_colonies)

    @property
    def stochastic_growth(self) -> Array:
        """λₛ, [trajectory, scenario]: log λₛ is the mean of log(N next year/N)."""
        return np.exp(_since_start(self.log_colonies)[..., -1] / (len(self.years) - 1))

    @property
    def relative_cover(self) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(_since_start(self.log_cover_cm2))

    def to_frame(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(
            [range(len(self)), pd.Index(self.scenarios, dtype="str"), self.years],
            names=["trajectory", "scenario", "year"],
        )
        logs = {"log_colonies": self.log_colonies, "log_cover_cm2": self.log_cover_cm2}
        return pd.DataFrame({name: log.ravel() for name, log in logs.items()}, index).reset_index()

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Trajectories":
        scenarios, years = tuple(frame["scenario"].unique()), frame["year"].unique()
        shape = (frame["trajectory"].nunique(), len(scenarios), len(years))
        return cls(
            scenarios,
            np.asarray(years, dtype=np.int64),
            frame["log_colonies"].to_numpy().reshape(shape),
            frame["log_cover_cm2"].to_numpy().reshape(shape),
        )


def assemblage(populations: Iterable[Trajectories]) -> Trajectories:
    """Their sum in each trajectory, from the latest of their starts."""
    total = Trajectories.none()
    for each in populations:
        if len(total) and len(each):
            shared = slice(-min(len(total.years), len(each.years)), None)
            total = Trajectories(
                total.scenarios,
                total.years[shared],
                np.logaddexp(total.log_colonies[..., shared], each.log_colonies[..., shared]),
                np.logaddexp(total.log_cover_cm2[..., shared], each.log_cover_cm2[..., shared]),
            )
        elif len(each):
            total = each
    return total


def _since_start(logs: Array) -> Array:
    return logs - logs[..., :1]
