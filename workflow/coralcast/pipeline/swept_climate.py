"""The stored climate that a block of a sweep starts from."""

from collections.abc import Sequence
from pathlib import Path

from coralcast.climate.observations import Observations
from coralcast.climate.swept import SweptClimate
from coralcast.files.netcdf.extracted import Extract
from coralcast.files.stored import read_bundle, read_part
from coralcast.study.climate import SiteClimate


def read_swept_climate(
    settings: SiteClimate | None,
    study_file: Path,
    stress: Path | None,
    heat: Path | None,
    observed: Path | None,
    extracts: Sequence[Path],
) -> SweptClimate | None:
    if settings is None:
        return None
    return SweptClimate(
        settings,
        study_file,
        read_part(stress, "table") if stress else None,
        read_part(heat, "dhw") if heat else None,
        read_bundle(observed, Observations) if observed else None,
        [read_bundle(folder, Extract) for folder in extracts],
    )
