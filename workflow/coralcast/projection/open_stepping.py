"""Population vectors that gain larvae and outplants, or that share a substrate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array
from coralcast.projection.lineages import COVER, Lineage
from coralcast.projection.space import Space
from coralcast.projection.stepping import NEGLIGIBLE, Schedule

ROOM, KEPT = -2, -1
"""The last two columns of a result, where space is limited."""

_MOST_ROWS_ONE_BY_ONE = 8
_STEPS_BETWEEN_CHECKS = 5
_VAST = 1e100


@dataclass(frozen=True, eq=False)
class Parts:
    """One draw's kernel in one kind of year, with recruitment apart."""

    matrix: Array
    """P + H, and then a row of the offspring that each state leaves."""
    offspring: Array
    recruit: Array


class Mover:
    """The rows of one lineage in one draw, as they go. A step before its start leaves it still."""

    def __init__(
        self, lineage: Lineage, parts: Sequence[Parts], schedule: Schedule, start: Array
    ) -> None:
        self.lineage, self._schedule = lineage, schedule
        self._matrices = [each.matrix * (each.matrix >= NEGLIGIBLE) for each in parts]
        self._offspring = np.array([each.offspring for each in parts])
        self._larvae = lineage.larvae * np.array([each.recruit for each in parts])
        rows, self.steps = schedule.shape
        self._vectors, self._scale = np.tile(start, (rows, 1)), np.ones((rows, 1))
        self._sums = np.empty((self.steps + 1, rows, lineage.measures.shape[1]))
        self._sums[0] = start @ lineage.measures
        self._log_scales = np.zeros((self.steps + 1, rows, 1))
        self._done = 0

    @property
    def cover_cm2(self) -> Array:
        return self._sums[self._done, :, COVER]

    def step(self, room: Array | float, *, may_be_vast: bool) -> None:
        step, lineage = self._done, self.lineage
        kinds = self._schedule[:, step]
        moved = self._through(kinds)
        settling = moved[:, -1:] * self._offspring[kinds]
        if lineage.larvae:
            settling += self._larvae[kinds] / self._scale
        vectors = moved[:, :-1] + room * settling
        if lineage.planted is not None and lineage.planted[step]:
            vectors += lineage.planted[step] * lineage.outplant / self._scale
        self._done += 1
        if not step % _STEPS_BETWEEN_CHECKS:
            vectors[vectors < NEGLIGIBLE] = 0
            if may_be_vast and vectors.max() > _VAST:
                shrinks = np.maximum(vectors.max(axis=1, keepdims=True) / _VAST, 1.0)
                vectors /= shrinks
                self._log_scales[self._done :] += np.log(shrinks)
                self._scale = np.exp(np.minimum(self._log_scales[-1], 700.0))
        self._vectors, self._sums[self._done] = vectors, vectors @ lineage.measures

    def thin(self, kept: Array) -> None:
        self._vectors *= kept[:, None]
        self._sums[self._done] *= kept[:, None]

    def logs(self) -> Array:
        """[row, year, measure]"""
        with np.errstate(divide="ignore"):
            return (np.log(self._sums) + self._log_scales).swapaxes(0, 1)

    def _through(self, kinds: Schedule) -> Array:
        if len(kinds) <= _MOST_ROWS_ONE_BY_ONE:
            pairs = zip(kinds.tolist(), self._vectors, strict=True)
            return np.array([self._matrices[kind] @ vector for kind, vector in pairs])
        moved = np.empty((len(kinds), len(self._matrices[0])))
        for kind in np.unique(kinds):
            own = kinds == kind
            moved[own] = self._vectors[own] @ self._matrices[kind].T
        return moved


def step_alone(mover: Mover) -> Array:
    for _ in range(mover.steps):
        mover.step(1.0, may_be_vast=True)
    return mover.logs()


def step_together(movers: Sequence[Mover], space: Space) -> list[Array]:
    """Each one's logs, with those of the `ROOM` that it had and the share that was `KEPT`."""
    owners = list(dict.fromkeys(mover.lineage.owner for mover in movers))
    owned = np.array([[mover.lineage.owner is each for mover in movers] for each in owners], float)
    steps, rows = max(mover.steps for mover in movers), len(movers[0].cover_cm2)
    crowding = np.ones((len(movers), rows, steps + 1, 2))
    for step in range(steps):
        before_cm2 = owned @ [mover.cover_cm2 for mover in movers]
        room = space.room(before_cm2.sum(axis=0))
        for mover in movers:
            if steps - step <= mover.steps:
                mover.step(room[:, None], may_be_vast=False)
        kept = owned.T @ space.kept(before_cm2, owned @ [mover.cover_cm2 for mover in movers])
        for mover, share in zip(movers, kept, strict=True) if kept.min() < 1 else ():
            mover.thin(share)
        crowding[:, :, step + 1, ROOM], crowding[:, :, step + 1, KEPT] = room, kept
    with np.errstate(divide="ignore"):
        return [
            np.concatenate([mover.logs(), np.log(own[:, -mover.steps - 1 :])], axis=-1)
            for mover, own in zip(movers, crowding, strict=True)
        ]
