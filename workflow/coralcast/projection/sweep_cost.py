"""Roughly how long a block of a sweep takes, in seconds of one core."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from coralcast.study.sweep_axes import CLIMATE_AXES, HEAT_AXES, WEATHER_AXES, rate_of

# They decide the blocks, so a change here recomputes users' sweeps.
START_UP = 1.5
_STEP = 3e-5
_STEP_A_CELL = 2e-10
_STEP_A_CELL_AND_ROW = 6e-11
_KERNEL_A_CELL = 1e-8
_GROWTH_A_CELL = 4e-8
_TREND_A_SCENARIO = 0.03
_HEAT_A_SCENARIO = 0.1


@dataclass(frozen=True)
class Work:
    """What the cost of a point depends on."""

    bins: int
    trajectories: int
    scenarios: int
    """How many there are under heat. With none, one trajectory serves."""

    def seconds(self, lengths: Mapping[str, int], years: float) -> float:
        """For a block with so many values on each axis, projected for so many years on average."""

        def combinations(names: tuple[str, ...]) -> int:
            return math.prod(lengths.get(name, 1) for name in names)

        cells, environments = self.bins**2, 2 if self.scenarios else 1
        rows = max(self.trajectories * self.scenarios, 1)
        step = environments * (_STEP + cells * _STEP_A_CELL) + cells * rows * _STEP_A_CELL_AND_ROW
        points = math.prod(lengths.values())
        growths = combinations(tuple(name for name in lengths if rate_of(name) == "growth"))
        kernels = points / combinations(WEATHER_AXES) * _KERNEL_A_CELL + growths * _GROWTH_A_CELL
        climate = sum(
            cost * combinations(names)
            for names, cost in ((CLIMATE_AXES, _TREND_A_SCENARIO), (HEAT_AXES, _HEAT_A_SCENARIO))
            if not lengths.keys().isdisjoint(names)
        )
        return points * years * step + environments * cells * kernels + self.scenarios * climate
