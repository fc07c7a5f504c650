"""Project one community at every point of one block of a sweep."""

from collections.abc import Mapping
from typing import Unpack

from coralcast.climate.cmip import Extract
from coralcast.climate.from_study import SweptClimate
from coralcast.climate.observations import Observations
from coralcast.names import PopulationName
from coralcast.projection.sweep import Swept, sweep_block
from coralcast.steps.scenarios import Community, scenario_of
from coralcast.study.inputs import BlockInputs, ProjectionInputs


def main(
    observed: Observations | None,
    extracts: list[Extract],
    settings: ProjectionInputs,
    block: BlockInputs,
    **community: Unpack[Community],
) -> Mapping[PopulationName, Swept]:
    site, stress, heat = block.climate, community["stress"], community["heat"]
    climate = site and SweptClimate(site, community["study_file"], stress, heat, observed, extracts)
    return sweep_block(scenario_of(community, settings), block, climate)
