"""A study's NetCDF files, sorted by model and scenario, and the temperatures at its site."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from coralcast.climate.scenarios import series_name
from coralcast.climate.temperatures import COOLEST_TYPICAL_C
from coralcast.errors import InputError
from coralcast.files.netcdf.extracted import Extract
from coralcast.files.netcdf.runs import RunFile, identify, spelled_alike
from coralcast.files.sources import Source
from coralcast.notes import Note
from coralcast.study.climate import ExtractionInputs
from coralcast.study.site import Site

_REEF_BELT_DEGREES = 35


@dataclass(frozen=True)
class Listing:
    """The files of one model and scenario. It changes only when one of them does."""

    files: tuple[RunFile, ...]
    """Their paths are relative to the study file."""
    stamps: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.files[0].model}/{self.files[0].scenario}"


def list_model_files(sources: Sequence[Source], study_file: Path) -> list[Listing]:
    by_run: dict[tuple[str, str], list[tuple[RunFile, str]]] = defaultdict(list)
    for source, file in zip(sources, spelled_alike(list(map(identify, sources))), strict=True):
        path = os.path.relpath(source.path.resolve(), study_file.parent.resolve())
        by_run[file.model, file.scenario].append((replace(file, path=path), source.stamp))
    return [
        Listing(tuple(file for file, _ in files), tuple(stamp for _, stamp in files))
        for _, files in sorted(by_run.items())
    ]


def extract_sst(listing: Listing, inputs: ExtractionInputs, study_file: Path) -> Extract:
    from coralcast.files.netcdf.extraction import extract

    folder = study_file.parent.resolve()
    files = [replace(file, path=str(folder / file.path)) for file in listing.files]
    found = extract(files, inputs.sites, inputs.sea_within_km)
    for name, own in found.temperatures.groupby("site"):
        _refuse_cold_seas(own, inputs.sites[str(name)])
    swapped = (note for site in inputs.sites.values() for note in _swap_notes(site))
    return replace(found, notes=(*swapped, *found.notes))


def _refuse_cold_seas(temperatures: pd.DataFrame, site: Site) -> None:
    if (typical := temperatures["sst"].median()) < COOLEST_TYPICAL_C:
        raise InputError(
            series_name(*temperatures[["scenario", "model"]].iloc[0]),
            f"the sea at {site} is typically {typical:.1f} °C, which is no reef's.",
            "Check that latitude and longitude are not swapped, and that the file holds "
            "temperatures and not anomalies.",
        )


def _swap_notes(site: Site) -> Iterator[Note]:
    if abs((site.longitude + 180) % 360 - 180) < _REEF_BELT_DEGREES < abs(site.latitude):
        message = (
            f"The site, {site}, is beyond the latitudes of coral reefs, and would be within them "
            "if its latitude and longitude changed places. Check that they are not swapped."
        )
        yield Note("site_may_be_swapped", message)
