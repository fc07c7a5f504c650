"""Write the files of each population, in a study that has no census."""

from pathlib import Path
from typing import Any

from coralcast.census.populations import list_groups
from coralcast.steps.handover import census_files
from coralcast.study.inputs import GroupInputs


def main(study_file: Path, settings: GroupInputs) -> dict[str, Any]:
    return census_files(*list_groups(settings, study_file))
