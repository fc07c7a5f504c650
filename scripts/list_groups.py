"""Write the files of each population, in a study that has no census."""

from pathlib import Path

from coralcast.census.absent import list_groups
from coralcast.pipeline.census_folder import write_census
from coralcast.pipeline.job import run_job
from coralcast.study.inputs import GroupInputs


def main(study_file: Path, settings: GroupInputs, census: Path) -> None:
    write_census(census, *list_groups(settings, study_file))


if __name__ == "__main__":
    run_job(main)
