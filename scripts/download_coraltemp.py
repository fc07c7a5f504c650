"""Fetch the site's satellite temperatures, unless the cache has them."""

from pathlib import Path

from coralcast.downloads.coraltemp import fetch_coraltemp
from coralcast.files.records import write_record
from coralcast.pipeline.job import run_job, terminal
from coralcast.study.downloads import CoralTempDownload
from coralcast.study.site import Site


def main(settings: CoralTempDownload, site: Site, cache: Path, fetched: Path) -> None:
    write_record(fetched, fetch_coraltemp(settings, site, cache, terminal()))


if __name__ == "__main__":
    run_job(main)
