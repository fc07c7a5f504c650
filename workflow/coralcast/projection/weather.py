"""Which years of which trajectories are stress years."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.names import NORMAL, STRESS
from coralcast.population.changes import Condition
from coralcast.projection.stepping import Schedule
from coralcast.randomness import stream

CONSTANT = "constant"


@dataclass(frozen=True, eq=False)
class Futures:
    """The kind of year in every step."""

    scenarios: tuple[str, ...]
    conditions: tuple[Condition, ...]
    schedule: Schedule
    """[trajectory, scenario, step]: an index into `conditions`."""

    def times(self, factors: Mapping[str, float], steps: Mask) -> "Futures":
        """With the vital rates multiplied in some steps."""
        changed = tuple(each.times(factors) for each in self.conditions)
        if changed == self.conditions or not steps.any():
            return self
        if steps.all():
            return replace(self, conditions=changed)
        schedule = (self.schedule + len(changed) * steps).astype(np.int16)
        return Futures(self.scenarios, (*self.conditions, *changed), schedule)


def constant_future(years: Integers, trajectories: int) -> Futures:
    """`years` are those in which the steps end."""
    return Futures(
        (CONSTANT,), (Condition(NORMAL),), np.zeros((trajectories, 1, len(years)), np.int16)
    )


def heat_futures(
    probability: pd.DataFrame, years: Integers, trajectories: int, seed: int
) -> Futures:
    """The step that ends in a year is a stress step with that year's probability.

    The same random numbers serve every scenario and every population, as a heatwave hits the
    whole reef. They come from the seed and the calendar year alone.
    """
    by_year = probability.pivot(index="scenario", columns="year", values="probability")
    chance = by_year[years].to_numpy(float)
    luck = weather_luck(years, trajectories, seed)
    schedule = (luck[:, None, :] < chance).astype(np.int16)
    return Futures(tuple(by_year.index), (Condition(NORMAL), Condition(STRESS)), schedule)


def weather_luck(years: Integers, trajectories: int, seed: int) -> Array:
    """[trajectory, step]: uniform numbers."""
    return np.stack([stream(seed, "weather", int(y)).random(trajectories) for y in years], axis=-1)
