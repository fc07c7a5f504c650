"""Read and check the surveys, and write the files of each population."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from coralcast.census.populations import refuse_nothing_to_fit, split_census
from coralcast.census.transitions import read_census, read_keeping_findings
from coralcast.steps.handover import census_files
from coralcast.study.inputs import CensusInputs


def main(
    curves: Mapping[str, pd.DataFrame], study_file: Path, settings: CensusInputs, findings: Path
) -> dict[str, Any]:
    census = read_keeping_findings(lambda: read_census(settings, study_file, curves), findings)
    populations, report = split_census(census, settings, study_file)
    refuse_nothing_to_fit(report, study_file)
    return census_files(populations, report)
