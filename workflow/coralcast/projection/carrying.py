"""A community's lineages, carried through their futures draw by draw."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import repeat

import numpy as np

from coralcast.arrays import Array, Integers
from coralcast.names import NORMAL
from coralcast.population.changes import Condition, multiplied
from coralcast.population.draws import Draws
from coralcast.population.eigen import dominant
from coralcast.population.flows import Model
from coralcast.population.kernel import each_matrix
from coralcast.projection.lineages import COVER, SIZE_CLASSES, Lineage
from coralcast.projection.open_stepping import Mover, Parts, step_alone, step_together
from coralcast.projection.space import Space
from coralcast.projection.stepping import step_through


@dataclass(frozen=True, eq=False)
class _Draw:
    """One lineage in one draw. It has kernels if it is closed and has no limit, and else parts."""

    lineage: Lineage
    start: Array
    kernels: Sequence[Array] = ()
    parts: Sequence[Parts] = ()


def draw_of(trajectories: Integers, draws: Draws, resample: bool) -> Integers:
    """The resamples take turns. With none, every trajectory has the estimate."""
    return 1 + trajectories % (len(draws) - 1) if resample and len(draws) > 1 else 0 * trajectories


def carry(
    lineages: Sequence[Lineage],
    space: Space | None,
    resample: bool,
    trajectories: Integers,
) -> list[Array]:
    """For each lineage, the logs of its measures: [trajectory, scenario, year, measure]."""
    if not space and len(lineages) != 1:
        return [carry([each], None, resample, trajectories)[0] for each in lineages]
    taken = draw_of(trajectories, max((each.rates.draws for each in lineages), key=len), resample)
    resamples = np.unique(taken[taken > 0])
    every = zip(*(_draws(each, resamples, space) for each in lineages), strict=False)
    estimate = partial(_under, next(every), space, trajectories)
    if not len(resamples):
        return estimate()
    logs: list[Array] = []
    for resample_index, draws in zip(resamples, every, strict=False):
        own = taken == resample_index
        found = _under(draws, space, trajectories[own])
        logs = logs or [np.empty((len(trajectories), *each.shape[1:])) for each in found]
        for of_lineage, each in zip(logs, found, strict=True):
            of_lineage[own] = each
    return _widened(lineages, logs, estimate, space)


def _draws(lineage: Lineage, resamples: Integers, space: Space | None) -> Iterator[_Draw]:
    """The estimate, and then those resamples. Rates that are all given serve every one."""
    model, draws = lineage.rates.model, lineage.rates.draws.only(resamples)
    conditions, starts = lineage.futures.conditions, _starts(lineage, draws)
    if lineage.is_closed and not space:
        kernels = zip(*(_kernels(model, draws, each) for each in conditions), strict=True)
        found = (_Draw(lineage, start, own) for start, own in zip(starts, kernels, strict=False))
    else:
        parts = zip(*(_parts(model, draws, each) for each in conditions), strict=True)
        found = (_Draw(lineage, start, (), own) for start, own in zip(starts, parts, strict=False))
    return repeat(next(found)) if len(draws) == 1 else found


def _starts(lineage: Lineage, draws: Draws) -> Iterator[Array]:
    if not (lineage.owner.start.stable and len(lineage.start_cm2)):
        return repeat(lineage.placed)
    model = lineage.rates.model
    stable = (dominant(kernel)[1] for kernel in _kernels(model, draws, Condition(NORMAL)))
    return (sizes * lineage.start_cm2.sum() / (sizes @ model.area_cm2) for sizes in stable)


def _kernels(model: Model, draws: Draws, condition: Condition) -> Iterator[Array]:
    return (kernel for batch in condition.batches(draws) for kernel in each_matrix(model, batch))


def _parts(model: Model, draws: Draws, condition: Condition) -> Iterator[Parts]:
    for batch in condition.batches(draws):
        vectors = model.fecundity(batch), model.offspring(batch), model.recruit(batch)
        staying = each_matrix(model, multiplied(batch, {"recruitment": 0}))
        for matrix, fecundity, offspring, recruit in zip(staying, *vectors, strict=True):
            yield Parts(np.vstack([matrix, fecundity]), offspring, recruit)


def _under(draws: Sequence[_Draw], space: Space | None, trajectories: Integers) -> list[Array]:
    schedules = [each.lineage.futures.schedule[trajectories] for each in draws]
    rows = [schedule.reshape(-1, schedule.shape[-1]) for schedule in schedules]
    if (first := draws[0]).kernels:
        log_totals, means = step_through(
            first.kernels, rows[0], first.start, first.lineage.measures
        )
        with np.errstate(divide="ignore"):
            logs = [log_totals[..., None] + np.log(means)]
    else:
        movers = [
            Mover(each.lineage, each.parts, own, each.start)
            for each, own in zip(draws, rows, strict=True)
        ]
        logs = step_together(movers, space) if space else [step_alone(movers[0])]
    return [each.reshape(*schedules[0].shape[:2], *each.shape[1:]) for each in logs]


def _widened(
    lineages: Sequence[Lineage],
    logs: list[Array],
    estimate: Callable[[], list[Array]],
    space: Space | None,
) -> list[Array]:
    """A jackknife draw strays too little, so its effect in the same weather is scaled up."""
    factors = [each.rates.draws.jackknife_factor for each in lineages]
    if not any(factors):
        return logs
    for own, plain, factor in zip(logs, estimate(), factors, strict=True):
        with np.errstate(invalid="ignore"):
            widened = plain + (factor or 1.0) * (own - plain)
        np.copyto(own, widened, where=np.isfinite(widened))
    if space:
        _keep_within(logs, space)
    return logs


def _keep_within(logs: Sequence[Array], space: Space) -> None:
    """In place. Before its own start, a lineage has the cover that it starts with."""
    years = max(each.shape[2] for each in logs)
    covers = [
        np.pad(each[..., COVER], ((0, 0), (0, 0), (years - each.shape[2], 0)), "edge")
        for each in logs
    ]
    overflow = space.log_overflow(np.logaddexp.reduce(covers))
    for each in logs:
        each[..., : SIZE_CLASSES.stop] -= overflow[..., -each.shape[2] :, None]
