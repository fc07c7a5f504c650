"""Futures in which every year has the heat of one climate model's own run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.errors import listed
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.population.changes import Condition
from coralcast.projection.weather import Futures, weather_luck
from coralcast.randomness import stream

NEARBY_YEARS = 11

# Each level costs a kernel in every resample. Above 20 they are 5% apart.
_LEVELS_DHW = np.concatenate([np.arange(0, 20, 0.5), 20 * 1.05 ** np.arange(100)])


def run_heat(
    dhw: pd.DataFrame, years: Integers, trajectories: int, seed: int, *, shuffled: bool = False
) -> Array:
    """[trajectory, scenario, step]. Models take turns, and so do each one's members.

    A year that a run lacks is drawn from its nearest years; and with `shuffled`, so is every year.
    """
    luck, by_scenario = weather_luck(years, trajectories, seed), []
    turns = stream(seed, "climate models").permutation(trajectories)
    for _, own in dhw.groupby("scenario"):
        heat, models = np.empty(luck.shape), [rows for _, rows in own.groupby("model")]
        rounds, model = np.divmod(turns, len(models))
        for index, of_model in enumerate(models):
            runs = [rows for _, rows in of_model.groupby("member")]
            for member, run in enumerate(runs):
                takes = (model == index) & (rounds % len(runs) == member)
                heat[takes] = _of_run(run, years, luck[takes], shuffled)
        by_scenario.append(heat)
    return np.stack(by_scenario, axis=1)


def degree_futures(scenarios: tuple[str, ...], heat: Array, most_dhw: float) -> Futures:
    """Each year's heat goes to the nearest level, and none lies above `most_dhw`."""
    levels = np.unique(np.minimum(_LEVELS_DHW, most_dhw))
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, heat)
    used, schedule = np.unique(nearest, return_inverse=True)
    conditions = tuple(Condition(NORMAL, level) for level in levels[used].tolist())
    return Futures(scenarios, conditions, schedule.reshape(heat.shape).astype(np.int16))


def lacking_years(dhw: pd.DataFrame, years: Integers) -> Iterator[Note]:
    runs = dhw.groupby(["scenario", "model", "member"])["year"]
    if lacking := sorted({int(year) for _, own in runs for year in np.setdiff1d(years, own)}):
        message = (
            f"Some runs of the climate models lack {listed(lacking)}. Each such year's heat is "
            f"drawn from the run's {NEARBY_YEARS} nearest years, and so follows no trend."
        )
        yield Note("heat_years_filled", message, "warning" if len(lacking) > 2 else "info")


def _of_run(run: pd.DataFrame, years: Integers, luck: Array, shuffled: bool) -> Array:
    apart = np.abs(years[:, None] - run["year"].to_numpy())
    nearest = np.argsort(apart, axis=1, kind="stable")[:, :NEARBY_YEARS]
    is_drawn = shuffled | (apart.min(axis=1) > 0)
    choices = (luck * nearest.shape[1]).astype(np.int64) * is_drawn
    heat: Array = run["dhw_max"].to_numpy(float)[nearest[np.arange(len(years)), choices]]
    return heat
