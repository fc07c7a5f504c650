"""Sizes as they were recorded, to planar area in cm²."""

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.files.user_tables import Table
from coralcast.study.census import SizeSettings

_IN_CM = {"mm": 0.1, "cm": 1.0, "m": 100.0, "mm2": 0.01, "cm2": 1.0, "m2": 10_000.0}
# A tenth of a millimetre across, and a hectare: no coral lies outside these.
_POSSIBLE_CM2 = (1e-4, 1e8)


def read_areas(
    table: Table, role: str, size: SizeSettings, *, ignored: Mask | bool = False, zero_remedy: str
) -> Array:
    """NaN where the cell is empty or `ignored`. Zero is refused, unless `zero_remedy` is empty."""
    recorded = np.where(ignored, np.nan, table.numbers(role))

    def refuse(faulty: Mask, fault: str, remedy: str) -> None:
        if faulty.any():
            row = int(faulty.argmax())
            cause = f"the size {table.text(role)[row]} under '{table.header(role)}' {fault}."
            raise table.error(row, cause, remedy)

    with np.errstate(over="ignore"):
        if size.logged:
            recorded = np.exp(recorded) if size.logged == "ln" else 10**recorded
        refuse(
            recorded < 0,
            "is negative",
            "Correct it, or leave the cell empty if the colony was not measured. "
            "If the column holds logarithms, set census.size.logged.",
        )
        scaled = recorded * _IN_CM[size.unit]
        area_cm2: Array = scaled if size.measure == "area" else np.pi * scaled**2 / 4
    if zero_remedy:
        refuse(area_cm2 == 0, "is zero", zero_remedy)
    smallest, largest = _POSSIBLE_CM2
    refuse(
        (area_cm2 > 0) & ((area_cm2 < smallest) | (area_cm2 > largest)),
        f"is not between {smallest:g} cm² and a hectare, read as {size.measure} in {size.unit}",
        "Correct it, or set the unit under census.size.",
    )
    return area_cm2
