"""Fetch one model's temperatures under one experiment, unless the cache has them."""

import os
from pathlib import Path

from coralcast.climate.esgf import Years, fetch_cmip
from coralcast.io.download import Fetched
from coralcast.names import typed_path
from coralcast.steps.job import RUN, terminal
from coralcast.study.climate import CmipDownload


def main(
    settings: CmipDownload, run: tuple[str, str], years: Years, study_file: Path, cache: str
) -> Fetched:
    folder = study_file.parent / typed_path(cache)
    return fetch_cmip(settings, *run, folder, terminal(), years, os.environ.get(RUN))
