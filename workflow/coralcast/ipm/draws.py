"""A population's parameters at a year's covariates, for the estimate and for each resample."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from coralcast.arrays import Array
from coralcast.intervals import LOWER, NORMAL_LIMIT, UPPER, quantile
from coralcast.ipm.rates import Params, with_odds_times
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.study.formula import ENVIRONMENT

Covariates = Mapping[str, str | float]
"""What a year is like, such as {"environment": "stress", "dhw": 6.5, "Depth": 10}."""

LONG_RUN = "long_run"

# Few enough for the curves of a batch to stay in the processor's cache.
DRAWS_IN_A_BATCH = 100


@dataclass(frozen=True, eq=False)
class Draws:
    """A population's parameters in every environment. Draw 0 is the estimate."""

    table: pd.DataFrame
    """A row for each environment and draw, in order, and a column for each parameter. They are
    those of the surveyed years, and rows that are marked `long_run` may follow."""
    jackknife_factor: float | None = None
    """√((n − d)/d): jackknife draws vary this many times less than the estimate does."""
    notes: tuple[Note, ...] = ()
    is_restrained: bool = False
    """Whether they have been through `without_help_from_heat`."""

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
    def long_run(self) -> "Draws":
        """A bootstrap that holds the doubt about other years, and about the largest size.

        Beside the parameters it has `year_sd.<rate>`, for each rate that differs between years;
        `mesh.margin`, where λ depends on that; and under `evidence.`, each environment's
        `colony_years`, and by degree the census's mean `dhw`.
        """
        if LONG_RUN not in self.table:
            return self
        return Draws(self.table[self.table[LONG_RUN]].drop(columns=LONG_RUN))

    @property
    def estimate(self) -> "Draws":
        return Draws(self.table[self.table["draw"] == 0])

    @cached_property
    def values(self) -> dict[str, dict[str, Array]]:
        """Environment, then parameter, then a value for each draw."""
        table = self.table[~self.table[LONG_RUN]] if LONG_RUN in self.table else self.table
        return {
            str(environment): {
                str(name): column.to_numpy(float)
                for name, column in rows.dropna(axis=1, how="all").items()
                if name not in ("environment", "draw", LONG_RUN)
            }
            for environment, rows in table.groupby("environment", sort=False)
        }

    @property
    def year_sds(self) -> dict[str, Array]:
        """By rate, for those that differ between years: the sd in each long-run draw."""
        every = next(iter(self.long_run.values.values())).items()
        return {name.split(".")[1]: own for name, own in every if name.startswith("year_sd.")}

    def __len__(self) -> int:
        return int(self.table["draw"].iloc[-1]) + 1

    @property
    def environments(self) -> list[str]:
        return list(self.values)

    def at(self, covariates: Covariates | str) -> dict[str, Array]:
        """The parameters of one kind of year, each with a value for each draw.

        They are the coefficients and multipliers of its `environment` (by default, normal), and
        its other covariates under their own names. One that is left out takes the model's default,
        and one that no formula has is ignored. A bare name stands for that environment.
        """
        year = {ENVIRONMENT: covariates} if isinstance(covariates, str) else dict(covariates)
        coefficients = self.values[str(year.pop(ENVIRONMENT, NORMAL))]
        return coefficients | {name: np.full(len(self), value) for name, value in year.items()}

    def with_event(self, params: Mapping[str, Array], event: str) -> dict[str, Array]:
        """Those of `at`, with the event's differences from normal, each on its link scale."""
        normal, struck, joined = self.values[NORMAL], self.values[event], dict(params)
        for name in struck.keys() | normal.keys():
            own, usual, its = (each.get(name, 1.0) for each in (params, normal, struck))
            with np.errstate(divide="ignore", invalid="ignore"):
                both = _with_difference(name, own, usual, its)
            both = np.where(np.isfinite(both), both, its)
            joined[name] = np.where(its == usual, own, np.where(own == usual, its, both))
        return joined

    def params(self, covariates: Covariates | str, draw: int) -> Params:
        """One draw of `at`, as plain numbers."""
        return {name: values.item(draw) for name, values in self.at(covariates).items()}

    def batches(
        self, covariates: Covariates | str, count: int | None = None
    ) -> Iterator[dict[str, Array]]:
        """The first `count` draws of `at`, or all. In each batch, a parameter is a column."""
        count, every = min(len(self), count or len(self)), self.at(covariates)
        for first in range(0, count, DRAWS_IN_A_BATCH):
            own = slice(first, min(first + DRAWS_IN_A_BATCH, count))
            yield {name: values[own, None] for name, values in every.items()}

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


def _with_difference(name: str, own: Any, usual: Any, its: Any) -> Any:
    if name in ("large.survival", "large.fission", "large.shrinkage"):
        return with_odds_times(own, logit(its) - logit(usual))
    if name.endswith((".multiplier", ".settlement", ".hazard", ".power", "large.pieces")):
        return own * its / usual
    if name in ("fission.smallest", "fission.largest"):
        return (np.maximum if name.endswith("smallest") else np.minimum)(own, its)
    return own + its - usual
