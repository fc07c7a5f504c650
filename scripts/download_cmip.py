"""Fetch one model's temperatures under one experiment, unless the cache has them."""

from pathlib import Path

from coralcast.downloads.cmip import fetch_cmip
from coralcast.files.records import write_record
from coralcast.pipeline.job import run_job, terminal
from coralcast.study.downloads import CmipDownload


def main(settings: CmipDownload, model: str, experiment: str, cache: Path, fetched: Path) -> None:
    write_record(fetched, fetch_cmip(settings, model, experiment, cache, terminal()))


if __name__ == "__main__":
    run_job(main)
