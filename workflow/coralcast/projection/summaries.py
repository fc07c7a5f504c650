"""Trajectories as medians and intervals.

The median leads. A mean over resamples is carried by one or two of them, and can lie above the
upper limit.
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.intervals import LOWER, UPPER, quantile
from coralcast.notes import Note
from coralcast.projection.trajectories import Trajectories

SIZE_CLASS_EDGES_CM2 = (0.0, 10.0, 100.0, 1000.0, np.inf)

CREDIBLE_GAIN = 10


def growth_table(trajectories: Trajectories) -> pd.DataFrame:
    """scenario, lambda_s, lower, upper, cv"""
    rates = trajectories.stochastic_growth
    columns = median_and_limits(rates, "lambda_s") | {"cv": _variation(rates)}
    return pd.DataFrame({"scenario": trajectories.scenarios, **columns})


def cover_table(trajectories: Trajectories, substrate_cm2: float | None = None) -> pd.DataFrame:
    """scenario, year; median, lower, upper and mean, relative to the start; cv; cm² and percent"""
    relative = trajectories.relative_cover
    with np.errstate(over="ignore"):
        absolute = median_and_limits(np.exp(trajectories.log_cover_cm2), "median")
        more = {f"{name}_cm2": values for name, values in absolute.items()} | {
            f"{name}_percent": 100 * values / (substrate_cm2 or np.nan)
            for name, values in absolute.items()
        }
        return _by_year(trajectories, relative, cv=_variation(relative), **more)


def composition_table(group: Trajectories, whole: Trajectories) -> pd.DataFrame:
    """scenario, year; median, lower, upper and mean of the group's share of the cover.

    Where all the groups are gone, each one's share is 0.
    """
    own = group.log_cover_cm2[..., -len(whole.years) :]
    total = np.where(np.isneginf(whole.log_cover_cm2), 0.0, whole.log_cover_cm2)
    return _by_year(whole, np.exp(own - total))


def size_table(trajectories: Trajectories, shares: Array) -> pd.DataFrame:
    """The same for the share of the colonies in each size class, which is `shares`'s last axis."""
    return pd.concat(
        _by_year(trajectories, shares[..., index]).assign(from_cm2=smallest, to_cm2=largest)
        for index, (smallest, largest) in enumerate(pairwise(SIZE_CLASS_EDGES_CM2))
    )


def _by_year(trajectories: Trajectories, values: Array, **more: Array) -> pd.DataFrame:
    columns = median_and_limits(values, "median") | {"mean": values.mean(axis=0)} | more
    return yearly_table(trajectories, **columns)


def yearly_table(trajectories: Trajectories, **columns: Array) -> pd.DataFrame:
    """From arrays of [scenario, year]."""
    index = pd.MultiIndex.from_product(
        [trajectories.scenarios, trajectories.years], names=["scenario", "year"]
    )
    return pd.DataFrame({name: each.ravel() for name, each in columns.items()}, index).reset_index()


def _variation(values: Array) -> Array:
    """The coefficient of variation among the trajectories; 0 where all are 0."""
    with np.errstate(invalid="ignore"):
        largest = values.max(axis=0)
        scaled = np.where(largest > 0, values / np.where(largest > 0, largest, 1.0), 1.0)
        variation: Array = scaled.std(axis=0) / scaled.mean(axis=0)
    return np.where(np.isnan(largest), np.nan, variation)


def range_notes(cover: pd.DataFrame) -> tuple[Note, ...]:
    """Say when the median of a `cover_table` passes what a reef has room for."""
    passed = cover[cover["median"] > CREDIBLE_GAIN].groupby("scenario")["year"].min()
    if passed.empty:
        return ()
    when = ", ".join(f"in {year} under {scenario}" for scenario, year in passed.items())
    message = (
        f"The median projection passes {CREDIBLE_GAIN} times its start {when}. The model has no "
        "limit on space, so from then on it has left its range. To give it one, set "
        "projection.substrate_cm2."
    )
    return (Note("beyond_range", message),)


def median_and_limits(values: Array, median: str) -> dict[str, Array]:
    shares = {median: 0.5, "lower": LOWER, "upper": UPPER}
    return {name: quantile(values, share) for name, share in shares.items()}
