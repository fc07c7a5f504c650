"""Project one community under each variant of its populations' models."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from coralcast.analyses.variants import ProjectedVariants, Variants, project_variants
from coralcast.names import PopulationName
from coralcast.steps.scenarios import Connected, Fitted, scenario_of
from coralcast.study.inputs import ProjectionInputs


def main(
    members: list[Fitted],
    stress: pd.DataFrame | None,
    heat: pd.DataFrame | None,
    sites: Connected | None,
    study_file: Path,
    variants: list[Variants],
    settings: ProjectionInputs,
    collapse_below: float,
) -> Mapping[PopulationName, ProjectedVariants]:
    scenario = scenario_of(members, stress, heat, sites, study_file, settings)
    return project_variants(scenario, variants, collapse_below)
