"""A model's parameters in every environment: the estimate, and its resamples."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.intervals import LOWER, NORMAL_LIMIT, UPPER, quantile
from coralcast.notes import Note
from coralcast.population.curves import Params

# Few enough for the curves of a batch to stay in the processor's cache.
_DRAWS_IN_A_BATCH = 100


@dataclass(frozen=True, eq=False)
class Draws:
    """Draw 0 is the estimate."""

    table: pd.DataFrame
    """A row for each environment and draw, in order, and a column for each parameter."""
    jackknife_factor: float | None = None
    """√((n − d)/d): jackknife draws vary this many times less than the estimate does."""
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, parameters: Mapping[str, Params], notes: tuple[Note, ...] = ()) -> "Draws":
        """The estimate alone."""
        values = {
            environment: {name: np.array([value]) for name, value in own.items()}
            for environment, own in parameters.items()
        }
        return cls(cls.tabulate(values), notes=notes)

    @staticmethod
    def tabulate(values: Mapping[str, Mapping[str, Array]]) -> pd.DataFrame:
        """The inverse of `values`."""
        return pd.concat(
            pd.DataFrame(dict(own)).rename_axis("draw").reset_index().assign(environment=name)
            for name, own in values.items()
        )

    @cached_property
    def values(self) -> dict[str, dict[str, Array]]:
        """Environment, then parameter, then a value for each draw."""
        return {
            str(environment): {
                str(name): column.to_numpy(float)
                for name, column in rows.dropna(axis=1, how="all").items()
                if name not in ("environment", "draw")
            }
            for environment, rows in self.table.groupby("environment", sort=False)
        }

    def __len__(self) -> int:
        return len(self.table) // len(self.values)

    def params(self, environment: str, draw: int) -> Params:
        return {name: float(values[draw]) for name, values in self.values[environment].items()}

    def only(self, resamples: Integers) -> "Draws":
        """The estimate, and these resamples in their order."""
        return replace(self, table=self.table[self.table["draw"].isin([0, *resamples.tolist()])])

    def batches(self, environment: str, count: int | None = None) -> Iterator[dict[str, Array]]:
        """The first `count` draws, or all. In each batch, a parameter is a column."""
        count = min(len(self), count or len(self))
        for first in range(0, count, _DRAWS_IN_A_BATCH):
            own = slice(first, min(first + _DRAWS_IN_A_BATCH, count))
            yield {name: values[own, None] for name, values in self.values[environment].items()}

    def interval(self, outcomes: Array, *, positive: bool = False) -> tuple[Array, Array]:
        """The 95% limits of a result that has a value for each draw along its first axis.

        The jackknife's are symmetric, but stop at zero for a result that must be `positive`.
        """
        if self.jackknife_factor is None or len(outcomes) < 3:
            return quantile(outcomes[1:], LOWER), quantile(outcomes[1:], UPPER)
        estimate, least = outcomes[0], 0.0 if positive else -np.inf
        with np.errstate(invalid="ignore", over="ignore"):
            reach = NORMAL_LIMIT * self.jackknife_factor * outcomes[1:].std(axis=0)
            # Where some draws are infinite and others are not, there is no limit either way.
            lower = np.where(np.isfinite(reach), np.maximum(estimate - reach, least), least)
            upper = np.where(np.isfinite(reach), estimate + reach, np.inf)
        settled = (outcomes == estimate).all(axis=0) | np.isnan(estimate)
        return np.where(settled, estimate, lower), np.where(settled, estimate, upper)
