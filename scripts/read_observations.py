"""Read the observed temperatures, and work out their gaps and degree heating weeks."""

from pathlib import Path

from coralcast.climate.origins import read_observations
from coralcast.downloads.fetched import Fetched
from coralcast.files.records import read_record
from coralcast.files.stored import write_bundle
from coralcast.pipeline.job import run_job
from coralcast.study.climate import ObservationInputs


def main(
    fetched: list[Path], study_file: Path, settings: ObservationInputs, observed: Path
) -> None:
    downloads = [read_record(path, Fetched) for path in fetched]
    write_bundle(observed, read_observations(settings, study_file, downloads))


if __name__ == "__main__":
    run_job(main)
