"""Which years of which trajectories are stress years."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.names import NORMAL, STRESS
from coralcast.projection.stepping import Schedule
from coralcast.randomness import stream

CONSTANT = "constant"


@dataclass(frozen=True, eq=False)
class Futures:
    """The environment of every step."""

    scenarios: tuple[str, ...]
    environments: tuple[str, ...]
    schedule: Schedule
    """[trajectory, scenario, step]: an index into `environments`."""


def constant_future(years: Integers, trajectories: int) -> Futures:
    """`years` are those in which the steps end."""
    return Futures((CONSTANT,), (NORMAL,), np.zeros((trajectories, 1, len(years)), dtype=np.int8))


def heat_futures(
    probability: pd.DataFrame, years: Integers, trajectories: int, seed: int
) -> Futures:
    """The step that ends in a year is a stress step with that year's probability.

    The same random numbers serve every scenario and every population, as a heatwave hits the
    whole reef. They come from the seed and the calendar year alone.
    """
    by_year = probability.pivot(index="scenario", columns="year", values="probability")
    chance = by_year[years].to_numpy(float)
    luck = np.stack(list(_luck(years, trajectories, seed)), axis=-1)
    schedule = (luck[:, None, :] < chance).astype(np.int8)
    return Futures(tuple(by_year.index), (NORMAL, STRESS), schedule)


def _luck(years: Integers, trajectories: int, seed: int) -> Iterator[Array]:
    for year in years:
        yield stream(seed, "weather", int(year)).random(trajectories)
