"""Events, such as cyclones, and how the risk of collapse splits between them and the heat.

With R the risk of collapse by the last year, each cause's part is the mean of what it adds alone
and what it adds to the other (its Shapley value). With the risk under neither, they add up to R.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.names import PopulationName
from coralcast.projection.drivers import Drivers
from coralcast.projection.project import project
from coralcast.projection.risk import has_collapsed
from coralcast.projection.scenario import Scenario
from coralcast.projection.trajectories import Trajectories


@dataclass(frozen=True)
class Spared:
    """A population's trajectories with one cause or both taken away, as they are stored."""

    without_events: pd.DataFrame
    without_heat: pd.DataFrame
    without_either: pd.DataFrame

    @property
    def trajectories(self) -> list[Trajectories]:
        return [Trajectories.from_frame(each) for each in vars(self).values()]


def spare_of_each_cause(scenario: Scenario) -> dict[PopulationName, Spared]:
    """Project a community with no events, with no heat, and with neither, in the same luck."""
    scenario = scenario.with_settings(whole_colonies=False)
    cool = scenario.with_drivers(lambda _: Drivers()).with_settings(by_degree=None)
    edits = [scenario.with_settings(events={}), cool, cool.with_settings(events={})]
    found = [project(each, uncrowded=False) for each in edits]
    return {
        name: Spared(*(replace(each[name], at_ceiling=None).to_frame() for each in found))
        for name in found[0]
    }


def risk_split_table(whole: Trajectories, spared: list[Trajectories], below: float) -> pd.DataFrame:
    """By scenario. `spared` are in the order of `Spared`."""
    both, heat, events, neither = (
        np.broadcast_to(has_collapsed(each, below)[..., -1].mean(axis=0), len(whole.scenarios))
        for each in (whole, *spared)
    )
    return pd.DataFrame(
        {
            "scenario": whole.scenarios,
            "risk": both,
            "without_events": heat,
            "without_heat": events,
            "without_either": neither,
            "from_heat": (heat - neither + both - events) / 2,
            "from_events": (events - neither + both - heat) / 2,
        }
    ).dropna()
