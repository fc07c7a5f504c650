"""The numbers that a variable's stored values stand for."""

from collections.abc import Mapping
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from coralcast.arrays import Array
from coralcast.errors import InputError

# HDF5 spends memory on every chunk that a read touches, however little it takes from each.
MOST_STEPS_A_READ = 512


def text(variable: xr.Variable, attribute: str) -> str:
    return str(variable.attrs.get(attribute, "")).strip()


def decoded(stored: NDArray[Any], attributes: Mapping[Any, Any], label: str) -> Array:
    """Unpacked, with NaN for the declared fill values and for whatever was never written.

    xarray's own decoding unpacks in single precision and passes unwritten values as numbers.
    `valid_range` is not used, as it is often left behind by a change of unit.
    """
    stored = np.asarray(stored)
    try:
        fills = np.concatenate(
            [
                np.asarray(attributes.get(name, ()), dtype=np.float64).ravel()
                for name in ("_FillValue", "missing_value")
            ]
        )
        scale = np.asarray(attributes.get("scale_factor", 1), dtype=np.float64).item()
        offset = np.asarray(attributes.get("add_offset", 0), dtype=np.float64).item()
        values = stored.astype(np.float64)
    except (ValueError, TypeError):
        raise InputError(
            label,
            "a variable, its fill value or its scale is not a number.",
            "Check the file with `ncdump -h`, and the name under `columns` if there is one.",
        ) from None
    missing = ~np.isfinite(values)
    if "_FillValue" not in attributes and stored.itemsize > 1:
        missing |= stored == netCDF4.default_fillvals.get(stored.dtype.str[1:], np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        for fill in fills.astype(stored.dtype) if stored.dtype.kind == "f" else fills:
            missing |= stored == fill
        if stored.dtype.kind == "i" and str(attributes.get("_Unsigned")).casefold() == "true":
            values %= 2.0 ** (8 * stored.itemsize)
        values *= scale
        values += offset
    values[missing] = np.nan
    return values
