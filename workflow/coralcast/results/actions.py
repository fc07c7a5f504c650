"""The tables of the actions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce

import numpy as np

from coralcast.errors import listed
from coralcast.names import ASSEMBLAGE, PopulationName
from coralcast.notes import Note
from coralcast.projection.acting import Acted
from coralcast.projection.gains import Paired
from coralcast.projection.trajectories import Trajectories, assemblage, with_newcomers
from coralcast.results.collector import Collector
from coralcast.results.futures import Fetch, by_level
from coralcast.study.actions import Action
from coralcast.study.inputs import OutlookInputs

Touched = Mapping[PopulationName, Callable[[], Acted]]
"""The populations that an action was projected for. The others go on as they would have."""


def add_actions(
    results: Collector,
    idle: Mapping[PopulationName, Fetch],
    acted: Mapping[str, Touched],
    inputs: OutlookInputs,
) -> None:
    for name, action in inputs.actions.items():
        for at_level, fetchers in by_level(results.at({"action": name}), idle):
            groups = [each.group for each in fetchers]
            at_level.note(_absences(name, action, groups), "actions")
            if any(map(action.touches, groups)) or not (action.outplant or action.groups):
                _add_level(at_level, fetchers, acted[name], action, inputs.collapse_below)


def _absences(name: str, action: Action, groups: Sequence[str]) -> Iterator[Note]:
    if action.outplant and not any(map(action.plants, groups)):
        message = f"nothing is planted here, as the census has no {action.outplant.group} here."
        yield Note("action_idle", f"Under {name}: {message}")
    if action.groups and not any(map(action.changes, groups)):
        message = f"no rate or heat changes here, as the census has no {listed(action.groups)}."
        yield Note("action_idle", f"Under {name}: {message}")


def _add_level(
    results: Collector,
    idle: Mapping[PopulationName, Fetch],
    touched: Touched,
    action: Action,
    collapse_below: float,
) -> None:
    planting = action.outplant
    price = planting.cost if planting and planting.cost is not None else np.nan

    def add(group: str, with_it: Trajectories, without: Trajectories, planted: float) -> None:
        if len(with_it):
            paired = Paired.of(with_it, without, collapse_below)
            results.add("actions", paired.gain_table(), group=group)
            delays = paired.delay_table().assign(outplants=planted, cost=planted * price)
            results.add("years_bought", delays, group=group)

    wholes, newcomers, planted = [Trajectories.none()] * 2, [], 0.0
    for name, with_it, without, own in _pairs(results, idle, touched):
        add(name.group, with_it, without, own)
        planted += own
        if len(without):
            wholes = [assemblage(pair) for pair in zip(wholes, (with_it, without), strict=True)]
        else:
            newcomers.append(with_it)
    add(ASSEMBLAGE, reduce(with_newcomers, newcomers, wholes[0]), wholes[1], planted)


def _pairs(
    results: Collector, idle: Mapping[PopulationName, Fetch], touched: Touched
) -> Iterator[tuple[PopulationName, Trajectories, Trajectories, float]]:
    for name, fetch in idle.items():
        without = fetch().trajectories
        if name not in touched:
            yield name, without, without, 0.0
            continue
        acted = touched[name]()
        results.of(name).add("least_effort", acted.least_effort)
        results.of(name).note(acted.notes, "actions")
        yield name, acted.trajectories, without, acted.planted
