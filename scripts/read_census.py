"""Read and check the surveys, and write the files of each population."""

from pathlib import Path

from coralcast.census.populations import split_census
from coralcast.census.reading import read_census
from coralcast.pipeline.census_folder import write_census
from coralcast.pipeline.job import run_job
from coralcast.study.inputs import CensusInputs


def main(study_file: Path, settings: CensusInputs, census: Path) -> None:
    populations, report = split_census(read_census(settings, study_file), settings, study_file)
    write_census(census, populations, report)


if __name__ == "__main__":
    run_job(main)
