"""Project one community under one action. The donors only lend rates to its outplants."""

from collections.abc import Mapping
from typing import Unpack

from coralcast.names import PopulationName
from coralcast.projection.actions import Acted, project_action
from coralcast.steps.scenarios import Community, Fitted, scenario_of
from coralcast.study.inputs import ActionInputs


def main(
    donors: list[Fitted], settings: ActionInputs, **community: Unpack[Community]
) -> Mapping[PopulationName, Acted]:
    scenario = scenario_of(community, settings, donors)
    return project_action(scenario, settings.name, settings.action)
