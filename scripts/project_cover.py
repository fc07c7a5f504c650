"""Project one population, or all that share a substrate, under every scenario."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from coralcast.names import PopulationName
from coralcast.projection.baseline import Projection, with_recovery
from coralcast.steps.scenarios import Connected, Fitted, scenario_of
from coralcast.study.inputs import ProjectionInputs


def main(
    members: list[Fitted],
    stress: pd.DataFrame | None,
    heat: pd.DataFrame | None,
    sites: Connected | None,
    study_file: Path,
    settings: ProjectionInputs,
) -> Mapping[PopulationName, Projection]:
    return with_recovery(scenario_of(members, stress, heat, sites, study_file, settings))
