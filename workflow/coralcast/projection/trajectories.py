"""The projected numbers and cover of a population, or of several added together."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Arrays of [trajectory, scenario, year], as logarithms so that nothing underflows."""

    scenarios: tuple[str, ...]
    years: Integers
    log_colonies: Array
    log_cover_cm2: Array
    gone: Mask | None = None
    """Where whole colonies are drawn too, whether none of them is there."""
    log_start_cm2: Array | None = None
    """What cover is relative to, if that is not its own first year's."""

    @classmethod
    def none(cls) -> "Trajectories":
        return cls((), np.zeros(0, dtype=np.int64), np.zeros((0, 0, 0)), np.zeros((0, 0, 0)))

    def __len__(self) -> int:
        return len(self.log_colonies)

    @property
    def stochastic_growth(self) -> Array:
        """λₛ, [trajectory, scenario]: log λₛ is the mean of log(N next year/N)."""
        gain = self.log_colonies[..., -1] - _unless_none(self.log_colonies[..., 0])
        return np.exp(gain / (len(self.years) - 1))

    @property
    def log_start(self) -> Array:
        """Of the cover that the rest is relative to. NaN where there is none."""
        given = self.log_start_cm2
        return _unless_none(self.log_cover_cm2[..., :1] if given is None else given)

    @property
    def relative_cover(self) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(self.log_cover_cm2 - self.log_start)

    def emptied(self) -> "Trajectories":
        """The same years, with no colony in any."""
        none = np.full(self.log_colonies.shape, -np.inf)
        gone = None if self.gone is None else np.ones_like(self.gone)
        return replace(self, log_colonies=none, log_cover_cm2=none, gone=gone)

    def empty_since(self, year: int) -> "Trajectories":
        """With years of no colony before its own first, back to that one."""
        if not len(self) or year >= self.years[0]:
            return self
        before = ((0, 0), (0, 0), (int(self.years[0]) - year, 0))
        return Trajectories(
            self.scenarios,
            np.arange(year, self.years[-1] + 1),
            np.pad(self.log_colonies, before, constant_values=-np.inf),
            np.pad(self.log_cover_cm2, before, constant_values=-np.inf),
            None if self.gone is None else np.pad(self.gone, before, constant_values=True),
        )

    def to_frame(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(
            [range(len(self)), pd.Index(self.scenarios, dtype="str"), self.years],
            names=["trajectory", "scenario", "year"],
        )
        logs = {"log_colonies": self.log_colonies, "log_cover_cm2": self.log_cover_cm2}
        columns = {**logs, **({} if self.gone is None else {"gone": self.gone})}
        return pd.DataFrame(
            {name: own.ravel() for name, own in columns.items()}, index
        ).reset_index()

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Trajectories":
        scenarios, years = tuple(frame["scenario"].unique()), frame["year"].unique()
        shape = (frame["trajectory"].nunique(), len(scenarios), len(years))
        return cls(
            scenarios,
            np.asarray(years, dtype=np.int64),
            frame["log_colonies"].to_numpy().reshape(shape),
            frame["log_cover_cm2"].to_numpy().reshape(shape),
            frame["gone"].to_numpy().reshape(shape) if "gone" in frame else None,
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
                None
                if total.gone is None or each.gone is None
                else total.gone[..., shared] & each.gone[..., shared],
            )
        elif len(each):
            total = each
    return total


def with_newcomers(present: Trajectories, newcomers: Trajectories) -> Trajectories:
    """Their sum. The newcomers start from nothing, so they do not put off the start."""
    if len(present):
        newcomers = newcomers.empty_since(int(present.years[0]))
    return assemblage([present, newcomers])


def _unless_none(logs: Array) -> Array:
    return np.where(np.isneginf(logs), np.nan, logs)
