"""Project one community with each source of doubt varied apart."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from coralcast.names import PopulationName
from coralcast.projection.baseline import Varied, vary_sources
from coralcast.steps.scenarios import Connected, Fitted, scenario_of
from coralcast.study.inputs import RefitInputs


def main(
    members: list[Fitted],
    stress: pd.DataFrame | None,
    heat: pd.DataFrame | None,
    sites: Connected | None,
    study_file: Path,
    settings: RefitInputs,
) -> Mapping[PopulationName, Varied]:
    return vary_sources(scenario_of(members, stress, heat, sites, study_file, settings))
