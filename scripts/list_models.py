"""Sort the NetCDF files by model and scenario, from their headers."""

from pathlib import Path

from coralcast.climate.cmip import Listing
from coralcast.climate.from_study import list_models
from coralcast.io.download import Fetched
from coralcast.names import slug
from coralcast.study.climate import ClimateSettings


def main(fetched: list[Fetched], study_file: Path, settings: ClimateSettings) -> dict[str, Listing]:
    return {f"{slug(each.name)}.json": each for each in list_models(settings, study_file, fetched)}
