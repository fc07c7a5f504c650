"""A community's scenario, put together from the results of the steps before its projection."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

import pandas as pd

from coralcast.climate.from_study import future_heat, refitter
from coralcast.fitting.parameters import Fit, HeatFit
from coralcast.ipm.draws import Draws
from coralcast.ipm.mesh import Start
from coralcast.projection.connectivity import Connectivity
from coralcast.projection.drivers import Drivers
from coralcast.projection.scenario import FittedPopulation, Level, Place, Scenario
from coralcast.study.inputs import ProjectionInputs

Fitted = tuple[Fit, Draws, Start, HeatFit | None]
"""A population's rates, their resamples, its last census, and any fit of heat by degree."""
Site = tuple[Level, Sequence[tuple[str, Any]], pd.DataFrame | None, pd.DataFrame | None]
"""Its level, its keys for space, and any `stress` and `heat` of its own."""
Connected = tuple[pd.DataFrame, Sequence[Site]]
"""The shares of larvae, and the sites."""


class Community(TypedDict):
    """What every projection's script is given."""

    members: Sequence[Fitted]
    stress: pd.DataFrame | None
    """Each year's probability of stress."""
    heat: pd.DataFrame | None
    """Each model's yearly DHW."""
    sites: Connected | None
    study_file: Path


def scenario_of(
    community: Community, settings: ProjectionInputs, donors: Sequence[Fitted] = ()
) -> Scenario:
    """The community as it is. The `donors` only lend their rates to outplants."""
    members, stress, heat = community["members"], community["stress"], community["heat"]

    def drivers(stress: pd.DataFrame | None, heat: pd.DataFrame | None) -> Drivers:
        return Drivers(stress, None if heat is None else future_heat(heat), refitter(settings))

    own, others = ([member_of(*each, settings) for each in group] for group in (members, donors))
    scenario = Scenario(own, drivers(stress, heat), settings, community["study_file"].name, others)
    if (sites := community["sites"]) is None:
        return scenario
    shares, every = sites
    places = {
        at: Place(dict(space), drivers(*its) if stress is None and its[0] is not None else None)
        for at, space, *its in every
    }
    return replace(scenario, connectivity=Connectivity(shares), places=places)


def as_fitted(fit: Fit, draws: Draws, start: Start) -> FittedPopulation:
    """With the long run's draws, whatever heat does in them."""
    return FittedPopulation(fit.name, fit.form, draws.long_run, start, parents=fit.parents)


def member_of(
    fit: Fit, draws: Draws, start: Start, by_degree: HeatFit | None, settings: ProjectionInputs
) -> FittedPopulation:
    member = as_fitted(fit, draws, start)
    if by_degree:
        member = replace(member, hottest_dhw=by_degree.hottest_dhw)
        return member.with_rates(by_degree.form, by_degree.draws, settings)
    return member.with_rates(fit.form, draws, settings)
