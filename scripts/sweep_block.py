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
    known = community["study_file"], community["stress"], community["heat"], observed, extracts
    climate = SweptClimate(block.climate, *known) if block.climate else None
    return sweep_block(scenario_of(community, settings), block, climate)
