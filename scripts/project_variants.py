"""Project one community under each variant of its populations' models."""

from collections.abc import Mapping
from typing import Unpack

from coralcast.analyses.variants import ProjectedVariants, Variants, project_variants
from coralcast.names import PopulationName
from coralcast.steps.scenarios import Community, scenario_of
from coralcast.study.inputs import ProjectionInputs


def main(
    variants: list[Variants],
    settings: ProjectionInputs,
    collapse_below: float,
    **community: Unpack[Community],
) -> Mapping[PopulationName, ProjectedVariants]:
    scenario = scenario_of(community, settings)
    return project_variants(scenario, variants, collapse_below)
