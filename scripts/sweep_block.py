"""Project one community at every point of one block of a sweep."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from coralcast.climate.cmip import Extract
from coralcast.climate.from_study import SweptClimate
from coralcast.climate.observations import Observations
from coralcast.names import PopulationName
from coralcast.projection.sweep import Swept, sweep_block
from coralcast.steps.scenarios import Connected, Fitted, scenario_of
from coralcast.study.inputs import BlockInputs, ProjectionInputs


def main(
    members: list[Fitted],
    stress: pd.DataFrame | None,
    heat: pd.DataFrame | None,
    observed: Observations | None,
    extracts: list[Extract],
    sites: Connected | None,
    study_file: Path,
    settings: ProjectionInputs,
    block: BlockInputs,
) -> Mapping[PopulationName, Swept]:
    site = block.climate
    climate = SweptClimate(site, study_file, stress, heat, observed, extracts) if site else None
    return sweep_block(
        scenario_of(members, stress, heat, sites, study_file, settings), block, climate
    )
