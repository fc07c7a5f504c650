"""The unit of some sea temperatures. Labels can be wrong, so the values decide."""

import re
from typing import Literal

import numpy as np

from coralcast.arrays import Array, Mask

Unit = Literal["°C", "K", "°F"]

_COLDEST_SEA_C = -2.5
_HOTTEST_SEA_C = 45.0
_SPELLINGS: dict[Unit, str] = {
    "°C": "c|celsius|centigrade",
    "K": "k|kelvins?",
    "°F": "f|fahrenheit",
}


def outside_sea(celsius: Array) -> Mask:
    return (celsius < _COLDEST_SEA_C) | (celsius > _HOTTEST_SEA_C)


def in_celsius(values: Array, unit: Unit) -> Array:
    """Rounded to 4 decimals, so that a value does not depend on the unit that it was stored in."""
    values = np.asarray(values, dtype=np.float64)
    return np.round({"°C": values, "K": values - 273.15, "°F": (values - 32) / 1.8}[unit], 4)


def unit_of_values(values: Array) -> Unit | None:
    """The unit in which most of the values that are there could be a sea's."""
    known = values[~np.isnan(values)]
    for unit in _SPELLINGS:
        if np.count_nonzero(~outside_sea(in_celsius(known, unit))) > len(known) / 2:
            return unit
    return None


def unit_of_label(label: str) -> Unit | None:
    """The unit that an attribute or a header names, as `degC` and `Temp, °F` do."""
    words = re.sub(r"deg(?:rees?)?|[\W_º]+", " ", label.casefold().replace("℃", " c")).split()
    named = {
        unit for unit, names in _SPELLINGS.items() for word in words if re.fullmatch(names, word)
    }
    return named.pop() if len(named) == 1 else None
