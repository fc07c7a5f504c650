"""The tables of the actions."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from coralcast.names import ASSEMBLAGE, PopulationName
from coralcast.projection.acting import Acted
from coralcast.projection.gains import Paired
from coralcast.projection.trajectories import Trajectories, assemblage
from coralcast.results.collector import Collector
from coralcast.results.futures import Fetch, by_level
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
        own = action.outplant
        price = own.cost if own and own.cost is not None else np.nan
        for at_level, fetchers in by_level(results.at({"action": name}), idle):
            _add_level(at_level, fetchers, acted[name], price, inputs.collapse_below)


def _add_level(
    results: Collector,
    idle: Mapping[PopulationName, Fetch],
    touched: Touched,
    price: float,
    collapse_below: float,
) -> None:
    def add(group: str, with_it: Trajectories, without: Trajectories, planted: float) -> None:
        if len(with_it):
            paired = Paired.of(with_it, without, collapse_below)
            results.add("actions", paired.gain_table(), group=group)
            delays = paired.delay_table().assign(outplants=planted, cost=planted * price)
            results.add("years_bought", delays, group=group)

    wholes, planted = [Trajectories.none()] * 2, 0.0
    for name, with_it, without, own in _pairs(results, idle, touched):
        add(name.group, with_it, without, own)
        wholes = [assemblage(pair) for pair in zip(wholes, (with_it, without), strict=True)]
        planted += own
    add(ASSEMBLAGE, wholes[0], wholes[1], planted)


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
