"""Take the site's temperatures out of one model's NetCDF files for one scenario."""

from pathlib import Path

from coralcast.climate.cmip import Extract, Listing, extract_sst
from coralcast.study.climate import ExtractionInputs


def main(listing: Listing, study_file: Path, settings: ExtractionInputs) -> Extract:
    return extract_sst(listing, settings, study_file)
