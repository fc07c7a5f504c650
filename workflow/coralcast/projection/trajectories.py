"""What a projection gives: each trajectory's colonies and cover, year by year."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask

# For each array: how two populations' add up, and its value where there is no colony.
_ARRAYS: dict[str, tuple[np.ufunc, float | bool]] = {
    "log_colonies": (np.logaddexp, -np.inf),
    "log_cover_cm2": (np.logaddexp, -np.inf),
    "log_uncrowded": (np.logaddexp, -np.inf),
    "at_ceiling": (np.logical_or, False),
    "gone": (np.logical_and, True),
    "log_size_classes": (np.logaddexp, -np.inf),
}
_STORED = [name for name in _ARRAYS if name != "log_size_classes"]


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Arrays of [trajectory, scenario, year]. They are logarithms, so that nothing underflows."""

    scenarios: tuple[str, ...]
    years: Integers
    log_colonies: Array
    log_cover_cm2: Array
    log_uncrowded: Array | None = None
    """The colonies that there would be with no limit on space, if that was worked out."""
    at_ceiling: Mask | None = None
    """Under a ceiling, whether it has lately held the population down."""
    gone: Mask | None = None
    """Where whole colonies are drawn too, whether none of them is there."""
    log_size_classes: Array | None = None
    """The colonies in each size class, along one more axis. They are not stored."""
    log_start_cm2: Array | None = None
    """What cover is relative to, if that is not its own first year's."""

    @classmethod
    def none(cls) -> "Trajectories":
        return cls((), np.zeros(0, dtype=np.int64), np.zeros((0, 0, 0)), np.zeros((0, 0, 0)))

    def __len__(self) -> int:
        return len(self.log_colonies)

    @property
    def stochastic_growth(self) -> Array:
        """λₛ, [trajectory, scenario]: log λₛ is the mean of log(N next year ÷ N), uncrowded."""
        assert self.log_uncrowded is not None
        gain = self.log_uncrowded[..., -1] - _nan_if_empty(self.log_uncrowded[..., 0])
        return np.exp(gain / (len(self.years) - 1))

    @property
    def log_start(self) -> Array:
        """Of the cover that the rest is relative to. NaN where there is none."""
        given = self.log_start_cm2
        return _nan_if_empty(self.log_cover_cm2[..., :1] if given is None else given)

    @property
    def relative_cover(self) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(self.log_cover_cm2 - self.log_start)

    @property
    def is_held(self) -> Mask:
        """`at_ceiling`, which is nowhere if there is none."""
        return (
            np.zeros(self.log_colonies.shape, bool) if self.at_ceiling is None else self.at_ceiling
        )

    def emptied(self) -> "Trajectories":
        """The same years, with no colony in any."""
        return self._with_each(lambda name, own: np.full_like(own, _ARRAYS[name][1]))

    def empty_since(self, year: int) -> "Trajectories":
        """With years of no colony before its own first, back to that one."""
        if not len(self) or year >= self.years[0]:
            return self
        before = [(0, 0), (0, 0), (int(self.years[0]) - year, 0), (0, 0)]
        padded = self._with_each(
            lambda name, own: np.pad(own, before[: own.ndim], constant_values=_ARRAYS[name][1])
        )
        return replace(padded, years=np.arange(year, self.years[-1] + 1))

    def plus(self, other: "Trajectories") -> "Trajectories":
        """Their sum in each trajectory, from the later of their starts."""
        if not (len(self) and len(other)):
            return self if len(self) else other
        shared = slice(-min(len(self.years), len(other.years)), None)

        def both(name: str, own: Any) -> Any:
            if (theirs := getattr(other, name)) is None:
                return None
            return _ARRAYS[name][0](own[:, :, shared], theirs[:, :, shared])

        return replace(self._with_each(both), years=self.years[shared])

    def to_frame(self) -> pd.DataFrame:
        """A row for each trajectory, scenario and year, in that order."""
        _, scenario, year = np.indices(self.log_colonies.shape, np.int16).reshape(3, -1)
        arrays = {name: own.ravel() for name in _STORED if (own := getattr(self, name)) is not None}
        scenarios = pd.Categorical.from_codes(scenario, pd.Index(self.scenarios, dtype="str"))
        years = self.years.astype(np.int16)[year]
        return pd.DataFrame({"scenario": scenarios, "year": years, **arrays})

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Trajectories":
        scenarios, years = tuple(frame["scenario"].unique()), frame["year"].unique()
        shape = (len(frame) // max(len(scenarios) * len(years), 1), len(scenarios), len(years))
        arrays = {name: frame[name].to_numpy().reshape(shape) for name in _STORED if name in frame}
        return cls(scenarios, np.asarray(years, dtype=np.int64), **arrays)

    def _with_each(self, change: Callable[[str, Any], Any]) -> "Trajectories":
        arrays = {name: own for name in _ARRAYS if (own := getattr(self, name)) is not None}
        changed = {name: change(name, own) for name, own in arrays.items()}
        return Trajectories(self.scenarios, self.years, **changed)


def assemblage(populations: Iterable[Trajectories]) -> Trajectories:
    """Their sum in each trajectory, from the latest of their starts."""
    return reduce(Trajectories.plus, populations, Trajectories.none())


def _nan_if_empty(logs: Array) -> Array:
    return np.where(np.isneginf(logs), np.nan, logs)
