"""Project one community with the true rates that its census was simulated from."""

from collections.abc import Mapping
from typing import Unpack

from coralcast.analyses.simulation import project_truth
from coralcast.names import PopulationName
from coralcast.projection.baseline import Projection
from coralcast.steps.scenarios import Community, scenario_of
from coralcast.study.inputs import ProjectionInputs
from coralcast.study.simulation import Truth


def main(
    settings: ProjectionInputs, truth: Truth, **community: Unpack[Community]
) -> Mapping[PopulationName, Projection]:
    return project_truth(scenario_of(community, settings), truth)
