"""Which numbers of a study can be swept, and over what values."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from coralcast.errors import suggestion
from coralcast.names import NORMAL, STRESS
from coralcast.study.climate import COOLEST_MMM_C, WARMEST_MMM_C, ClimateSettings
from coralcast.study.environments import LARGEST_FACTOR, Environments, Multipliers
from coralcast.study.model import ModelSettings
from coralcast.study.reproduction import RecruitmentSettings
from coralcast.study.section import FIRST_YEAR, LAST_YEAR
from coralcast.study.sweep import Axes, SweepSettings, count_points

RATES = tuple(Multipliers.model_fields)
HEAT_AXES = ("hotspot_threshold", "mmm")
"""Those that change the degree heating weeks."""
CLIMATE_AXES = (*HEAT_AXES, "stress_dhw")
WEATHER_AXES = (*CLIMATE_AXES, "until")
"""Those that change the years, and leave the kernels alone."""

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

Fault = tuple[str, str]
"""The axis, if the fault is of one; and the cause and the remedy."""


def rate_of(axis: str) -> str:
    """The rate that an axis multiplies, or else nothing."""
    rate = axis.rpartition(".")[2]
    return rate if rate in RATES else ""


def acts_in(axis: str, environment: str) -> bool:
    return axis.rpartition(".")[0] in ("", environment)


@dataclass(frozen=True)
class Sweepable:
    """The parts of a study that decide whether an axis would do anything."""

    environments: Environments
    models: Sequence[ModelSettings]
    climate: ClimateSettings | None
    by: Sequence[str]

    @property
    def under_heat(self) -> bool:
        return bool(self.climate and self.climate.has_futures and STRESS in self.environments)

    @property
    def names(self) -> list[str]:
        return [name for name in AXES if not self._why_idle(name)]

    def faults(self, sweep: SweepSettings) -> Iterator[Fault]:
        axes, choices = sweep.axes, f"This study can sweep {', '.join(self.names)}."
        for name, values in axes.items():
            if name not in self.names:
                near = suggestion(name, [*self.names, *SweepSettings.model_fields])
                reason = self._why_idle(name) or _why_not(name)
                yield name, f"{reason}. {choices}" if reason else f"unknown key. {near}{choices}"
            elif name in self.by:
                remedy = f"Under `by`, write it as '{name.capitalize()}'."
                yield name, f"a `by` column has the same name. {remedy}"
            else:
                yield from _value_faults(name, values)
        yield from _size_faults(axes, choices)

    def _why_idle(self, name: str) -> str:
        climate, environment = self.climate, name.rpartition(".")[0]
        if name == "per_cm2" and any(each.recruitment.method != "given" for each in self.models):
            return "it has no effect, as recruitment is not given"
        if rate_of(name) == "storms" and not any(each.storms for each in self.models):
            return "it has no effect, as the model has no storms"
        if name in CLIMATE_AXES or (environment == STRESS and rate_of(name)):
            if not (climate and climate.has_futures):
                return "it has no effect, as the study has no future climate"
            if not self.under_heat:
                return "it has no effect, as the study has no environment named stress"
            if name in CLIMATE_AXES and climate.probability:
                return "it has no effect, as climate.probability gives the chance of stress"
            if name in HEAT_AXES and climate.dhw:
                return "it has no effect, as climate.dhw gives the degree heating weeks"
        if rate_of(name) and environment in set(self.environments) - {NORMAL, STRESS}:
            return f"it has no effect, as projections use only {NORMAL} and {STRESS}"
        return ""


def _why_not(name: str) -> str:
    first, last = name.partition(".")[0], name.rpartition(".")[2]
    if last in _LIMITS:
        return f"an axis goes by its last word alone, '{last}'"
    if last in _NEED_A_REFIT - set(RATES) or first in ("model", "census"):
        return "each of its values would need the vital rates to be fitted again"
    return ""


def _value_faults(name: str, values: tuple[float, ...]) -> Iterator[Fault]:
    low, high, kind = _LIMITS.get(name, (0, LARGEST_FACTOR, "a multiplier"))
    for value in values:
        if not low <= value <= high or (name == "until" and value % 1):
            yield name, f"{value:g} cannot be used here. Give {kind} from {low:g} to {high:g}."
    value, times = Counter(values).most_common(1)[0]
    if times > 1:
        yield name, f"it has the value {value:g} more than once. Give each value once."


def _size_faults(axes: Axes, choices: str) -> Iterator[Fault]:
    if not axes:
        yield "", f"it has no axis. {choices}"
    if (points := count_points(axes)) > _MOST_POINTS:
        yield "", f"it has {points:,} points. Keep to {_MOST_POINTS:,}, with fewer values or axes."
