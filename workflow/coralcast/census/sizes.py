"""Sizes as they were recorded, to planar area in cm². A height stays a height, in cm."""

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.files.user_tables import Table
from coralcast.study.census import SizeSettings
from coralcast.study.layouts import with_measure

_IN_CM = {"mm": 0.1, "cm": 1.0, "m": 100.0, "mm2": 0.01, "cm2": 1.0, "m2": 10_000.0}
# A tenth of a millimetre across, and a hectare: no coral lies outside these.
_POSSIBLE_CM = (1e-2, 1e4)


def read_areas(
    table: Table, role: str, size: SizeSettings, *, ignored: Mask | bool = False, zero_remedy: str
) -> Array:
    """NaN where a cell is empty or `ignored`. Zero is refused, unless `zero_remedy` is empty."""
    parts = [
        _in_cm(table, part, size, ignored, zero_remedy)
        for part in with_measure((role,), size.measure)
    ]
    if size.measure in ("area", "height"):
        return parts[0]
    return np.pi * parts[0] * parts[-1] / 4


def _in_cm(
    table: Table, role: str, size: SizeSettings, ignored: Mask | bool, zero_remedy: str
) -> Array:
    column = table.column(role)
    recorded = np.where(ignored, np.nan, table.numbers(role))
    with np.errstate(over="ignore"):
        if size.logged:
            recorded = np.exp(recorded) if size.logged == "ln" else 10**recorded
        scaled: Array = recorded * _IN_CM[size.unit]
    column.refuse(
        scaled < 0,
        "is negative",
        "Correct it, or leave the cell empty if the colony was not measured. If it is a code, "
        "list it under census.fates. If the column holds logarithms, set census.size.logged.",
    )
    if zero_remedy:
        column.refuse(scaled == 0, "is zero", zero_remedy)
    is_area = size.measure == "area"
    smallest, largest = np.power(_POSSIBLE_CM, 1 + is_area)
    column.refuse(
        (scaled > 0) & ((scaled < smallest) | (scaled > largest)),
        f"is not between {'0.01 mm² and a hectare' if is_area else '0.1 mm and 100 m'}, "
        f"read as {size.unit}",
        "Correct it, or set the unit under census.size.",
    )
    return scaled
