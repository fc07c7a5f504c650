"""What one file holds for each site."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import netCDF4

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError
from coralcast.files.netcdf.cells import UNPLACED, Cell, Surroundings, surroundings
from coralcast.files.netcdf.claims import claims_of_attributes, claims_of_name, substance
from coralcast.files.netcdf.field import Field
from coralcast.files.netcdf.opening import opened
from coralcast.files.netcdf.runs import RunFile
from coralcast.files.netcdf.surface import label_notes, series_in_celsius, survey
from coralcast.files.temperatures import Unit
from coralcast.notes import Note
from coralcast.study.section import FIRST_YEAR, LAST_YEAR
from coralcast.study.site import Site


@dataclass(frozen=True)
class Piece:
    file: RunFile
    calendar: str
    monthly: bool
    is_air: bool
    unit: Unit
    dates: Integers
    around: Mapping[str, Surroundings]
    """By the site's name."""
    sst_c: Mapping[int, Array]
    """By the cell's index, for the sea cell nearest to each site."""
    notes: tuple[Note, ...]
    """Each message continues "In <files>, ", so that many files can share one."""

    def at(self, cell: Cell) -> Array:
        if cell.index in self.sst_c:
            return self.sst_c[cell.index]
        # The file is opened again only if its nearest sea is land in another file of the run.
        with opened(Path(self.file.path), self.file.label) as dataset:
            field = Field(dataset, self.file.variable, self.file.label)
            values = field.series([cell.index])[cell.index]
            return series_in_celsius(values, field, self.unit)[_in_known_years(field)]


def read_piece(file: RunFile, sites: Mapping[str, Site], within_km: float) -> Piece:
    with opened(Path(file.path), file.label) as dataset:
        field = Field(dataset, file.variable, file.label)
        kept = _in_known_years(field)
        surface = survey(field)
        around = _around(field, surface.sea, sites, within_km)
        series = field.series({each.sea[0].index for each in around.values()})
        notes = [*field.times.notes, *label_notes(field, surface.unit), *_renamed(file, dataset)]
    if field.is_air:
        message = (
            f"'{file.variable}' is not the sea's temperature, but is used as the study asks. It "
            "varies more than the sea's does, and its nearest cell may be over land."
        )
        notes.append(Note("air_temperature", message))
    if field.positions is None:
        message = "no latitude or longitude is stated, so the series is taken to be the site's."
        notes.append(Note("position_not_stated", message))
    if not kept.all():
        message = f"the years before {FIRST_YEAR} or after {LAST_YEAR} are left out."
        notes.append(Note("years_out_of_range", message))
    sst_c = {
        cell: series_in_celsius(values, field, surface.unit)[kept]
        for cell, values in series.items()
    }
    times = field.times
    kind = (times.calendar, times.monthly, field.is_air, surface.unit)
    return Piece(file, *kind, times.dates[kept], around, sst_c, tuple(notes))


def _around(
    field: Field, sea: Mask, sites: Mapping[str, Site], within_km: float
) -> dict[str, Surroundings]:
    if field.positions is not None:
        return {
            name: surroundings(field.positions, sea, name, site, within_km, field.label)
            for name, site in sites.items()
        }
    if len(sites) > 1:
        raise InputError(
            field.label,
            "the file holds one series and no position, but the study has several sites.",
            "Use files that have a latitude and a longitude.",
        )
    return dict.fromkeys(sites, UNPLACED)


def _in_known_years(field: Field) -> Mask:
    years = field.times.dates // 10000
    kept = (years >= FIRST_YEAR) & (years <= LAST_YEAR)
    if not kept.any():
        raise InputError(
            field.label,
            f"the file's years are {years.min()} to {years.max()}, "
            f"and only {FIRST_YEAR} to {LAST_YEAR} can be used.",
            "Leave it out. A control run counts its own years, which are not the calendar's.",
        )
    return kept


def _renamed(file: RunFile, dataset: netCDF4.Dataset) -> list[Note]:
    """A `set` on a wide glob can relabel files that it was not meant for."""
    inside, named = claims_of_attributes(dataset), claims_of_name(Path(file.path).name)
    return [
        Note("run_renamed", f"the {role} is '{own}', which the study calls '{used}'.", "info")
        for role, used in (("model", file.model), ("scenario", file.scenario))
        if (own := inside[role] or named[role]) and substance(own) != substance(used)
    ]
