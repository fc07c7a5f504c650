"""Turn sea temperatures into each year's largest degree heating weeks."""

from pathlib import Path

from coralcast.climate.cmip import Extract
from coralcast.climate.dhw import YearlyHeat
from coralcast.climate.from_study import compute_dhw
from coralcast.climate.observations import Observations
from coralcast.io.download import Fetched
from coralcast.study.climate import SiteClimate


def main(
    observed: Observations | None,
    extracts: list[Extract],
    fetched: list[Fetched],
    study_file: Path,
    settings: SiteClimate,
) -> YearlyHeat:
    return compute_dhw(settings, study_file, observed, extracts, fetched)
