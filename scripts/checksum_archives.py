"""Take the checksums of the NetCDF files and the downloads, for the report's record."""

from pathlib import Path

from coralcast.downloads.fetched import Fetched
from coralcast.files.records import read_record, write_record
from coralcast.files.studies import read_study
from coralcast.pipeline.job import run_job
from coralcast.pipeline.recording import describe_archives


def main(fetched: list[Path], study_file: Path, archives: Path) -> None:
    downloads = [read_record(path, Fetched) for path in fetched]
    write_record(archives, describe_archives(read_study(study_file), downloads))


if __name__ == "__main__":
    run_job(main)
