"""Roughly how long a block of a sweep takes, in seconds of one core."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from coralcast.study.inputs import SweepInputs
from coralcast.study.sweep_axes import CLIMATE_AXES, HEAT_AXES, WEATHER_AXES, rate_of

# Fitted to timings with 40 to 500 bins and 1 to 4,000 trajectories. They decide the blocks.
START_UP = 1.5
_SHARED_STEP, _SHARED_STEP_A_CELL = 3.2e-6, 3.1e-10
_OWN_STEP, _OWN_STEP_A_CELL = 1e-7, 6e-12
# Trajectories share products of kernels, so much of their cost grows as this power of their number.
_SHARING = 0.6
_KERNEL_A_CELL = 3e-9
_GROWTH_A_CELL = 1e-8
_TREND_A_SCENARIO = 0.05
_HEAT_A_SCENARIO = 0.1
_USUAL_SCENARIOS = 4


@dataclass(frozen=True)
class Work:
    """What the cost of a point depends on."""

    bins: int
    trajectories: int
    scenarios: int
    """How many there are under heat. With none, one trajectory serves."""

    @classmethod
    def of(cls, inputs: SweepInputs, scenarios: int | None = None) -> "Work":
        """The number of scenarios is known only once the climate has been read."""
        under_heat = (scenarios or _USUAL_SCENARIOS) * inputs.under_heat
        return cls(inputs.bins, inputs.sweep.trajectories, under_heat)

    def seconds(self, lengths: Mapping[str, int], years: float) -> float:
        """For a block with so many values on each axis, projected for so many years on average."""

        def combinations(names: tuple[str, ...]) -> int:
            return math.prod(lengths.get(name, 1) for name in names)

        cells, environments = self.bins**2, 2 if self.scenarios else 1
        rows = max(self.trajectories * self.scenarios, 1)
        step: float = rows**_SHARING * (_SHARED_STEP + cells * _SHARED_STEP_A_CELL)
        step += rows * (_OWN_STEP + cells * _OWN_STEP_A_CELL)
        points = math.prod(lengths.values())
        growths = combinations(tuple(name for name in lengths if rate_of(name) == "growth"))
        kernels = points / combinations(WEATHER_AXES) * _KERNEL_A_CELL + growths * _GROWTH_A_CELL
        climate = sum(
            cost * combinations(names)
            for names, cost in ((CLIMATE_AXES, _TREND_A_SCENARIO), (HEAT_AXES, _HEAT_A_SCENARIO))
            if not lengths.keys().isdisjoint(names)
        )
        return points * years * step + environments * cells * kernels + self.scenarios * climate
