"""Trajectories as medians and intervals.

The median leads. A mean over resamples is carried by one or two of them, and can lie above the
upper limit.
"""

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.intervals import LOWER, UPPER, quantile
from coralcast.notes import Note
from coralcast.projection.trajectories import Trajectories

_CREDIBLE_GAIN = 10


def growth_table(trajectories: Trajectories) -> pd.DataFrame:
    """scenario, lambda_s, lower, upper"""
    columns = _median_and_limits(trajectories.stochastic_growth, "lambda_s")
    return pd.DataFrame({"scenario": trajectories.scenarios, **columns})


def cover_table(trajectories: Trajectories) -> pd.DataFrame:
    """scenario, year; median, lower, upper and mean, relative to the start; median_cm2"""
    relative = trajectories.relative_cover
    with np.errstate(over="ignore"):
        columns = _median_and_limits(relative, "median") | {
            "mean": relative.mean(axis=0),
            "median_cm2": quantile(np.exp(trajectories.log_cover_cm2), 0.5),
        }
    index = pd.MultiIndex.from_product(
        [trajectories.scenarios, trajectories.years], names=["scenario", "year"]
    )
    return pd.DataFrame({name: each.ravel() for name, each in columns.items()}, index).reset_index()


def range_notes(cover: pd.DataFrame) -> tuple[Note, ...]:
    """Say when the median of a `cover_table` passes what a reef has room for."""
    passed = cover[cover["median"] > _CREDIBLE_GAIN].groupby("scenario")["year"].min()
    if passed.empty:
        return ()
    when = ", ".join(f"in {year} under {scenario}" for scenario, year in passed.items())
    message = (
        f"Median cover passes {_CREDIBLE_GAIN} times its start {when}. The model has no limit on "
        "space, so from then on it has left its range."
    )
    return (Note("beyond_range", message),)


def _median_and_limits(values: Array, median: str) -> dict[str, Array]:
    shares = {median: 0.5, "lower": LOWER, "upper": UPPER}
    return {name: quantile(values, share) for name, share in shares.items()}
