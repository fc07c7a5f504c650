"""When cover collapses, and when the last colony goes. Each stays counted after a recovery."""

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.intervals import LOWER, UPPER
from coralcast.projection.summaries import yearly_table
from coralcast.projection.trajectories import Trajectories


def has_collapsed(trajectories: Trajectories, below: float) -> Array:
    """[trajectory, scenario, year]: 1 or 0; and NaN with no cover to start from."""
    relative = trajectories.relative_cover
    return np.where(np.isnan(relative), np.nan, np.logical_or.accumulate(relative < below, axis=-1))


def is_extinct(trajectories: Trajectories) -> Array:
    """The same for losing every colony, or never having one. NaN with no whole colonies."""
    if (gone := trajectories.gone) is None:
        return np.full(trajectories.log_colonies.shape, np.nan)
    lost: Mask = gone & np.logical_or.accumulate(~gone, axis=-1)
    # Or a bare site, and a planting that never took, would pass for safe.
    lost[..., 1:] |= gone.all(axis=-1, keepdims=True)
    return np.logical_or.accumulate(lost, axis=-1).astype(float)


def risk_table(trajectories: Trajectories, below: float) -> pd.DataFrame:
    """scenario, year, probability, extinction"""
    return yearly_table(
        trajectories,
        probability=has_collapsed(trajectories, below).mean(axis=0),
        extinction=is_extinct(trajectories).mean(axis=0),
    )


def collapse_table(trajectories: Trajectories, below: float) -> pd.DataFrame:
    """A row for each scenario. A year is empty if it lies beyond the projection."""
    collapsed, extinct = has_collapsed(trajectories, below), is_extinct(trajectories)
    return pd.DataFrame(
        {
            "scenario": trajectories.scenarios,
            "below": below,
            "probability": collapsed[..., -1].mean(axis=0),
            "median_year": year_reached(trajectories, collapsed),
            "lower": year_reached(trajectories, collapsed, LOWER),
            "upper": year_reached(trajectories, collapsed, UPPER),
            "extinction": extinct[..., -1].mean(axis=0),
            "extinction_year": year_reached(trajectories, extinct),
        }
    )


def year_reached(
    trajectories: Trajectories, happened: Array, share: float = 0.5
) -> "pd.arrays.IntegerArray":
    """For each scenario, the first year by which it has happened in that share of them."""
    reached = happened.mean(axis=0) >= share
    return pd.arrays.IntegerArray(
        trajectories.years[reached.argmax(axis=-1)], ~reached.any(axis=-1)
    )
