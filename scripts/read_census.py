"""Read and check the surveys, and write the files of each population."""

from functools import partial
from pathlib import Path

from coralcast.census.populations import split_census
from coralcast.census.reading import read_census
from coralcast.files.stored import read_part
from coralcast.pipeline.census_folder import read_keeping_findings, write_census
from coralcast.pipeline.job import run_job
from coralcast.study.inputs import CensusInputs


def main(
    observed: list[Path], study_file: Path, settings: CensusInputs, census: Path, findings: Path
) -> None:
    curves = (read_part(folder, "curve") for folder in observed)
    heat = dict(zip(settings.sites or [""], curves, strict=False))
    surveys = read_keeping_findings(partial(read_census, settings, study_file, heat), findings)
    write_census(census, *split_census(surveys, settings, study_file))


if __name__ == "__main__":
    run_job(main)
