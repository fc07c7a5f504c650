"""Which variables say when and where a field's values are."""

import re
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from coralcast.arrays import Array
from coralcast.errors import InputError, listed
from coralcast.files.netcdf.numbers import decoded, text

_NAMES = {
    "latitude": r"(nav_|geo|grid_|[tcx])?lat(itude)?s?(_?(t|rho|cell|\d))?",
    "longitude": r"(nav_|geo|grid_|[tcx])?lon(g|gitude)?s?(_?(t|rho|cell|\d))?",
}
_UNITS = {"latitude": r"degrees?[_ ]?n(orth)?", "longitude": r"degrees?[_ ]?e(ast)?"}
_LEAST_FILL = 999


def time_name(dataset: xr.Dataset, field: xr.Variable, label: str) -> str:
    ranks = {
        str(name): (
            variable.size > 1,
            variable.dims == (name,),
            text(variable, "standard_name") == "time" or name == "time",
            name in text(field, "coordinates").split(),
        )
        for name, variable in dataset.variables.items()
        if " since " in text(variable, "units")
        and variable.ndim <= 1
        and set(variable.dims) <= set(field.dims)
    }
    if not ranks:
        raise InputError(
            label,
            "the temperature has no time coordinate.",
            "It needs one with units like 'days since 1850-01-01'.",
        )
    return max(ranks, key=ranks.__getitem__)


def positions(
    dataset: xr.Dataset, field: xr.Variable, space: Mapping[Hashable, int], label: str
) -> tuple[Array, Array] | None:
    """Each cell's latitude and longitude in degrees, or NaN. None for a lone, unplaced series."""
    found = [_coordinate(dataset, field, kind, label) for kind in _NAMES]
    located = [each for each in found if each is not None]
    spare = [
        f"'{dimension}' of length {size}"
        for dimension, size in space.items()
        if size != 1 and not any(dimension in each.dims for each in located)
    ]
    if not located and not spare:
        return None
    if len(located) < 2:
        raise InputError(
            label,
            "the latitude and longitude of the cells are not both in the file.",
            "Add them as variables with the units degrees_north and degrees_east.",
        )
    if spare:
        raise InputError(
            label,
            f"beside time and place, the temperature has the dimension {listed(spare)}.",
            "Keep only the surface level, and give each member a file of its own.",
        )
    latitude, longitude = (_degrees(each, space, label) for each in located)
    if ((latitude > 90.001) | (latitude < -90.001)).any():
        remedy = "Are latitude and longitude swapped in it?"
        raise InputError(label, "the file has latitudes beyond 90°.", remedy)
    return latitude, longitude


def _coordinate(
    dataset: xr.Dataset, field: xr.Variable, kind: str, label: str
) -> xr.Variable | None:
    """A curvilinear file may also have rough one-dimensional axes, which must not be taken."""
    ranks = {}
    for name, variable in dataset.variables.items():
        standard_name, units = text(variable, "standard_name"), text(variable, "units").casefold()
        marks = (
            standard_name == kind,
            bool(re.fullmatch(_UNITS[kind], units)),
            bool(re.fullmatch(_NAMES[kind], str(name).casefold()))
            and (not units or units.startswith(("deg", "rad", "°"))),
        )
        spanned = {dimension for dimension, size in variable.sizes.items() if size != 1}
        numeric = variable.dtype.kind in "fiu"
        rotated = standard_name.startswith(("grid_", "projection_"))
        if any(marks) and numeric and not rotated and spanned <= set(field.dims):
            declared = name in text(field, "coordinates").split()
            ranks[name] = (declared, len(spanned), variable.dims == (name,), *marks)
    best = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if any(_differ(dataset.variables[name], dataset.variables[best[0]]) for name in best[1:]):
        raise InputError(
            label,
            f"several variables could be the {kind}: {listed(best)}.",
            "Name the right ones in the temperature's `coordinates` attribute.",
        )
    return dataset.variables[best[0]] if best else None


def _degrees(variable: xr.Variable, space: Mapping[Hashable, int], label: str) -> Array:
    # Joining files often repeats the coordinates at every time step.
    others = [dimension for dimension in variable.dims if dimension not in space]
    first = variable.isel(dict.fromkeys(others, 0)).compute()
    if others and _differ(first, variable.isel(dict.fromkeys(others, -1))):
        raise InputError(label, "the cells move with time.", "Use files on one fixed grid.")
    values = decoded(first.values, variable.attrs, label)
    values[(values >= _LEAST_FILL) | (values <= -_LEAST_FILL)] = np.nan
    if text(variable, "units").casefold().startswith("rad"):
        values *= 180 / np.pi
    own = xr.Variable(first.dims, values).transpose(*(d for d in space if d in first.dims))
    spread = own.values.reshape([own.sizes.get(dimension, 1) for dimension in space])
    return np.broadcast_to(spread, tuple(space.values()))


def _differ(one: xr.Variable, other: xr.Variable) -> bool:
    return one.dims != other.dims or not np.array_equal(one.values, other.values, equal_nan=True)
