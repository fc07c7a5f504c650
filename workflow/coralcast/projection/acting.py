"""A community under one action."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.names import NORMAL, PopulationName
from coralcast.notes import Note
from coralcast.population.start import Start
from coralcast.projection.cautions import NOTABLE_SHARE_BEYOND, NOTABLE_SHARE_OF_COVER
from coralcast.projection.efforts import least_efforts
from coralcast.projection.lineages import donor
from coralcast.projection.members import Member
from coralcast.projection.projecting import Community
from coralcast.projection.trajectories import Trajectories
from coralcast.study.actions import Action


@dataclass(frozen=True)
class Acted:
    """A population under an action, as it is stored."""

    steps: pd.DataFrame
    least_effort: pd.DataFrame
    notes: tuple[Note, ...]
    planted: float = 0.0
    """The colonies in all its years, before any are lost."""

    @property
    def trajectories(self) -> Trajectories:
        return Trajectories.from_frame(self.steps)


def project_action(community: Community, name: str, action: Action) -> dict[PopulationName, Acted]:
    """In the weather, and with the resamples, that doing nothing has."""
    for member in community.members:
        if action.touches(member.name.group):
            refuse_idle_years(member.start, name, action, community.study_label)
    found = {member: trajectories for member, trajectories, _ in community.project(action)}
    acted = {}
    for member in community.members:
        years, notes = member.years(community.inputs.until)[1:], list[Note]()
        planted, efforts = 0.0, pd.DataFrame()
        if len(years) and action.touches(member.name.group):
            notes += _notes(community, member, action)
            if action.outplant and action.plants(member.name.group):
                planted = action.outplant.colonies * int(action.is_on(years).sum())
            efforts, about_goal = least_efforts(community, member, action)
            notes += about_goal
        acted[member.name] = Acted(
            found.get(member, Trajectories.none()).to_frame(),
            efforts,
            tuple(replace(note, message=f"Under {name}: {note.message}") for note in notes),
            planted,
        )
    return acted


def refuse_idle_years(start: Start, name: str, action: Action, study_label: str) -> None:
    years = {"to": action.last, "solve.year": action.solve.year if action.solve else None}
    for key, year in years.items():
        if year and start.year and year <= start.year:
            raise InputError(
                f"{study_label}, key actions.{name}.{key}",
                f"{year} is not after the projection's start, {start.year}.",
                "Give a later year.",
            )


def _notes(community: Community, member: Member, action: Action) -> Iterator[Note]:
    inputs, group = community.inputs, member.name.group
    start, *_ = years = member.years(inputs.until)
    if action.first and action.first <= start:
        message = (
            f"The projection starts from the colonies of {start}, so the action begins in "
            f"{start + 1}, and not in {action.first}."
        )
        yield Note("action_begins_later", message)
    if action.changes(group):
        if action.cools and not inputs.by_degree:
            yield from community.outlook.cooling_notes(years[1:], action.cooling_dhw(years[1:]))
        if action.cools and inputs.by_degree and inputs.by_degree.beyond == "hold":
            heat = community.outlook.heat(years[1:], inputs)
            yield from _held_notes(heat, action.cooling_dhw(years[1:]), member.hottest_dhw)
        form, estimate = member.form, member.draws.params(NORMAL, 0)
        if "recruitment" in action.factors and not member.model.fecundity(estimate).any():
            message = "The model has no recruitment of its own, so a change in it does nothing."
            yield Note("action_idle", message)
        if "fission" in action.factors and not (form.pieces_fitted_on or form.large_class):
            yield Note("action_idle", "No colony splits, so a change in fission does nothing.")
    if action.outplant and action.plants(group):
        model = donor(member, action, [*community.members, *community.donors]).model
        size_cm2 = action.outplant.size_cm2
        if action.outplant.first_year_loss == 1:
            yield Note("action_idle", "Every outplant is lost in its first year.")
        placed_cm2 = model.place(np.array([size_cm2])) @ model.area_cm2
        if abs(placed_cm2 / size_cm2 - 1) > NOTABLE_SHARE_OF_COVER:
            unit = inputs.words.unit
            message = (
                f"The model has no state for an outplant of {size_cm2:g} {unit}, so each counts "
                f"as {placed_cm2:.4g} {unit}."
            )
            yield Note("outplant_size_changed", message)


def _held_notes(heat_dhw: Array, cooling_dhw: Array, hottest_dhw: float) -> Iterator[Note]:
    """Beyond the census's heat the rates are held, so there a cooler year is no better."""
    is_held = (heat_dhw - cooling_dhw >= hottest_dhw)[..., cooling_dhw > 0]
    if is_held.size and (share := is_held.mean(axis=(0, 2)).max()) > NOTABLE_SHARE_BEYOND:
        message = (
            f"In up to {share:.0%} of its years, even the cooled heat is above any that the census "
            "met. The rates are held there, so those years show no gain, and it is understated."
        )
        yield Note("cooling_beyond_census", message)
