"""Project one community with the true rates that its census was simulated from."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from coralcast.analyses.simulation import project_truth
from coralcast.names import PopulationName
from coralcast.projection.baseline import Projection
from coralcast.steps.scenarios import Connected, Fitted, scenario_of
from coralcast.study.inputs import ProjectionInputs
from coralcast.study.simulation import Truth


def main(
    members: list[Fitted],
    stress: pd.DataFrame | None,
    heat: pd.DataFrame | None,
    sites: Connected | None,
    study_file: Path,
    settings: ProjectionInputs,
    truth: Truth,
) -> Mapping[PopulationName, Projection]:
    return project_truth(scenario_of(members, stress, heat, sites, study_file, settings), truth)
