"""The stochastic projection of one population."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.names import NORMAL, STRESS
from coralcast.notes import Note
from coralcast.population.draws import Draws
from coralcast.population.eigen import dominant
from coralcast.population.flows import Model
from coralcast.population.form import Form
from coralcast.population.kernel import draws_matrices
from coralcast.population.life_cycle import life_cycle
from coralcast.population.start import Start
from coralcast.projection.stepping import step_through
from coralcast.projection.summaries import SIZE_CLASS_EDGES_CM2, size_table
from coralcast.projection.trajectories import Trajectories
from coralcast.projection.weather import Futures, constant_future, heat_futures
from coralcast.study.inputs import ProjectionInputs
from coralcast.study.size_words import SizeWords

_NOTABLE_SHARE_OF_COVER = 0.001


@dataclass(frozen=True)
class Projection:
    """A population's trajectories, as they are stored."""

    steps: pd.DataFrame
    size_structure: pd.DataFrame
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
    if not start.area_cm2 or start.year is None:
        message = (
            f"No measured colony was alive in {start.year}, so the group is not projected, and is "
            "not in the assemblage. To start from another year or a file, set projection.start."
        )
        notes = (
            start.notes if start.year is None else (*start.notes, Note("not_projected", message))
        )
        return Projection(Trajectories.none().to_frame(), pd.DataFrame(), notes)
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
    logs = _every_trajectory(model, draws, start, futures, inputs.resample)
    trajectories = Trajectories(futures.scenarios, years, logs[..., 0], logs[..., 1])
    in_classes = logs[..., 2:]
    largest = in_classes.max(axis=-1, keepdims=True)
    counts = np.exp(in_classes - np.where(np.isneginf(largest), 0.0, largest))
    shares = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1.0)
    notes = (*start.notes, *_start_notes(model, start, inputs.words))
    return Projection(trajectories.to_frame(), size_table(trajectories, shares), notes)


def _every_trajectory(
    model: Model, draws: Draws, start: Start, futures: Futures, resample: bool
) -> Array:
    """[trajectory, scenario, year, total]: the logs of colonies, cover and each size class."""
    trajectories, scenarios, steps = futures.schedule.shape
    area_cm2, placed = model.area_cm2, model.place(np.array(start.area_cm2))
    is_colony = area_cm2 > 0
    classes = [
        is_colony & (area_cm2 >= low) & (area_cm2 < high)
        for low, high in pairwise(SIZE_CLASS_EDGES_CM2)
    ]
    measures = np.column_stack([is_colony, area_cm2, *classes])

    def under(kernels: Sequence[Array], own: slice) -> Array:
        vector = placed
        if start.stable:
            stable = dominant(kernels[futures.environments.index(NORMAL)])[1]
            vector = stable * sum(start.area_cm2) / (stable @ area_cm2)
        log_colonies, means = step_through(
            kernels, futures.schedule[own].reshape(-1, steps), vector, measures
        )
        with np.errstate(divide="ignore"):
            logs: Array = log_colonies[..., None] + np.log(means)
        return logs.reshape(-1, scenarios, *logs.shape[1:])

    resamples = len(draws) - 1 if resample else 0
    count = 1 + min(resamples, trajectories)
    each = zip(
        *(draws_matrices(model, draws, name, count) for name in futures.environments), strict=True
    )
    estimate = next(each)
    if not resamples:
        return under(estimate, slice(None))
    logs = np.empty((trajectories, scenarios, steps + 1, measures.shape[1]))
    for first, kernels in enumerate(each):
        own = slice(first, None, resamples)
        logs[own] = under(kernels, own)
    if draws.jackknife_factor is None:
        return logs
    # A jackknife draw strays too little, so its effect in the same weather is scaled up.
    plain = under(estimate, slice(None))
    with np.errstate(invalid="ignore"):
        widened = plain + draws.jackknife_factor * (logs - plain)
    return np.where(np.isfinite(widened), widened, logs)


def _start_notes(model: Model, start: Start, words: SizeWords) -> Iterator[Note]:
    if model.early and not start.stable:
        message = (
            "The projection starts with nobody in the early stages, so no recruit reaches the "
            f"mesh in the first {len(model.early)} of its years."
        )
        yield Note("early_stages_start_empty", message, "info")
    area_cm2 = np.array(start.area_cm2)
    change = model.place(area_cm2) @ model.area_cm2 / area_cm2.sum() - 1
    if abs(change) > _NOTABLE_SHARE_OF_COVER and not start.stable:
        smallest, largest = model.area_cm2[[0, model.stages[-1].states.stop - 1]]
        mesh = f"{smallest:.3g} to {largest:.4g} {words.unit}"
        large_class = len(model.stages) > 1
        cause = (
            f"Each colony of the large class counts as {largest:.4g} {words.unit}"
            if large_class
            else f"Colonies beyond the mesh ({mesh}) start at its end"
        )
        message = f"{cause}. That changes the starting {words.total} by {change:+.1%}."
        yield Note("starting_cover_changed", message, "info" if large_class else "warning")
