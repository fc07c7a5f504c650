"""Project one community with each source of doubt varied apart."""

from collections.abc import Mapping
from typing import Unpack

from coralcast.names import PopulationName
from coralcast.projection.baseline import Varied, vary_sources
from coralcast.steps.scenarios import Community, scenario_of
from coralcast.study.inputs import RefitInputs


def main(settings: RefitInputs, **community: Unpack[Community]) -> Mapping[PopulationName, Varied]:
    return vary_sources(scenario_of(community, settings))
