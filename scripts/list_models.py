"""Sort the NetCDF files by model and scenario, from their headers."""

from pathlib import Path

from coralcast.climate.origins import list_models
from coralcast.downloads.fetched import Fetched
from coralcast.files.records import read_record
from coralcast.pipeline.job import run_job
from coralcast.pipeline.listings import write_listings
from coralcast.study.climate import ClimateSettings


def main(fetched: list[Path], study_file: Path, settings: ClimateSettings, listings: Path) -> None:
    downloads = [read_record(path, Fetched) for path in fetched]
    write_listings(listings, list_models(settings, study_file, downloads))


if __name__ == "__main__":
    run_job(main)
