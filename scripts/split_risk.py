"""Project one community without its events, without its heat, and without either."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from coralcast.names import PopulationName
from coralcast.projection.events import Spared, spare_of_each_cause
from coralcast.steps.scenarios import Connected, Fitted, scenario_of
from coralcast.study.inputs import ProjectionInputs


def main(
    members: list[Fitted],
    stress: pd.DataFrame | None,
    heat: pd.DataFrame | None,
    sites: Connected | None,
    study_file: Path,
    settings: ProjectionInputs,
) -> Mapping[PopulationName, Spared]:
    return spare_of_each_cause(scenario_of(members, stress, heat, sites, study_file, settings))
