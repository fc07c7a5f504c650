"""Take the site's temperatures out of one model's NetCDF files for one scenario."""

from pathlib import Path

from coralcast.climate.model_files import Listing, extract_sst
from coralcast.files.records import read_record
from coralcast.files.stored import write_bundle
from coralcast.pipeline.job import run_job
from coralcast.study.climate import ExtractionInputs


def main(listing: Path, study_file: Path, settings: ExtractionInputs, extract: Path) -> None:
    write_bundle(extract, extract_sst(read_record(listing, Listing), settings, study_file))


if __name__ == "__main__":
    run_job(main)
