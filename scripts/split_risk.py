"""Project one community without its events, without its heat, and without either."""

from collections.abc import Mapping
from typing import Unpack

from coralcast.names import PopulationName
from coralcast.projection.events import Spared, spare_of_each_cause
from coralcast.steps.scenarios import Community, scenario_of
from coralcast.study.inputs import ProjectionInputs


def main(
    settings: ProjectionInputs, **community: Unpack[Community]
) -> Mapping[PopulationName, Spared]:
    return spare_of_each_cause(scenario_of(community, settings))
