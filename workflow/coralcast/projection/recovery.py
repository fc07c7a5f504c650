"""How long cover takes to return after one bad year.

The projection's first colonies meet one year of an environment, and normal years from then on.
Recovery is the years, after that one, until the median cover is back at its start. Its limits are
the same for the two edges of the 95% band.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.names import NORMAL, STRESS, PopulationName
from coralcast.projection.drivers import Drivers, Weather, Year
from coralcast.projection.project import project
from coralcast.projection.risk import median_and_limits
from coralcast.projection.scenario import Scenario
from coralcast.projection.trajectories import Trajectories
from coralcast.study.formula import DHW, ENVIRONMENT
from coralcast.study.inputs import ProjectionInputs

LONGEST_YEARS = 100

_MOST_TRAJECTORIES = 200
# Any year would do. Every population starts in the same one, and so they meet the event together.
_START = 2000


@dataclass(frozen=True, eq=False)
class _OneYear(Drivers):
    """Each of some environments is a scenario, whose first year is of that kind."""

    environments: tuple[str, ...] = ()

    def weather(
        self,
        years: Integers,
        cooling_dhw: Array,
        settings: ProjectionInputs,
        has_stress: bool,
        hottest_dhw: float,
    ) -> Weather:
        """By degree, a stress year has the most heat that the census met."""
        kinds = [Year()]
        for name in self.environments:
            year: dict[str, str | float] = {ENVIRONMENT: name}
            if name == STRESS and settings.by_degree:
                year = {ENVIRONMENT: STRESS if has_stress else NORMAL, DHW: hottest_dhw}
            kinds.append(Year(year))
        schedule = np.zeros((settings.trajectories, len(kinds) - 1, len(years)), np.int16)
        schedule[..., 0] = range(1, len(kinds))
        return Weather(self.environments, tuple(kinds), schedule)


def after_one_year(scenario: Scenario) -> dict[PopulationName, Trajectories]:
    """The trajectories after a year of each environment but normal, as their scenarios."""
    names = [*scenario.populations[0].draws.environments]
    names += [STRESS] * bool(scenario.settings.by_degree)
    environments = tuple(name for name in dict.fromkeys(names) if name != NORMAL)
    populations = [
        replace(each, start=replace(each.start, year=each.start.year and _START))
        for each in scenario.populations
    ]
    if not (environments and any(each.start.area_cm2 for each in populations)):
        return {}
    edited = replace(scenario, populations=populations)
    edited = edited.with_drivers(lambda _: _OneYear(environments=environments))
    edited = edited.with_settings(
        until=_START + 1 + LONGEST_YEARS,
        trajectories=min(scenario.settings.trajectories, _MOST_TRAJECTORIES),
        whole_colonies=False,
    )
    return project(edited, uncrowded=False)


def recovery_table(trajectories: Trajectories) -> pd.DataFrame:
    """By environment. A time of over `LONGEST_YEARS` is infinite."""
    if not len(trajectories) or np.isnan(trajectories.log_start).any():
        return pd.DataFrame()
    band = median_and_limits(trajectories.relative_cover[..., 1:], "median")

    def years(cover: Array) -> Array:
        is_back = cover >= 1
        never = np.where(np.isnan(cover[:, 0]), np.nan, np.inf)
        return np.where(is_back.any(axis=1), is_back.argmax(axis=1), never)

    return pd.DataFrame(
        {
            "environment": trajectories.scenarios,
            "years": years(band["median"]),
            "lower": years(band["upper"]),
            "upper": years(band["lower"]),
            "cover_left": band["median"][:, 0],
        }
    )
