"""The study's `sweep`: which numbers can be swept, and over what values."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import ConfigDict, Field, model_validator

from coralcast.errors import suggestion
from coralcast.names import NORMAL, STRESS
from coralcast.study.census import LARGEST_FACTOR, Environments, Multipliers, events_of
from coralcast.study.climate import COOLEST_MMM_C, WARMEST_MMM_C, ClimateSettings
from coralcast.study.model import ModelSettings
from coralcast.study.rates import RecruitmentSettings
from coralcast.study.section import FIRST_YEAR, LAST_YEAR, Section, short_form

# The study's `sweep` section: the values of each axis.

Axes = dict[str, tuple[float, ...]]


class Steps(Section):
    """Evenly spaced values, with both ends."""

    model_config = ConfigDict(serialize_by_alias=True)

    first: float = Field(alias="from")
    """The first value."""
    to: float
    """The last value."""
    steps: Annotated[int, Field(ge=2, le=1_000_000)]
    """How many values there are."""

    @property
    def values(self) -> tuple[float, ...]:
        """Rounded as the tables are, so that a longer range with the same step starts alike."""
        step = (self.to - self.first) / (self.steps - 1)
        inner = (float(f"{self.first + at * step:.10g}") for at in range(1, self.steps - 1))
        return self.first, *inner, self.to


def _one_or_many(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Axis = Annotated[
    Annotated[tuple[float, ...], Field(min_length=1)] | Steps,
    short_form(_one_or_many, lambda _: {"type": "number"}),
]


class SweepSettings(Section):
    """A grid of futures: each other key is an axis, and each combination of values a point.

    An axis is a multiplier in all years, such as `survival`, on top of the study's own; one in some
    years alone, such as `normal.survival`, `stress.growth` or `cyclone.survival`; an event's
    chance, such as `cyclone.probability`; `per_cm2`, where recruitment is given; `stress_dhw`,
    `hotspot_threshold` or `mmm`; or `until`. `normal.survival` does not reach an environment that
    is `like: normal`. A sweep can have 10,000,000 points, in 50,000 jobs.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Axis] = Field(init=False)

    trajectories: Annotated[int, Field(ge=1, le=100_000)] = 100
    """For each point and scenario."""
    block_points: Annotated[int, Field(ge=1)] | None = None
    """The most points in one job. By default, a few minutes' work. The results do not depend on it.
    Lower it if `hotspot_threshold` or `mmm` make the jobs long, as each works out the DHW again."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: Any) -> Any:
        """Which axes there can be depends on the rest of the study, so it checks them."""
        return value

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.__pydantic_extra__)

    @property
    def points(self) -> int:
        """Counted without making the values."""
        axes = self.__pydantic_extra__.values()
        return math.prod(axis.steps if isinstance(axis, Steps) else len(axis) for axis in axes)

    @property
    def axes(self) -> Axes:
        return {
            name: axis.values if isinstance(axis, Steps) else axis
            for name, axis in self.__pydantic_extra__.items()
        }


def count_points(axes: Axes) -> int:
    return math.prod(map(len, axes.values()))


# Which numbers of a study can be swept, and over what values.

RATES = tuple(Multipliers.model_fields)
PROBABILITY = "probability"
HEAT_AXES = ("hotspot_threshold", "mmm")
"""Those that change the degree heating weeks."""
CLIMATE_AXES = (*HEAT_AXES, "stress_dhw")

_MOST_POINTS = 10_000_000
_LIMITS = {
    "stress_dhw": (0.001, 1000, "a number of °C-weeks"),
    "hotspot_threshold": (0, 5, "a number of °C"),
    "mmm": (COOLEST_MMM_C, WARMEST_MMM_C, "a temperature in °C"),
    "per_cm2": (0, 1_000_000, "a number of recruits"),
    "until": (FIRST_YEAR, LAST_YEAR, "a whole year"),
}
AXES = (*RATES, *_LIMITS, *(f"{name}.{rate}" for name in (STRESS, NORMAL) for rate in RATES))
_NEED_A_REFIT = {*ModelSettings.model_fields, *RecruitmentSettings.model_fields}
_NEED_A_REFIT |= {"exponent", "followed", "interval_years", "newcomers"}

AxisFault = tuple[str, str]
"""The axis, if the fault is of one; and the cause and the remedy."""


def rate_of(axis: str) -> str:
    """The rate that an axis multiplies, or else nothing."""
    rate = axis.rpartition(".")[2]
    return rate if rate in RATES else ""


@dataclass(frozen=True)
class Sweepable:
    """The parts of a study that decide whether an axis would do anything."""

    environments: Environments
    models: Sequence[ModelSettings]
    climate: ClimateSettings | None
    by: Sequence[str]
    by_degree: bool

    @property
    def under_heat(self) -> bool:
        feels_heat = self.by_degree or STRESS in self.environments
        return bool(self.climate and self.climate.has_futures and feels_heat)

    @property
    def names(self) -> list[str]:
        events = [name for name in self._events if name != STRESS]
        more = [f"{name}.{PROBABILITY}" for name in self._events]
        more += [f"{name}.{rate}" for name in events for rate in RATES]
        return [name for name in (*AXES, *more) if not self._why_idle(name)]

    @property
    def _events(self) -> list[str]:
        return list(events_of(self.environments))

    def faults(self, sweep: SweepSettings) -> Iterator[AxisFault]:
        choices = f"This study can sweep {', '.join(self.names)}."
        if not sweep.names:
            yield "", f"it has no axis. {choices}"
        for name in sweep.names:
            if name not in self.names:
                near = suggestion(name, [*self.names, *SweepSettings.model_fields])
                reason = self._why_idle(name) or _why_not(name)
                yield name, f"{reason}. {choices}" if reason else f"unknown key. {near}{choices}"
            elif name in self.by:
                remedy = f"Under `by`, write it as '{name.capitalize()}'."
                yield name, f"a `by` column has the same name. {remedy}"
        if (points := sweep.points) > _MOST_POINTS:
            yield (
                "",
                f"it has {points:,} points. Keep to {_MOST_POINTS:,}, with fewer values or axes.",
            )
        else:
            for name, values in sweep.axes.items():
                yield from _value_faults(name, values)

    def _why_idle(self, name: str) -> str:
        climate, environment = self.climate, name.rpartition(".")[0]
        if name == "per_cm2" and any(each.recruitment.method != "given" for each in self.models):
            return "it has no effect, as recruitment is not given"
        if rate_of(name) == "storms" and not any(each.storms for each in self.models):
            return "it has no effect, as the model has no storms"
        if name.endswith(f".{PROBABILITY}") and environment not in self._events:
            return f"'{environment}' is no event. Give it a `{PROBABILITY}` under `environments`"
        if environment in self._events:
            return ""
        if name in CLIMATE_AXES or (environment == STRESS and rate_of(name)):
            if not (climate and climate.has_futures):
                return "it has no effect, as the study has no future climate"
            if STRESS not in self.environments and not (self.by_degree and name in HEAT_AXES):
                return "it has no effect, as the study has no environment named stress"
            if name in CLIMATE_AXES and climate.probability:
                return "it has no effect, as climate.probability gives the chance of stress"
            if name in HEAT_AXES and climate.dhw:
                return "it has no effect, as climate.dhw gives the degree heating weeks"
        if rate_of(name) and environment in set(self.environments) - {NORMAL, STRESS}:
            return f"it has no effect, as projections use only {NORMAL}, {STRESS} and events"
        return ""


def _why_not(name: str) -> str:
    first, last = name.partition(".")[0], name.rpartition(".")[2]
    if last in _LIMITS:
        return f"an axis goes by its last word alone, '{last}'"
    if last in _NEED_A_REFIT - set(RATES) or first in ("model", "census"):
        return "each of its values would need the vital rates to be fitted again"
    return ""


def _value_faults(name: str, values: tuple[float, ...]) -> Iterator[AxisFault]:
    low, high, kind = _LIMITS.get(name, (0, LARGEST_FACTOR, "a multiplier"))
    if name.endswith(f".{PROBABILITY}"):
        low, high, kind = 0, 1, "a chance"
    for value in values:
        if not low <= value <= high or (name == "until" and value % 1):
            yield name, f"{value:g} cannot be used here. Give {kind} from {low:g} to {high:g}."
    value, times = Counter(values).most_common(1)[0]
    if times > 1:
        yield name, f"it has the value {value:g} more than once. Give each value once."
