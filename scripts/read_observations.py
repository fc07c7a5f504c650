"""Read the observed temperatures, and work out their gaps and degree heating weeks."""

from pathlib import Path

from coralcast.climate.from_study import read_observations
from coralcast.climate.observations import Observations
from coralcast.io.download import Fetched
from coralcast.study.climate import ObservationInputs


def main(fetched: Fetched | None, study_file: Path, settings: ObservationInputs) -> Observations:
    return read_observations(settings, study_file, [fetched] if fetched else [])
