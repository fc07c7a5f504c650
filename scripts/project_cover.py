"""Project one population, or all that share a substrate, under every scenario."""

from collections.abc import Mapping
from typing import Unpack

from coralcast.names import PopulationName
from coralcast.projection.baseline import Projection, with_recovery
from coralcast.steps.scenarios import Community, scenario_of
from coralcast.study.inputs import ProjectionInputs


def main(
    settings: ProjectionInputs, **community: Unpack[Community]
) -> Mapping[PopulationName, Projection]:
    return with_recovery(scenario_of(community, settings))
