"""Project one community under one action. The donors only lend rates to its outplants."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from coralcast.names import PopulationName
from coralcast.projection.actions import Acted, project_action
from coralcast.steps.scenarios import Connected, Fitted, scenario_of
from coralcast.study.inputs import ActionInputs


def main(
    members: list[Fitted],
    stress: pd.DataFrame | None,
    heat: pd.DataFrame | None,
    sites: Connected | None,
    study_file: Path,
    donors: list[Fitted],
    settings: ActionInputs,
) -> Mapping[PopulationName, Acted]:
    scenario = scenario_of(members, stress, heat, sites, study_file, settings, donors)
    return project_action(scenario, settings.name, settings.action)
