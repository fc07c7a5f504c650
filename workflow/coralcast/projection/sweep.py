"""A sweep: a community projected at every combination of some values, block by block."""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from itertools import product
from statistics import fmean

import numpy as np
import pandas as pd

from coralcast.errors import InputError
from coralcast.intervals import quantile
from coralcast.ipm.mesh import Start
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.projection.drivers import Drivers
from coralcast.projection.project import project
from coralcast.projection.scenario import Change, Scenario, refuse_early_end
from coralcast.study.inputs import BlockInputs, SweepInputs
from coralcast.study.sweep import CLIMATE_AXES, HEAT_AXES, PROBABILITY, Axes

Point = dict[str, float]
"""A value for each of some axes."""
SweptClimate = Callable[[Point], tuple[pd.DataFrame, pd.DataFrame, tuple[Note, ...]]]
"""At some values of the climate's axes: the probability of stress, the future DHW, and notes."""

BLOCK_SECONDS = 180
START_UP = 1.5
"""The seconds that a job takes before its work begins."""

_MOST_BLOCKS = 50_000
_MOST_POINTS = 50_000
_LONGEST_EDGE = 2000
# Blocks are planned before any file is read, and must not move when the files change.
_USUAL_START, _USUAL_SCENARIOS, _USUAL_GROUPS, _USUAL_LEVELS_OF_HEAT = 2020, 4, 4, 25
_FEWEST_YEARS = 10

# Seconds of one core, fitted to timings with 40 to 500 bins and 1 to 4,000 trajectories.
_KERNEL, _KERNEL_A_CELL = 4e-4, 1.3e-8
_SHARED_STEP, _SHARED_STEP_A_CELL = 3.2e-6, 3.1e-10
_OWN_STEP, _OWN_STEP_A_CELL = 1e-7, 6e-12
# Trajectories share products of kernels, so much of their cost grows as this power of their number.
_SHARING = 0.6
# They share less with many levels of heat, and nothing with year effects, larvae or a limit.
_UNSHARED = 2.5
_SINGLE_STEP, _STEP_A_BIN, _STEP_A_CELL = 1e-4, 2e-8, 6e-11
_TREND_A_SCENARIO, _HEAT_A_SCENARIO = 0.05, 0.1


@dataclass(frozen=True)
class Swept:
    """A population's results in one block, as they are stored."""

    rows: pd.DataFrame
    """scenario, a column for each axis, lambda_s, cover, at_ceiling"""
    notes: tuple[Note, ...] = ()


def at_point(scenario: Scenario, point: Point) -> Scenario:
    """The scenario with a point's multipliers, events, recruitment and last year."""
    for axis, value in point.items():
        if axis == "until":
            scenario = scenario.with_settings(until=int(value))
        elif (event := axis.removesuffix(f".{PROBABILITY}")) != axis:
            scenario = scenario.with_settings(events=scenario.settings.events | {event: value})
        elif axis == "per_cm2":
            scenario = scenario.with_changes(Change(values={"recruitment.settlement": value}))
        else:
            environment, _, rate = axis.rpartition(".")
            scenario = scenario.with_changes(Change({rate: value}, environment=environment))
    return scenario


def sweep_block(
    scenario: Scenario, block: BlockInputs, climate: SweptClimate | None
) -> dict[PopulationName, Swept]:
    """The medians of λₛ and of the last year's relative cover, at every point of a block.

    A point has the estimated vital rates and the sweep's number of trajectories. Each is projected
    alone, so that not even its last bit depends on its neighbours. A population that starts empty
    has no rows.
    """
    for population in scenario.populations:
        refuse_early_sweep_end(block, population.start, scenario.study_label)
    scenario = scenario.with_settings(
        trajectories=block.trajectories, resample=False, whole_colonies=False
    )
    rows: dict[PopulationName, list[tuple[object, ...]]] = defaultdict(list)
    notes: list[Note] = []
    for of_climate in _points(block.axes, CLIMATE_AXES):
        warmed = scenario
        if of_climate and climate:
            probability, dhw, said = climate(of_climate)
            stress_dhw = of_climate.get("stress_dhw", scenario.settings.stress_dhw)
            warmed = replace(scenario, drivers=Drivers(probability, dhw))
            warmed = warmed.with_settings(stress_dhw=stress_dhw)
            # By degree the probability is not used, so what is said of it does not apply.
            notes += () if scenario.settings.by_degree else said
        for point in _points(block.axes, block.axes.keys() - CLIMATE_AXES):
            for name, own in project(at_point(warmed, point)).items():
                ends = np.stack([own.stochastic_growth, own.relative_cover[..., -1]], axis=-1)
                values = [(of_climate | point)[axis] for axis in block.axes]
                found = np.column_stack([quantile(ends, 0.5), own.is_held[..., -1].mean(axis=0)])
                by_scenario = zip(own.scenarios, found.tolist(), strict=True)
                rows[name] += [(label, *values, *each) for label, each in by_scenario]
    columns = ["scenario", *block.axes, "lambda_s", "cover", "at_ceiling"]
    whole = {"until": int} if "until" in block.axes else {}
    return {
        each.name: Swept(
            pd.DataFrame(rows[each.name] if each.start.area_cm2 else [], None, columns).astype(
                whole
            ),
            tuple(dict.fromkeys(notes)),
        )
        for each in scenario.populations
    }


def refuse_early_sweep_end(block: BlockInputs, start: Start, study_label: str) -> None:
    key = "sweep" if "until" in block.axes else "projection"
    refuse_early_end(start, min(block.last_years), study_label, key)


def _points(axes: Axes, names: Collection[str]) -> list[Point]:
    own = {name: values for name, values in sorted(axes.items()) if name in names}
    return [dict(zip(own, values, strict=True)) for values in product(*own.values())]


def plan_blocks(inputs: SweepInputs) -> dict[str, BlockInputs]:
    """Cut the grid into blocks of a few minutes' work, each named for its values alone.

    Most blocks stay the same when an axis is extended, and so are not run again.
    """
    axes = dict(sorted(inputs.sweep.axes.items()))
    cuts = [
        [axes[name][at : at + edge] for at in range(0, len(axes[name]), edge)]
        for name, edge in _shape(axes, inputs).items()
    ]
    if (count := math.prod(map(len, cuts))) > _MOST_BLOCKS:
        raise InputError(
            "study key sweep",
            f"it would be cut into {count:,} blocks, and the limit is {_MOST_BLOCKS:,}.",
            "Raise `block_points`, or sweep fewer points.",
        )
    tiles = (dict(zip(axes, values, strict=True)) for values in product(*cuts))
    return {_name(tile): inputs.block(tile) for tile in tiles}


def _shape(axes: Axes, inputs: SweepInputs) -> dict[str, int]:
    """Lengthen each edge in turn, until the block is full or the edge spans its axis.

    So an axis's length matters only if every block spans it, and so lies at its end.
    """
    shape, growing = dict.fromkeys(axes, 1), list(axes)
    while growing:
        for name in tuple(growing):
            longer = shape | {name: shape[name] + 1}
            if longer[name] <= min(len(axes[name]), _LONGEST_EDGE) and _fits(longer, axes, inputs):
                shape = longer
            else:
                growing.remove(name)
    return shape


def _fits(shape: Mapping[str, int], axes: Axes, inputs: SweepInputs) -> bool:
    points = math.prod(shape.values())
    if inputs.sweep.block_points:
        return points <= inputs.sweep.block_points
    until = max(axes["until"][: shape["until"]]) if "until" in axes else inputs.until
    return points <= _MOST_POINTS and _usual_seconds(inputs, shape, until) <= BLOCK_SECONDS


def usual_seconds(inputs: SweepInputs, block: BlockInputs) -> float:
    """The work in a block, as far as the study file alone can tell."""
    return _usual_seconds(inputs, block.lengths, fmean(block.last_years))


def _usual_seconds(inputs: SweepInputs, shape: Mapping[str, int], until: float) -> float:
    groups = _USUAL_GROUPS if inputs.limits_space else 1
    return groups * Work.of(inputs).seconds(shape, max(until - _USUAL_START, _FEWEST_YEARS))


def _name(tile: Axes) -> str:
    return hashlib.sha256(json.dumps(tile).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Work:
    """What the cost of projecting one population at one point depends on."""

    inputs: SweepInputs
    scenarios: int
    """How many there are under heat. With none, one trajectory serves."""

    @classmethod
    def of(cls, inputs: SweepInputs, scenarios: int | None = None) -> "Work":
        """The number of scenarios is known only once the climate has been read."""
        return cls(inputs, (scenarios or _USUAL_SCENARIOS) * inputs.under_heat)

    def seconds(self, lengths: Mapping[str, int], years: float) -> float:
        """For a block with so many values on each axis, projected for so many years on average."""
        inputs, cells = self.inputs, self.inputs.bins**2
        rows = max(inputs.sweep.trajectories * max(self.scenarios, inputs.years_differ), 1)
        step: float = rows**_SHARING * (_SHARED_STEP + cells * _SHARED_STEP_A_CELL)
        step += rows * (_OWN_STEP + cells * _OWN_STEP_A_CELL)
        step *= _UNSHARED if inputs.by_degree else 1
        if inputs.limits_space or inputs.has_supply or inputs.years_differ:
            step = _SINGLE_STEP + rows * (inputs.bins * _STEP_A_BIN + cells * _STEP_A_CELL)
        kinds = _USUAL_LEVELS_OF_HEAT if inputs.by_degree else 1 + inputs.under_heat
        point = years * step + kinds * (_KERNEL + cells * _KERNEL_A_CELL)
        climate = sum(
            cost * math.prod(lengths.get(name, 1) for name in names)
            for names, cost in ((CLIMATE_AXES, _TREND_A_SCENARIO), (HEAT_AXES, _HEAT_A_SCENARIO))
            if not lengths.keys().isdisjoint(names)
        )
        return math.prod(lengths.values()) * point + self.scenarios * climate
