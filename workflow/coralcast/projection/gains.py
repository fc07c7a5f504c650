"""An action against doing nothing, trajectory by trajectory."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.intervals import quantile
from coralcast.projection.risk import has_collapsed, is_extinct, year_reached
from coralcast.projection.summaries import median_and_limits, yearly_table
from coralcast.projection.trajectories import Trajectories, assemblage


@dataclass(frozen=True, eq=False)
class Paired:
    """Over the same years."""

    acted: Trajectories
    idle: Trajectories
    collapse_below: float

    @classmethod
    def of(cls, acted: Trajectories, idle: Trajectories, collapse_below: float) -> "Paired":
        """Where nothing is done there may be no colonies at all. The start is doing nothing's."""
        idle = assemblage([idle, acted.emptied()])
        acted = assemblage([acted, idle.emptied()])
        return cls(replace(acted, log_start_cm2=idle.log_cover_cm2[..., :1]), idle, collapse_below)

    def gain_table(self) -> pd.DataFrame:
        relative = self.acted.relative_cover
        in_cm2 = median_and_limits(self._gains(0.0), "gain")
        return yearly_table(
            self.acted,
            **median_and_limits(self._gains(self.idle.log_start), "gain"),
            **{f"{name}_cm2": values for name, values in in_cm2.items()},
            cover=quantile(relative, 0.5),
            holds=np.where(np.isnan(relative), np.nan, relative >= 1).mean(axis=0),
            risk=has_collapsed(self.acted, self.collapse_below).mean(axis=0),
        )

    def delay_table(self) -> pd.DataFrame:
        """A row for each scenario. Years are bought only in a trajectory that has a collapse."""
        with_it, without = (
            has_collapsed(each, self.collapse_below) for each in (self.acted, self.idle)
        )
        bought, rows = (without - with_it).sum(axis=-1), []
        for at, scenario in enumerate(self.acted.scenarios):
            falls = (with_it[:, at, -1] == 1) | (without[:, at, -1] == 1)
            limits = median_and_limits(bought[falls, at], "years_bought")
            # One that is still standing at the end may stand for any time longer.
            unending = np.where(with_it[falls, at, -1] == 0, np.inf, bought[falls, at])
            rows.append(
                {"scenario": scenario, **{name: float(value) for name, value in limits.items()}}
                | {"at_least": bool(quantile(unending, 0.5) > limits["years_bought"])}
            )
        return pd.DataFrame(rows).assign(
            risk=with_it[..., -1].mean(axis=0),
            risk_without=without[..., -1].mean(axis=0),
            median_year=year_reached(self.acted, with_it),
            median_year_without=year_reached(self.idle, without),
            extinction=is_extinct(self.acted)[..., -1].mean(axis=0),
            extinction_without=is_extinct(self.idle)[..., -1].mean(axis=0),
        )

    def _gains(self, log_unit: Array | float) -> Array:
        acted, idle = self.acted.log_cover_cm2, self.idle.log_cover_cm2
        # From the logs' difference, so that two vast covers that are equal differ by nothing.
        with np.errstate(invalid="ignore", over="ignore"):
            larger = np.exp(np.maximum(acted, idle) - log_unit)
            gains = np.sign(acted - idle) * larger * -np.expm1(-np.abs(acted - idle))
        return np.where(acted == idle, np.where(np.isnan(log_unit), np.nan, 0.0), gains)
