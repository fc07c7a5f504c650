"""Whole colonies, drawn one by one, for the chance that none is left."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array, Integers, Mask
from coralcast.names import NORMAL
from coralcast.population.colonies import OwnParams, stacked, states_of, step_states
from coralcast.population.eigen import dominant
from coralcast.population.kernel import build_kernel
from coralcast.projection.carrying import draw_of
from coralcast.projection.lineages import Lineage
from coralcast.randomness import stream
from coralcast.study.inputs import ProjectionInputs

MOST_COLONIES = 1000
"""In a larger population, each one that is drawn stands for several."""

_ROWS_AT_ONCE = 200


@dataclass(eq=False)
class _Colonies:
    """Those of many rows, each of which is one trajectory under one scenario."""

    states: Integers
    row: Integers
    stands_for: Array
    """By row."""

    @property
    def counts(self) -> Integers:
        return np.bincount(self.row, minlength=len(self.stands_for))

    def add(self, states: Integers, row: Integers) -> None:
        self.states, self.row = np.append(self.states, states), np.append(self.row, row)

    def scale(self, factors: Array, rng: np.random.Generator) -> None:
        """Each row's colonies are copied or dropped by chance, to `factors` times their number."""
        if (factors != 1).any():
            copies = _whole(factors[self.row], rng)
            self.states, self.row = np.repeat(self.states, copies), np.repeat(self.row, copies)

    def resize(self, rng: np.random.Generator) -> None:
        """A row near the limit is left alone, or it would be halved and doubled in turn."""
        colonies = self.counts * self.stands_for
        wanted = np.clip(self.stands_for, *map(self.stands_for_of, (colonies, 2 * colonies)))
        self.scale(self.stands_for / wanted, rng)
        self.stands_for = wanted

    @staticmethod
    def stands_for_of(colonies: Array) -> Array:
        halvings = np.ceil(np.log2(np.maximum(colonies / MOST_COLONIES, 1.0)))
        return 2.0 ** np.minimum(halvings, 900)


def when_gone(lineage: Lineage, crowding: Array | None, inputs: ProjectionInputs) -> Mask:
    """[trajectory, scenario, year]: whether it has no colony.

    `crowding` has, along a last axis, the factor on recruitment and the share of colonies kept.
    """
    trajectories, scenarios, steps = lineage.futures.schedule.shape
    draws, conditions = lineage.rates.draws, lineage.futures.conditions
    table = stacked([each.of(draws.values[each.environment]) for each in conditions])
    taken = np.repeat(draw_of(np.arange(trajectories), draws, inputs.resample), scenarios)
    rows = (
        lineage.futures.schedule.reshape(-1, steps).astype(np.int64) * len(draws) + taken[:, None]
    )
    limits = np.broadcast_to(
        1.0 if crowding is None else crowding, (trajectories, scenarios, steps + 1, 2)
    )
    limits = limits.reshape(len(rows), steps + 1, 2)
    purpose = ("colonies" if lineage.planted is None else "outplants", *lineage.owner.name.parts)
    gone = []
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        own, rng = slice(first, first + _ROWS_AT_ONCE), stream(inputs.seed, *purpose, first)
        colonies = _first_colonies(lineage, taken[own], rng)
        gone.append(
            np.array([*_each_year(lineage, colonies, table, rows[own], limits[own], rng)]).T
        )
    return np.concatenate(gone).reshape(trajectories, scenarios, steps + 1)


def _first_colonies(lineage: Lineage, draws: Integers, rng: np.random.Generator) -> _Colonies:
    model, area_cm2 = lineage.rates.model, lineage.start_cm2
    if lineage.owner.start.stable and len(area_cm2):
        return _stable_colonies(lineage, draws, rng)
    stands_for = _Colonies.stands_for_of(np.full(len(draws), float(len(area_cm2))))
    row, colony = np.nonzero(rng.random((len(draws), len(area_cm2))) < 1 / stands_for[:, None])
    return _Colonies(states_of(model, area_cm2[colony], rng), row, stands_for)


def _stable_colonies(lineage: Lineage, draws: Integers, rng: np.random.Generator) -> _Colonies:
    model, of_rates = lineage.rates.model, lineage.rates.draws
    stable = {
        draw: dominant(build_kernel(model, of_rates.params(NORMAL, draw)).K)[1]
        for draw in set(draws.tolist())
    }
    shares = np.array([stable[draw] / stable[draw].sum() for draw in draws.tolist()])
    colonies = np.maximum(lineage.start_cm2.sum() / (shares @ model.area_cm2), 1.0)
    stands_for = _Colonies.stands_for_of(colonies)
    counts = rng.multinomial(_whole(colonies / stands_for, rng), shares)
    row, states = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), shares.shape[1])
    return _Colonies(states, row, stands_for)


def _each_year(
    lineage: Lineage,
    colonies: _Colonies,
    table: dict[str, Array],
    rows: Integers,
    limits: Array,
    rng: np.random.Generator,
) -> Iterator[Mask]:
    yield colonies.counts == 0
    for step in range(rows.shape[1]):
        room, kept = limits[:, step + 1].T
        now = {name: values[rows[:, step]] for name, values in table.items()}
        now["recruitment.multiplier"] = now.get("recruitment.multiplier", 1.0) * room
        landed = step_states(
            lineage.rates.model, OwnParams(now, colonies.row), colonies.states, rng
        )
        colonies.states, colonies.row = landed.states, colonies.row[landed.origin]
        _add_arrivals(lineage, colonies, now, room, step, rng)
        colonies.scale(kept, rng)
        colonies.resize(rng)
        yield colonies.counts == 0


def _add_arrivals(
    lineage: Lineage,
    colonies: _Colonies,
    params: dict[str, Array],
    room: Array,
    step: int,
    rng: np.random.Generator,
) -> None:
    model, every = lineage.rates.model, np.arange(len(room))
    coming = lineage.larvae * room if lineage.planted is None else lineage.planted[step] + 0 * room
    if not coming.any():
        return
    wanted = np.maximum(colonies.stands_for, colonies.stands_for_of(coming))
    colonies.scale(colonies.stands_for / wanted, rng)
    colonies.stands_for = wanted
    if lineage.planted is not None:
        row = np.repeat(every, _whole(coming / wanted, rng))
        colonies.add(states_of(model, np.full(len(row), lineage.planted_cm2), rng), row)
        return
    row, flow = np.repeat(every, rng.poisson(coming / wanted)), model.settling
    own = OwnParams(params, row)
    colonies.add(flow.arrival.land(own, np.zeros(len(row)), flow.target, rng, 1.0), row)


def _whole(numbers: Array, rng: np.random.Generator) -> Integers:
    """Rounded up or down by chance."""
    return np.floor(numbers + rng.random(len(numbers))).astype(np.int64)
