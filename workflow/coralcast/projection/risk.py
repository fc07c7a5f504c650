"""What the trajectories say: medians with their limits, and the risks of collapse and extinction.

The median leads. A mean over resamples is carried by one or two of them, and can lie above the
upper limit.
"""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from coralcast.arrays import Array, Mask
from coralcast.intervals import (
    FEWEST_DRAWS,
    LOWER,
    UPPER,
    limits,
    median_with_limits,
    quantile,
    tukey_p,
)
from coralcast.notes import Note
from coralcast.projection.scenario import SIZE_CLASS_EDGES_CM2
from coralcast.projection.space import Space
from coralcast.projection.trajectories import Trajectories
from coralcast.study.projection import CEILING

_NOTABLE_SHARE_HELD = 0.025


def growth_table(trajectories: Trajectories) -> pd.DataFrame:
    """λₛ under each scenario: its median, 95% limits and coefficient of variation."""
    rates = trajectories.stochastic_growth
    columns = median_and_limits(rates, "lambda_s") | {"cv": _variation(rates)}
    return pd.DataFrame({"scenario": trajectories.scenarios, **columns})


def cover_table(trajectories: Trajectories, space: Space | None = None) -> pd.DataFrame:
    """Cover by scenario and year: relative to the start, in cm², and as percent of substrate."""
    relative = trajectories.relative_cover
    substrate_cm2 = space.limit_cm2 if space and space.is_substrate else np.nan
    ceiling_cm2 = space.limit_cm2 if space and not space.is_substrate else np.nan
    with np.errstate(over="ignore"):
        absolute = median_and_limits(np.exp(trajectories.log_cover_cm2), "median")
        more = {f"{name}_cm2": values for name, values in absolute.items()} | {
            f"{name}_percent": 100 * values / substrate_cm2 for name, values in absolute.items()
        }
        more["median_colonies"] = quantile(np.exp(trajectories.log_colonies), 0.5)
        more["at_ceiling"] = trajectories.is_held.mean(axis=0)
        more["ceiling_cm2"] = np.full(relative.shape[1:], ceiling_cm2)
        return _by_year(trajectories, relative, cv=_variation(relative), **more)


def composition_table(group: Trajectories, whole: Trajectories) -> pd.DataFrame:
    """The group's share of the whole cover, by scenario and year. It is 0 where all are gone."""
    own = group.log_cover_cm2[..., -len(whole.years) :]
    total = np.where(np.isneginf(whole.log_cover_cm2), 0.0, whole.log_cover_cm2)
    return _by_year(whole, np.exp(own - total))


def size_table(trajectories: Trajectories) -> pd.DataFrame:
    """The same for the share of the colonies in each size class."""
    if (logs := trajectories.log_size_classes) is None:
        return pd.DataFrame()
    largest = logs.max(axis=-1, keepdims=True)
    counts = np.exp(logs - np.where(np.isneginf(largest), 0.0, largest))
    shares = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1.0)
    return pd.concat(
        _by_year(trajectories, shares[..., index]).assign(from_cm2=smallest, to_cm2=largest)
        for index, (smallest, largest) in enumerate(pairwise(SIZE_CLASS_EDGES_CM2))
    )


def _by_year(trajectories: Trajectories, values: Array, **more: Array) -> pd.DataFrame:
    columns = median_and_limits(values, "median") | {"mean": values.mean(axis=0)} | more
    return yearly_table(trajectories, **columns)


def yearly_table(trajectories: Trajectories, **columns: Array) -> pd.DataFrame:
    """A row for each scenario and year, from arrays of [scenario, year]."""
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


def range_notes(cover: pd.DataFrame, space: Space | None) -> tuple[Note, ...]:
    """Say where a `cover_table` meets the ceiling; or with none, outgrows any reef."""
    if space and space.is_substrate:
        return ()
    if space:
        if (most := cover["at_ceiling"].max()) < _NOTABLE_SHARE_HELD:
            return ()
        message = (
            f"Up to {most:.0%} of the trajectories meet the ceiling, of {CEILING} times the "
            "community's cover. There the result is that much or more, and no difference can be "
            "told. To project crowding instead, set projection.cover_percent."
        )
        return (Note("at_ceiling", message, "warning" if most >= 0.5 else "info"),)
    passed = cover[cover["median"] > CEILING].groupby("scenario")["year"].min()
    when = ", ".join(f"in {year} under {scenario}" for scenario, year in passed.items())
    message = (
        f"The median projection passes {CEILING} times its start {when}. Space is unlimited in "
        "this study, so from then on the model has left its range. To give it a limit, set "
        "projection.cover_percent in place of substrate_cm2."
    )
    return (Note("beyond_range", message),) * bool(when)


def paired_summary(differences: Array, untold: Mask, median: str) -> dict[str, Array]:
    """`median_and_limits` of paired differences, but for those that are `untold`.

    Two trajectories at the ceiling are alike only because of it. Where half the pairs are, or more,
    the difference cannot be told, and is NaN.
    """
    summary = {name: np.array(own) for name, own in median_and_limits(differences, median).items()}
    shares = untold.mean(axis=0)
    for at in map(tuple, np.argwhere(shares > 0)):
        told = differences[:, *at][~untold[:, *at] & (shares[at] < 0.5)]
        for name, value in median_and_limits(told, median).items():
            summary[name][at] = value
    return summary


def median_and_limits(values: Array, median: str) -> dict[str, Array]:
    """Over the first axis, as the columns named `median`, lower and upper."""
    return dict(zip((median, "lower", "upper"), median_with_limits(values), strict=True))


def compare_scenarios(trajectories: Trajectories) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paired differences in λₛ between scenarios with Tukey's test, and the one-way ANOVA.

    Beside each difference is the paired ratio of the last year's cover.

    The tests take the trajectories for independent observations, so their p-values fall as more
    are run. They are here to compare with papers; the paired differences are what to read.
    """
    rates, scenarios = trajectories.stochastic_growth, trajectories.scenarios
    if len(scenarios) < 2 or np.isnan(rates).any():
        return pd.DataFrame(), pd.DataFrame()
    references, others = np.array(list(combinations(range(len(scenarios)), 2))).T
    # Equal scenarios would otherwise differ by rounding.
    differences = np.round(rates[:, others] - rates[:, references], 12)
    testable = bool((np.ptp(rates, axis=0) > 1e-12).any())
    means, df = rates.mean(axis=0), rates.size - len(scenarios)
    of_a_mean = ((rates - means) ** 2).sum() / (df * len(rates)) if testable else np.nan
    f, scores = (
        means.var(ddof=1) / of_a_mean,
        (means[others] - means[references]) / np.sqrt(2 * of_a_mean),
    )
    ends, held = trajectories.log_cover_cm2[..., -1], trajectories.is_held[..., -1]
    with np.errstate(invalid="ignore", over="ignore"):
        ratios = np.exp(np.round(ends[:, others] - ends[:, references], 12))
    of_cover = paired_summary(ratios, held[:, others] & held[:, references], "ratio")
    pairs = {
        "scenario": np.array(scenarios)[others],
        "reference": np.array(scenarios)[references],
        **median_and_limits(differences, "difference"),
        "share_lower": (differences < 0).mean(axis=0),
        "tukey_p": [tukey_p(each, len(scenarios), df) if testable else np.nan for each in scores],
    }
    pairs |= {f"cover_{name}": values for name, values in of_cover.items()}
    freedom = {"df_between": len(scenarios) - 1, "df_within": df}
    p = fdtrc(len(scenarios) - 1, df, f)
    return pd.DataFrame(pairs), pd.DataFrame([{"f": f, **freedom, "p": p}])


def has_collapsed(trajectories: Trajectories, below: float) -> Array:
    """Whether cover has yet been below that share of its start: [trajectory, scenario, year].

    It is 1 or 0, and stays 1 after a recovery. With no cover to start from it is NaN.
    """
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
    """By scenario and year, the shares of the trajectories that have collapsed, that have died
    out, and that are below their starting cover."""
    return yearly_table(
        trajectories,
        probability=has_collapsed(trajectories, below).mean(axis=0),
        extinction=is_extinct(trajectories).mean(axis=0),
        decline=_has_declined(trajectories).mean(axis=0),
    )


def _has_declined(trajectories: Trajectories) -> Array:
    relative = trajectories.relative_cover
    return np.where(np.isnan(relative), np.nan, relative < 1)


def _horizon(trajectories: Trajectories, below: float) -> "pd.arrays.IntegerArray":
    """For each scenario, the year after which the 95% band always holds collapse and growth."""
    lower, upper = limits(trajectories.relative_cover)
    tells_something = ~((lower < below) & (upper > 1))
    last = np.where(tells_something, trajectories.years, 0).max(axis=-1)
    return pd.arrays.IntegerArray(last, tells_something[..., -1])


def collapse_table(trajectories: Trajectories, below: float) -> pd.DataFrame:
    """Each scenario's last risks, and their years. A year beyond the projection is empty."""
    collapsed, extinct = has_collapsed(trajectories, below), is_extinct(trajectories)
    for_limits = collapsed if len(collapsed) >= FEWEST_DRAWS else np.zeros_like(collapsed)
    return pd.DataFrame(
        {
            "scenario": trajectories.scenarios,
            "below": below,
            "probability": collapsed[..., -1].mean(axis=0),
            "median_year": year_reached(trajectories, collapsed),
            "lower": year_reached(trajectories, for_limits, LOWER),
            "upper": year_reached(trajectories, for_limits, UPPER),
            "extinction": extinct[..., -1].mean(axis=0),
            "extinction_year": year_reached(trajectories, extinct),
            "decline": _has_declined(trajectories)[..., -1].mean(axis=0),
            "horizon": _horizon(trajectories, below),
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
