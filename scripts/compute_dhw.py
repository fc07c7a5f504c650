"""Turn sea temperatures into each year's largest degree heating weeks."""

from pathlib import Path

from coralcast.climate.observations import Observations
from coralcast.climate.stages import compute_dhw
from coralcast.downloads.fetched import Fetched
from coralcast.files.netcdf.extracted import Extract
from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle, write_bundle
from coralcast.pipeline.job import run_job
from coralcast.study.climate import SiteClimate


def main(
    observed: Path | None,
    extracts: list[Path],
    fetched: list[Path],
    study_file: Path,
    settings: SiteClimate,
    heat: Path,
) -> None:
    found = compute_dhw(
        settings,
        study_file,
        read_bundle(observed, Observations) if observed else None,
        [read_bundle(folder, Extract) for folder in extracts],
        [read_record(path, Fetched) for path in fetched],
    )
    write_bundle(heat, found)


if __name__ == "__main__":
    run_job(main)
