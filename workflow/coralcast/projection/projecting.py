"""The stochastic projection of a community: one population, or all that share a substrate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.population.start import Start
from coralcast.projection.carrying import carry
from coralcast.projection.cautions import baseline_notes, beyond_table
from coralcast.projection.extinction import when_gone
from coralcast.projection.lineages import (
    COLONIES,
    COVER,
    NOTHING,
    SIZE_CLASSES,
    Lineage,
    lineages_of,
)
from coralcast.projection.members import Member
from coralcast.projection.open_stepping import ROOM
from coralcast.projection.outlook import Outlook
from coralcast.projection.space import Space
from coralcast.projection.summaries import size_table
from coralcast.projection.trajectories import Trajectories
from coralcast.study.actions import Action
from coralcast.study.inputs import ProjectionInputs


@dataclass(frozen=True)
class Projection:
    """A population's trajectories, as they are stored."""

    steps: pd.DataFrame
    size_structure: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[Note, ...] = ()
    substrate_cm2: float | None = None
    heat_beyond: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def trajectories(self) -> Trajectories:
        return Trajectories.from_frame(self.steps)


@dataclass(frozen=True, eq=False)
class Community:
    """All that a community's projections share, whatever is done to it."""

    members: Sequence[Member]
    outlook: Outlook
    inputs: ProjectionInputs
    study_label: str
    donors: Sequence[Member] = ()
    """Other populations, whose rates some outplants have."""

    @cached_property
    def space(self) -> Space | None:
        if not (substrate_cm2 := self.inputs.substrate_cm2):
            return None
        space = Space.of(substrate_cm2, [each.start for each in self.members], self.study_label)
        placed_cm2 = sum(
            each.model.place(np.array(each.start.area_cm2)) @ each.model.area_cm2
            for each in self.members
        )
        space.require_room(float(placed_cm2), "at the start, on the model's mesh", self.study_label)
        return space

    def lineages(self, action: Action = NOTHING) -> list[Lineage]:
        return list(lineages_of(self.members, self.outlook, self.inputs, action, self.donors))

    def log_covers(
        self, lineages: Sequence[Lineage], trajectories: Integers
    ) -> dict[PopulationName, Array]:
        """[trajectory, scenario, year]"""
        carried = self._carried(lineages, trajectories)
        return {member.name: _total(own)[..., COVER] for member, own in carried.items()}

    def project(self, action: Action = NOTHING) -> Iterator[tuple[Member, Trajectories, Array]]:
        """Each one that ever has a colony; with the logs of the numbers in each size class."""
        for member in self.members:
            refuse_early_end(member.start, self.inputs.until, self.study_label)
        every = np.arange(self.inputs.trajectories)
        for member, own in self._carried(self.lineages(action), every).items():
            logs, lineage = _total(own), own[0][0]
            trajectories = Trajectories(
                lineage.futures.scenarios,
                lineage.years,
                logs[..., COLONIES],
                logs[..., COVER],
                self._when_gone(own) if self.inputs.whole_colonies else None,
            )
            yield member, trajectories, logs[..., SIZE_CLASSES]

    def _carried(
        self, lineages: Sequence[Lineage], trajectories: Integers
    ) -> dict[Member, list[tuple[Lineage, Array]]]:
        space, found = self.space, dict[Member, list[tuple[Lineage, Array]]]()
        logs = carry(lineages, space, self.inputs.resample, trajectories) if lineages else []
        for lineage, own in zip(lineages, logs, strict=True):
            found.setdefault(lineage.owner, []).append((lineage, own))
        return found

    def _when_gone(self, carried: Sequence[tuple[Lineage, Array]]) -> Mask:
        """Space is as the expected cover leaves it."""
        gone: Mask = np.logical_and.reduce(
            [
                when_gone(lineage, np.exp(logs[..., ROOM:]) if self.space else None, self.inputs)
                for lineage, logs in carried
            ]
        )
        return gone


def project_cover(community: Community) -> dict[PopulationName, Projection]:
    """Each trajectory takes its own weather and, unless that is turned off, its own resample."""
    found = {member: (own, _sizes(own, logs)) for member, own, logs in community.project()}
    projections = {}
    for member in community.members:
        trajectories, sizes = found.get(member, (Trajectories.none(), pd.DataFrame()))
        beyond = beyond_table(member, trajectories, community.outlook, community.inputs)
        notes = baseline_notes(
            member, trajectories, beyond, community.outlook, community.inputs, community.space
        )
        projections[member.name] = Projection(
            trajectories.to_frame(), sizes, tuple(notes), community.inputs.substrate_cm2, beyond
        )
    return projections


def refuse_early_end(start: Start, until: int, study_label: str) -> None:
    if start.year is not None and until <= start.year:
        raise InputError(
            f"{study_label}, key projection.until",
            f"{until} is not after the start, {start.year}.",
            "Give the calendar year in which the projection should end.",
        )


def _total(carried: Sequence[tuple[Lineage, Array]]) -> Array:
    logs = [own for _, own in carried]
    return logs[0] if len(logs) == 1 else np.logaddexp(*logs)


def _sizes(trajectories: Trajectories, in_classes: Array) -> pd.DataFrame:
    largest = in_classes.max(axis=-1, keepdims=True)
    counts = np.exp(in_classes - np.where(np.isneginf(largest), 0.0, largest))
    return size_table(trajectories, counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1.0))
