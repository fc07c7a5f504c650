"""A field's unit and where its sea is, both told from the values."""

from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.errors import InputError
from coralcast.files.netcdf.field import Field
from coralcast.files.netcdf.times import date_text
from coralcast.files.temperatures import (
    Unit,
    in_celsius,
    outside_sea,
    unit_of_label,
    unit_of_values,
)
from coralcast.notes import Note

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
class Surface:
    unit: Unit
    sea: Mask
    """The cells that have a temperature, which for the air is all of them."""


def survey(field: Field) -> Surface:
    """From the first, last and middle steps, or from others where those are blank."""
    count = len(field.times.dates)
    units: list[Unit | None] = []
    sea = np.zeros(1, dtype=bool)
    for index in dict.fromkeys((0, count - 1, count // 2, *range(count))):
        if (seen := _survey_step(field, index)) is None:
            continue
        units.append(seen[0])
        sea = sea | seen[1]
        if len(units) == _STEPS_SAMPLED:
            break
    if not units:
        raise InputError(
            field.label,
            "every temperature in the file is missing or zero.",
            "If it was cut from a larger field, the point may be on land: cut a wider area.",
        )
    judged = sorted({unit for unit in units if unit})
    if len(judged) != 1:
        raise InputError(
            field.label,
            f"some time steps are in {judged[0]}, and others in {judged[1]}."
            if judged
            else "the values are not a sea's temperatures in °C, K or °F.",
            "Check the variable, or use the files as the archive has them.",
        )
    return Surface(judged[0], sea)


def label_notes(field: Field, unit: Unit) -> list[Note]:
    if not field.unit_label:
        return [Note("unit_not_stated", f"no unit is stated; the values are in {unit}.", "info")]
    if unit_of_label(field.unit_label) == unit:
        return []
    message = f"the unit is given as '{field.unit_label}', but the values are read as {unit}."
    return [Note("unit_mislabelled", f"{message} Only in that unit could they be a sea's.")]


def series_in_celsius(values: Array, field: Field, unit: Unit) -> Array:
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


def _survey_step(field: Field, index: int) -> tuple[Unit | None, Mask] | None:
    """None for a step that is blank."""
    values = field.step(index)
    values[_is_fill(values) | _is_near(values, 0) | _is_near(values, 273.15)] = np.nan
    if unit_of_label(field.unit_label) == "°F":
        values[values == 32] = np.nan
    if np.isnan(values).all():
        return None
    unit = _unit(values, field.is_air)
    return unit, _has_temperature(values, unit, field.is_air) if unit else np.zeros(1, dtype=bool)


def _unit(values: Array, is_air: bool) -> Unit | None:
    spread = values[:: 1 + len(values) // _MOST_VALUES_JUDGED]
    judged = values if np.isnan(spread).all() else spread
    # Each value counts once, so that a constant written over the land cannot outvote the sea.
    distinct = np.unique(judged[~np.isnan(judged)])
    # Only the warmest air is sure to be in the range of a sea.
    return unit_of_values(distinct[len(distinct) * 9 // 10 :] if is_air else distinct)


def _has_temperature(values: Array, unit: Unit, is_air: bool) -> Mask:
    blocks = []
    for start in range(0, len(values), _CELLS_A_BLOCK):
        celsius = in_celsius(values[start : start + _CELLS_A_BLOCK], unit)
        blocks.append(~(np.isnan(celsius) | _is_impossible(celsius, is_air) | _is_near(celsius, 0)))
    return np.concatenate(blocks)


def _is_impossible(celsius: Array, is_air: bool) -> Mask:
    return (celsius > _HOTTEST_AIR_C) | (celsius < _FILLS_UP_TO) if is_air else outside_sea(celsius)


def _is_fill(values: Array) -> Mask:
    return (values <= _FILLS_UP_TO) | (values >= _FILLS_FROM)


def _is_near(values: Array, constant: float) -> Mask:
    return (values > constant - _NEAR_ZERO) & (values < constant + _NEAR_ZERO)
