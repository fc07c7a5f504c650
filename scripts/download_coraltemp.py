"""Fetch the site's satellite temperatures, unless the cache has them."""

from pathlib import Path

from coralcast.climate.erddap import fetch_coraltemp
from coralcast.io.download import Fetched
from coralcast.names import typed_path
from coralcast.steps.job import terminal
from coralcast.study.climate import CoralTempDownload, Site


def main(settings: CoralTempDownload, site: Site, study_file: Path, cache: str) -> Fetched:
    return fetch_coraltemp(settings, site, study_file.parent / typed_path(cache), terminal())
