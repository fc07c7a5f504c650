"""One population, projected at every point of a block of a sweep."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.intervals import quantile
from coralcast.names import NORMAL, STRESS
from coralcast.notes import Note
from coralcast.population.changes import multiplied
from coralcast.population.curves import Params, multiplier
from coralcast.population.eigen import dominant
from coralcast.population.flows import Model
from coralcast.population.form import Form
from coralcast.population.kernel import binned_arrivals, build_kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.population.start import Start
from coralcast.projection.stepping import step_through
from coralcast.projection.weather import Futures, constant_future, heat_futures
from coralcast.study.inputs import BlockInputs
from coralcast.study.sweep import Axes
from coralcast.study.sweep_axes import CLIMATE_AXES, WEATHER_AXES, acts_in, rate_of

Point = dict[str, float]
Chances = Callable[[Point], tuple[pd.DataFrame, tuple[Note, ...]]]
"""The table of the probability of stress, at some values of the climate's axes."""


@dataclass(frozen=True)
class Swept:
    """A block's results, as they are stored."""

    rows: pd.DataFrame
    """scenario, a column for each axis, lambda_s, cover"""
    notes: tuple[Note, ...] = ()


class _Weather:
    """The years that some points meet. Trajectories that are alike are stepped once."""

    def __init__(self, futures: Futures) -> None:
        *self._shape, self._steps = futures.schedule.shape
        flat = futures.schedule.reshape(-1, self._steps)
        self._distinct, self._copies = np.unique(flat, axis=0, return_inverse=True)

    def outcomes(self, kernels: list[Array], start: Array, area_cm2: Array) -> Array:
        """[scenario, 2]: the medians of λₛ and of the last year's cover, relative to the start."""
        measures = np.column_stack([area_cm2 > 0, area_cm2])
        log_totals, means = step_through(kernels, self._distinct, start, measures)
        with np.errstate(divide="ignore", over="ignore"):
            gains = (log_totals[:, -1:] - log_totals[:, :1]) + np.log(means[:, -1] / means[:, 0])
            both = np.exp(gains / [self._steps, 1])
        return quantile(both[self._copies.reshape(self._shape)], 0.5)


def sweep_block(
    form: Form,
    parameters: Mapping[str, Params],
    start: Start,
    chances: Chances | None,
    block: BlockInputs,
    study_label: str,
) -> Swept:
    """Each point is stepped alone, so that not even its last bit depends on its neighbours."""
    if not start.area_cm2 or start.year is None:
        return Swept(pd.DataFrame())
    refuse_early_end(block, start.year, study_label)
    climates, every_futures, notes = _futures(
        block, start.year, chances if STRESS in parameters else None
    )
    schedules = [each.schedule.tobytes() for each in every_futures]
    weathers = {key: _Weather(each) for key, each in zip(schedules, every_futures, strict=True)}
    scenarios = every_futures[0].scenarios
    environments = [each.environment for each in every_futures[0].conditions]

    # Growth comes first, so that its matrix changes as seldom as can be.
    names = sorted(block.axes.keys() - WEATHER_AXES, key=lambda n: (rate_of(n) != "growth", n))
    model, points = life_cycle(form), _points(block.axes, names)
    area_cm2, placed = model.area_cm2, model.place(np.array(start.area_cm2))
    makers = [_kernels(model, parameters[name], name, points) for name in environments]
    outcomes = np.empty((len(points), len(climates), len(scenarios), 2))
    for at, kernels in enumerate(zip(*makers, strict=True)):
        vector = dominant(kernels[environments.index(NORMAL)])[1] if start.stable else placed
        found = {key: own.outcomes([*kernels], vector, area_cm2) for key, own in weathers.items()}
        outcomes[at] = [found[key] for key in schedules]

    rows = pd.DataFrame(points).merge(pd.DataFrame(climates), how="cross")
    rows = rows.merge(pd.DataFrame({"scenario": scenarios}), how="cross")
    rows[["lambda_s", "cover"]] = outcomes.reshape(-1, 2)
    return Swept(rows[["scenario", *block.axes, "lambda_s", "cover"]], notes)


def refuse_early_end(block: BlockInputs, start: int, study_label: str) -> None:
    if (first := min(block.last_years)) <= start:
        raise InputError(
            f"{study_label}, key {'sweep' if 'until' in block.axes else 'projection'}.until",
            f"{first} is not after the start, {start}.",
            "Give the calendar year in which the projection should end.",
        )


def _points(axes: Axes, names: Iterable[str]) -> list[Point]:
    own = {name: axes[name] for name in names if name in axes}
    return [dict(zip(own, values, strict=True)) for values in product(*own.values())]


def _futures(
    block: BlockInputs, start_year: int, chances: Chances | None
) -> tuple[list[Point], list[Futures], tuple[Note, ...]]:
    points, futures, notes = [], [], list[Note]()
    for climate in _points(block.axes, CLIMATE_AXES):
        probability, said = chances(climate) if chances else (None, ())
        notes += said
        for until in block.last_years:
            years = np.arange(start_year, until) + 1
            points.append(climate | {"until": until})
            futures.append(
                constant_future(years, 1)
                if probability is None
                else heat_futures(probability, years, block.trajectories, block.seed)
            )
    return points, futures, tuple(dict.fromkeys(notes))


def _kernels(
    model: Model, fitted: Params, environment: str, points: Iterable[Point]
) -> Iterator[Array]:
    """One at a time. Of the axes, only growth changes the sizes at which colonies arrive."""
    growth, arrivals = None, list[Array]()
    for point in points:
        params = _changed(fitted, environment, point)
        if growth != multiplier(params, "growth"):
            growth, arrivals = multiplier(params, "growth"), binned_arrivals(model, params)
        yield build_kernel(model, params, arrivals).K


def _changed(fitted: Params, environment: str, point: Point) -> Params:
    params = dict(fitted)
    for axis, value in point.items():
        if axis == "per_cm2":
            params["recruitment.settlement"] = value
        elif acts_in(axis, environment):
            params = multiplied(params, {rate_of(axis): value})
    return params
