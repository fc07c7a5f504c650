"""Take the checksums of the NetCDF files and the downloads, for the report's record."""

from pathlib import Path

from coralcast.io.download import Fetched
from coralcast.io.study_file import read_study
from coralcast.results.history import Archives
from coralcast.steps.record import describe_archives


def main(fetched: list[Fetched], study_file: Path) -> Archives:
    return describe_archives(read_study(study_file), fetched)
