"""The stochastic projection of one population."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.names import NORMAL, STRESS
from coralcast.notes import Note
from coralcast.population.draws import Draws
from coralcast.population.eigen import dominant
from coralcast.population.kernel import build_kernel
from coralcast.population.life_cycle import Form, Model, life_cycle
from coralcast.population.start import Start
from coralcast.projection.stepping import step_through
from coralcast.projection.trajectories import Trajectories
from coralcast.projection.weather import Futures, constant_future, heat_futures
from coralcast.study.inputs import ProjectionInputs

_NOTABLE_SHARE_OF_COVER = 0.001


@dataclass(frozen=True)
class Projection:
    """A population's trajectories, as they are stored."""

    steps: pd.DataFrame
    notes: tuple[Note, ...]

    @property
    def trajectories(self) -> Trajectories:
        return Trajectories.from_frame(self.steps)


def project_cover(
    form: Form,
    draws: Draws,
    start: Start,
    probability: pd.DataFrame | None,
    inputs: ProjectionInputs,
    study_label: str,
) -> Projection:
    """Each trajectory takes its own weather and, unless that is turned off, its own resample."""
    if not start.area_cm2:
        message = (
            f"No measured colony was alive in {start.year}, so the group is not projected, and is "
            "not in the assemblage. To start from another year or a file, set projection.start."
        )
        return Projection(
            Trajectories.none().to_frame(), (*start.notes, Note("not_projected", message))
        )
    if inputs.until <= start.year:
        raise InputError(
            f"{study_label}, key projection.until",
            f"{inputs.until} is not after the start, {start.year}.",
            "Give the calendar year in which the projection should end.",
        )
    years = np.arange(start.year, inputs.until + 1)
    if probability is not None and STRESS in draws.values:
        futures = heat_futures(probability, years[1:], inputs.trajectories, inputs.seed)
    else:
        futures = constant_future(years[1:], inputs.trajectories)

    model = life_cycle(form)
    used = range(1, len(draws)) if inputs.resample and len(draws) > 1 else range(1)
    shape = (inputs.trajectories, len(futures.scenarios), len(years))
    log_colonies, log_cover = np.empty(shape), np.empty(shape)
    for first, draw in enumerate(used[: inputs.trajectories]):
        own = slice(first, None, len(used))
        log_colonies[own], log_cover[own] = _under_one_draw(model, draws, draw, start, futures, own)
    notes = (*start.notes, *_start_notes(model, start))
    return Projection(
        Trajectories(futures.scenarios, years, log_colonies, log_cover).to_frame(), notes
    )


def _under_one_draw(
    model: Model, draws: Draws, draw: int, start: Start, futures: Futures, own: slice
) -> tuple[Array, Array]:
    kernels = {
        name: build_kernel(model, draws.params(name, draw)).K for name in futures.environments
    }
    vector = model.place(np.array(start.area_cm2))
    if start.stable:
        stable = dominant(kernels[NORMAL])[1]
        vector = stable * sum(start.area_cm2) / (stable @ model.area_cm2)
    schedule = futures.schedule[own]
    log_colonies, means = step_through(
        list(kernels.values()),
        schedule.reshape(-1, schedule.shape[2]),
        vector,
        model.area_cm2[:, None],
    )
    with np.errstate(divide="ignore"):
        log_cover = log_colonies + np.log(means[..., 0])
    shape = (*schedule.shape[:2], -1)
    return log_colonies.reshape(shape), log_cover.reshape(shape)


def _start_notes(model: Model, start: Start) -> Iterator[Note]:
    area_cm2 = np.array(start.area_cm2)
    smallest, largest = model.area_cm2.min(), model.area_cm2.max()
    outside = int(((area_cm2 < smallest) | (area_cm2 > largest)).sum())
    if outside and not start.stable:
        change = model.place(area_cm2) @ model.area_cm2 / area_cm2.sum() - 1
        yield Note(
            "start_outside_mesh",
            f"{outside} starting colonies lie outside the mesh, {smallest:.3g} to {largest:.4g} "
            f"cm², and start at its nearest end. That changes the starting cover by {change:+.1%}.",
            "warning" if abs(change) > _NOTABLE_SHARE_OF_COVER else "info",
        )
