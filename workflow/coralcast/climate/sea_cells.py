"""The sea cell of a NetCDF grid that stands for a site, and its temperatures in °C.

Files mislabel their unit and leave their land unmarked, so both are told from the values.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.climate.series import Unit, in_celsius, outside_sea, unit_of_label, unit_of_values
from coralcast.errors import InputError
from coralcast.io.netcdf import Field, Times, date_text
from coralcast.notes import Note
from coralcast.study.climate import EARTH_RADIUS_KM, Site
from coralcast.study.section import FIRST_YEAR, LAST_YEAR

_KM_A_DEGREE = np.radians(EARTH_RADIUS_KM)
_MOST_CANDIDATES = 25
# Coordinates differ by this much when one file holds them in single precision.
_SAME_PLACE_DEGREES = 0.001
_STEPS_SAMPLED = 3
_MOST_VALUES_JUDGED = 100_000
_CELLS_A_BLOCK = 1_000_000
# Fill values that files often do not declare, such as -99.9, -999, 1e20 and 9.97e36.
_FILLS_UP_TO, _FILLS_FROM = -99, 999
# Wide enough for land at 273.16, or at a zero that packing has moved.
_NEAR_ZERO = 0.011
_NEVER_FREEZES_ABOVE_C = 3
_HOTTEST_AIR_C = 60


@dataclass(frozen=True)
class Cell:
    """A cell of a grid, and its distance from a site. All but `index` are NaN with no position."""

    index: int
    latitude: float
    longitude: float
    distance_km: float

    def is_at(self, other: "Cell") -> bool:
        if np.isnan(self.latitude) or np.isnan(other.latitude):
            return bool(np.isnan(self.latitude) and np.isnan(other.latitude))
        east = (self.longitude - other.longitude + 180) % 360 - 180
        return max(abs(self.latitude - other.latitude), abs(east)) <= _SAME_PLACE_DEGREES

    def __str__(self) -> str:
        if np.isnan(self.latitude):
            return "no stated position"
        return str(Site(latitude=self.latitude, longitude=self.longitude))


@dataclass(frozen=True)
class Surroundings:
    """One file's cells around one site."""

    nearest: Cell
    """Land or sea."""
    sea: tuple[Cell, ...]
    """The nearest first, and none beyond the limit."""


@dataclass(frozen=True)
class FileAtSites:
    """What one file holds around each site."""

    times: Times
    is_air: bool
    unit: Unit
    around: Mapping[str, Surroundings]
    """By the site's name."""
    sst_c: Mapping[int, Array]
    """By the cell's index."""
    notes: tuple[Note, ...]
    """Each message continues "In <files>, ", so that many files can share one."""


def read_at_sites(
    field: Field, sites: Mapping[str, Site], within_km: float, also: Iterable[int] = ()
) -> FileAtSites:
    """The temperatures of each site's nearest sea cell, and of the cells numbered in `also`."""
    years = field.times.dates // 10000
    if not (kept := (years >= FIRST_YEAR) & (years <= LAST_YEAR)).any():
        raise InputError(
            field.label,
            f"the file's years are {years.min()} to {years.max()}, "
            f"and only {FIRST_YEAR} to {LAST_YEAR} can be used.",
            "Leave it out. A control run counts its own years, which are not the calendar's.",
        )
    unit, sea = _unit_and_sea(field)
    if field.positions is None and len(sites) > 1:
        cause = "the file holds one series and no position, but the study has several sites."
        raise InputError(field.label, cause, "Use files that have a latitude and a longitude.")
    around = {name: _surroundings(field, sea, name, sites[name], within_km) for name in sites}
    series = field.series({*also, *(each.sea[0].index for each in around.values())})
    sst_c = {cell: _series_in_celsius(own, field, unit)[kept] for cell, own in series.items()}

    notes = [*field.times.notes, *_unit_notes(field, unit)]
    if field.is_air:
        message = (
            f"'{field.name}' is not the sea's temperature, but is used as the study asks. It "
            "varies more than the sea's does, and its nearest cell may be over land."
        )
        notes.append(Note("air_temperature", message))
    if field.positions is None:
        message = "no latitude or longitude is stated, so the series is taken to be the site's."
        notes.append(Note("position_not_stated", message))
    if not kept.all():
        message = f"the years before {FIRST_YEAR} or after {LAST_YEAR} are left out."
        notes.append(Note("years_out_of_range", message))
    times = replace(field.times, dates=field.times.dates[kept])
    return FileAtSites(times, field.is_air, unit, around, sst_c, tuple(notes))


def _surroundings(field: Field, sea: Mask, name: str, site: Site, within_km: float) -> Surroundings:
    if (positions := field.positions) is None:
        nowhere = Cell(0, np.nan, np.nan, np.nan)
        return Surroundings(nowhere, (nowhere,))
    placed = ~(np.isnan(positions[0]) | np.isnan(positions[1])).ravel()
    if not (placed & sea).any():
        cause = "no cell has both a temperature and a position."
        raise InputError(field.label, cause, "Check the file's latitude and longitude.")
    at_sea = _nearest(positions, placed & sea, site)
    if at_sea[0].distance_km > within_km:
        raise InputError(
            field.label,
            f"the nearest sea cell is {at_sea[0].distance_km:,.0f} km from "
            f"{site_text(name, site)}, at {at_sea[0]}, and the limit is {within_km:g} km.",
            "Check that the site is not on land, that its latitude and longitude are not swapped "
            "(south and west are negative), and that the file covers it. To accept a cell "
            "so far away, raise `climate.sea_within_km`.",
        )
    within = tuple(cell for cell in at_sea if cell.distance_km <= within_km)
    return Surroundings(_nearest(positions, placed, site)[0], within)


def _nearest(positions: tuple[Array, Array], among: Mask, site: Site) -> list[Cell]:
    """Searches ever wider bands of latitude, as a fine grid has millions of cells."""
    latitudes, longitudes = positions
    degrees = 2.0
    while True:
        band = (latitudes >= site.latitude - degrees) & (latitudes <= site.latitude + degrees)
        indexes = np.flatnonzero(among & band.ravel())
        north = np.clip(np.round(latitudes.flat[indexes], 4), -90, 90)
        east = np.round((longitudes.flat[indexes] + 180) % 360 - 180, 4)
        distances = np.round(site.distance_km(north, east), 3)
        sure = np.flatnonzero(distances <= degrees * _KM_A_DEGREE)
        if len(sure) >= min(_MOST_CANDIDATES, int(among.sum())):
            break
        degrees *= 2
    # Ties go by position, so that the order in which a file holds its cells does not matter.
    order = sure[np.lexsort((east[sure], north[sure], distances[sure]))][:_MOST_CANDIDATES]
    return [
        Cell(int(indexes[i]), float(north[i]), float(east[i]), float(distances[i])) for i in order
    ]


def shared_cell(files: Mapping[str, Surroundings], site: str) -> dict[str, Cell]:
    """Each file's own cell at the nearest place that is sea in all of them, by the file's label.

    A change of cell between files would put a false step in the series.
    """
    first_label, first = next(iter(files.items()))
    common = list(first.sea)
    for label, other in files.items():
        common = [cell for cell in common if any(map(cell.is_at, other.sea))]
        if not (common and first.nearest.is_at(other.nearest)):
            raise InputError(
                label,
                f"this file and '{first_label}' are of one run, but have different cells near "
                f"{site}: the nearest at sea are at {other.sea[0]} and at {first.sea[0]}.",
                "Keep the files of one grid (gn or gr), or name each one's `member` under `set`.",
            )
    return {
        label: min(each.sea, key=lambda cell: not cell.is_at(common[0]))
        for label, each in files.items()
    }


def site_text(name: str, site: Site) -> str:
    return f"site {name} ({site})" if name else f"the site ({site})"


# A field's unit, and where its sea is


def _unit_and_sea(field: Field) -> tuple[Unit, Mask]:
    """The unit, and the cells that have a temperature, which for the air is all of them.

    They are judged at the first, last and middle steps, or at others where those are blank.
    """
    count = len(field.times.dates)
    steps = dict.fromkeys((0, count - 1, count // 2, *range(count)))
    seen = list(islice(filter(None, (_judge_step(field, step) for step in steps)), _STEPS_SAMPLED))
    if not seen:
        _refuse_twice_converted(field)
        raise InputError(
            field.label,
            "every temperature in the file is missing or zero.",
            "If it was cut from a larger field, the point may be on land: cut a wider area.",
        )
    units = sorted({unit for unit, _ in seen if unit})
    if len(units) != 1:
        raise InputError(
            field.label,
            f"some time steps are in {units[0]}, and others in {units[1]}."
            if units
            else "the values are not a sea's temperatures in °C, K or °F.",
            "Check the variable, or use the files as the archive has them.",
        )
    return units[0], np.any([sea for unit, sea in seen if unit], axis=0)


def _judge_step(field: Field, index: int) -> tuple[Unit | None, Mask] | None:
    """One step's unit and sea. None for a step that is blank."""
    values = field.step(index)
    values[_is_fill(values) | _is_near(values, 0) | _is_near(values, 273.15)] = np.nan
    if unit_of_label(field.unit_label) == "°F":
        values[values == 32] = np.nan
    if not (sea := ~np.isnan(values)).any():
        return None
    sample = values[:: 1 + len(values) // _MOST_VALUES_JUDGED]
    sample = values if np.isnan(sample).all() else sample
    # Each value counts once, so that a constant written over the land cannot outvote the sea.
    distinct = np.unique(sample[~np.isnan(sample)])
    # Only the warmest air is sure to be in the range of a sea.
    if unit := unit_of_values(distinct[len(distinct) * 9 // 10 :] if field.is_air else distinct):
        for start in range(0, len(values), _CELLS_A_BLOCK):
            block = slice(start, start + _CELLS_A_BLOCK)
            celsius = in_celsius(values[block], unit)
            sea[block] &= ~(_is_impossible(celsius, field.is_air) | _is_near(celsius, 0))
    return unit, sea


def _refuse_twice_converted(field: Field) -> None:
    """Temperatures in °C that were converted from kelvin once more lie among the fill values."""
    values = field.step(0)
    if (cold := values[~np.isnan(values) & ~outside_sea(values + 273.15)]).size:
        stated = f"its unit, '{field.unit_label}'" if field.unit_label else "°C, K or °F"
        raise InputError(
            field.label,
            f"the temperatures are about {np.median(cold):.0f}, which no sea has in {stated}. "
            "They look like °C that were taken for kelvin, and had 273.15 subtracted.",
            "Add 273.15 to give °C, or use the file as the archive has it.",
        )


def _unit_notes(field: Field, unit: Unit) -> list[Note]:
    if not field.unit_label:
        return [Note("unit_not_stated", f"no unit is stated; the values are in {unit}.", "info")]
    if unit_of_label(field.unit_label) == unit:
        return []
    message = f"the unit is given as '{field.unit_label}', but the values are read as {unit}."
    return [Note("unit_mislabelled", f"{message} Only in that unit could they be a sea's.")]


def _series_in_celsius(values: Array, field: Field, unit: Unit) -> Array:
    """Blanks become NaN, and any other impossible value is refused."""
    blank = _is_fill(values) | ((unit != "°C") & _is_near(values, 0))
    celsius = in_celsius(np.where(blank, np.nan, values), unit)
    zero = _is_near(celsius, 0)
    if not (celsius[~zero] < _NEVER_FREEZES_ABOVE_C).any():
        celsius[zero] = np.nan
    if (wrong := np.flatnonzero(_is_impossible(celsius, field.is_air))).size:
        raise InputError(
            field.label,
            f"the temperature in {date_text(field.times.dates[wrong[0]])} is "
            f"{values[wrong[0]]:g}, which no sea has in {unit}, the unit of the rest.",
            "Check whether the file is damaged, or was joined from files in different units.",
        )
    return celsius


def _is_impossible(celsius: Array, is_air: bool) -> Mask:
    return (celsius > _HOTTEST_AIR_C) | (celsius < _FILLS_UP_TO) if is_air else outside_sea(celsius)


def _is_fill(values: Array) -> Mask:
    return (values <= _FILLS_UP_TO) | (values >= _FILLS_FROM)


def _is_near(values: Array, constant: float) -> Mask:
    return (values > constant - _NEAR_ZERO) & (values < constant + _NEAR_ZERO)
