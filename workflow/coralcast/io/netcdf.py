"""A NetCDF file's field of temperatures, with its dates and the positions of its cells.

xarray reads and unpacks, cftime keeps the calendars, and cf-xarray knows the coordinates. They are
imported where they are used, as most jobs that load this module open no NetCDF file.
"""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from coralcast.arrays import Array, Integers
from coralcast.errors import InputError, listed, suggestion
from coralcast.notes import Note

if TYPE_CHECKING:
    import xarray as xr

_SEA_NAMES = ("tos", "sst", "analysed_sst", "crw_sst", "sea_surface_temperature")
_SEA_STANDARD_NAMES = tuple(
    f"sea_surface_{kind}temperature" for kind in ("", "foundation_", "skin_", "subskin_")
)
_GLOBAL_MEAN = "tosga"
_AIR_NAMES = ("tas", "tasmax", "tasmin", "t2m", "ts")
_AIR_STANDARD_NAMES = ("air_temperature", "surface_temperature")
# HDF5 spends memory on every chunk that a read touches, however little it takes from each.
_MOST_STEPS_A_READ = 512
_MOST_VALUES_A_READ = 2_000_000
_LEAST_FILL_DEGREES = 999
_EPOCH = "days since 2000-01-01"
_MONTH_DAYS = (27.5, 31.5)
_BYTES_OF_TYPE = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))
_FETCH_AGAIN = "Download or copy it again."


@contextmanager
def opened(path: Path, label: str) -> Iterator[xr.Dataset]:
    """The file, with no values read yet. Damage is refused by `label`, whenever it shows."""
    import netCDF4
    import xarray as xr

    _refuse_failed_download(path, label)
    try:
        with netCDF4.Dataset(path.absolute()) as file:
            # With no cache to fill, HDF5 takes single values from an uncompressed chunk.
            for variable in file.variables.values():
                if isinstance(variable.chunking(), list):
                    variable.set_var_chunk_cache(size=1)
            store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
            try:
                dataset = xr.open_dataset(
                    store, decode_cf=False, cache=False, create_default_indexes=False
                )
            except ValueError as error:
                cause = f"the file's variables do not fit together ({error})."
                raise InputError(label, cause, "Check it with `ncdump -h`.") from None
            yield dataset
    except (OSError, UnicodeError):
        raise _damaged(label) from None
    except (RuntimeError, AttributeError) as error:
        if not str(error).startswith("NetCDF:"):
            raise
        raise _damaged(label) from None


def attribute(owner: xr.Dataset | xr.Variable, name: str) -> str:
    """An attribute as text, and empty if there is none."""
    return str(owner.attrs.get(name, "")).strip()


class Field:
    """A file's temperatures, read a time step or a few cells at a time, and never whole.

    Cells are numbered through the dimensions other than time, in the file's order.
    """

    def __init__(self, dataset: xr.Dataset, asked: str, label: str, is_observed: bool) -> None:
        self.name = temperature_variable(dataset, asked, label)
        self._variable = dataset.variables[self.name]
        self._chunks = self._variable.encoding.get("preferred_chunks", {})
        self.label = label
        self.is_air = _is_air(dataset, self.name)
        self.unit_label = attribute(self._variable, "units")
        time = _time_name(dataset, self._variable, label)
        self.times = _read_times(dataset, time, label, "day" if is_observed else "")
        self._time = dataset.variables[time].dims
        self._space = {d: n for d, n in self._variable.sizes.items() if d not in self._time}
        self.positions = _positions(dataset, self._variable, self._space, label)

    def step(self, index: int) -> Array:
        """Every cell at one time."""
        return _decoded(self._variable.isel(dict.fromkeys(self._time, index)), self.label).ravel()

    def series(self, cells: Iterable[int]) -> dict[int, Array]:
        """Each cell at every time. Cells of one chunk are read together, to unpack it once."""
        shape = tuple(self._space.values())
        sides = [self._chunks.get(dimension, 1) for dimension in self._space]
        by_chunk: dict[tuple[int, ...], dict[int, tuple[int, ...]]] = defaultdict(dict)
        for cell in cells:
            index = tuple(map(int, np.unravel_index(cell, shape)))
            by_chunk[tuple(i // side for i, side in zip(index, sides, strict=True))][cell] = index
        found: dict[int, Array] = {}
        for indexes in by_chunk.values():
            found |= self._series_in_chunk(indexes)
        return found

    def _series_in_chunk(self, indexes: Mapping[int, tuple[int, ...]]) -> dict[int, Array]:
        axes = list(zip(*indexes.values(), strict=True))
        box = {d: slice(min(a), max(a) + 1) for d, a in zip(self._space, axes, strict=True)}
        in_box = tuple(np.array(axis) - min(axis) for axis in axes)
        box_cells = prod(side.stop - side.start for side in box.values())
        in_chunk = self._chunks.get(self._time[0], 1) if self._time else 1
        most_steps = min(_MOST_STEPS_A_READ, _MOST_VALUES_A_READ // box_cells)
        steps = in_chunk * max(1, most_steps // in_chunk)
        blocks = []
        for start in range(0, len(self.times.dates), steps):
            during = dict.fromkeys(self._time, slice(start, start + steps))
            block = self._variable.isel(box | during).compute().transpose(..., *self._time)
            blocks.append(_decoded(block, self.label)[in_box].reshape(len(indexes), -1))
        return dict(zip(indexes, np.hstack(blocks), strict=True))


def _decoded(variable: xr.Variable, label: str) -> Array:
    """The values unpacked, with NaN for the fill values and for whatever was never written."""
    import netCDF4
    import xarray as xr

    stored = xr.Variable(variable.dims, variable.values, variable.attrs)
    if stored.dtype.itemsize > 1:
        stored.attrs.setdefault("_FillValue", netCDF4.default_fillvals.get(stored.dtype.str[1:]))
    # xarray unpacks in the precision of the scale, and compares in that of the missing value.
    types: dict[str, DTypeLike] = {"scale_factor": np.float64, "add_offset": np.float64}
    if stored.dtype.kind == "f":
        types["missing_value"] = stored.dtype
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            for name in types.keys() & stored.attrs.keys():
                stored.attrs[name] = np.asarray(stored.attrs[name], types[name])[()]
            unpacked = xr.conventions.decode_cf_variable("", stored, decode_times=False)
            return np.asarray(unpacked.values).astype(np.float64)
    except (ValueError, TypeError):
        raise InputError(
            label,
            "a variable, its fill value or its scale is not a number.",
            "Check the file with `ncdump -h`, and the name under `columns` if there is one.",
        ) from None


# Which variable holds the temperature


def temperature_variable(dataset: xr.Dataset, asked: str, label: str) -> str:
    """The study's choice, `asked`; or else the variable that is marked as the sea surface's."""
    variables = {str(name): variable for name, variable in dataset.variables.items()}
    held = f"Its variables are {listed(variables) or 'none'}."
    if asked in variables:
        return asked
    if asked:
        remedy = f"{suggestion(asked, variables)}{held}"
        raise InputError(label, f"the file has no variable '{asked}'.", remedy)

    named = [name for name in variables if name.casefold() in _SEA_NAMES]
    standard = [
        name
        for name, variable in variables.items()
        if attribute(variable, "standard_name") in _SEA_STANDARD_NAMES and name != _GLOBAL_MEAN
    ]
    sea = [name for name in dict.fromkeys(standard + named) if not _is_air(dataset, name)]
    if (declared := attribute(dataset, "variable_id")) in sea:
        return declared
    if len(sea) == 1:
        return sea[0]
    if sea:
        raise InputError(
            label,
            f"several variables could be the sea surface temperature: {listed(sea)}.",
            f"Choose one in the file's entry, as in `columns: {{sst: {sea[0]}}}`.",
        )
    if air := [name for name in variables if _is_air(dataset, name)]:
        raise InputError(
            label,
            f"'{air[0]}' is the temperature of the air or the ground, not of the sea.",
            "Use the model's `tos` files. To use this all the same, "
            f"add `columns: {{sst: {air[0]}}}` to the file's entry.",
        )
    raise InputError(
        label,
        "no variable is marked as a sea surface temperature.",
        f"{held} If one of them is, add `columns: {{sst: …}}` to the file's entry.",
    )


def _is_air(dataset: xr.Dataset, name: str) -> bool:
    """Whether a field is of the air or the ground, and so cannot show where the sea is."""
    standard_name = attribute(dataset.variables[name], "standard_name")
    if name.casefold() in _SEA_NAMES:
        # Reanalyses give their sea temperature the standard name of any surface's.
        return standard_name == "air_temperature"
    return name.casefold() in _AIR_NAMES or standard_name in _AIR_STANDARD_NAMES


# Where the cells are


def _positions(
    dataset: xr.Dataset, field: xr.Variable, space: Mapping[Hashable, int], label: str
) -> tuple[Array, Array] | None:
    """Each cell's latitude and longitude in degrees, or NaN. None for a lone, unplaced series."""
    found = [_coordinate(dataset, field, kind, label) for kind in ("latitude", "longitude")]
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
    """The field's latitude or longitude, known by its attributes or else by its name."""
    # The accessor `Dataset.cf` applies these same criteria, but doubles the time that a file takes.
    from cf_xarray.criteria import coordinate_criteria, regex

    ranks = {}
    for name, variable in dataset.variables.items():
        marks = [attribute(variable, key) in own for key, own in coordinate_criteria[kind].items()]
        is_angle = (attribute(variable, "units").lower() or "deg").startswith(("deg", "rad", "°"))
        marks.append(is_angle and bool(regex[kind].fullmatch(str(name).lower())))
        spanned = {dimension for dimension, size in variable.sizes.items() if size != 1}
        rotated = attribute(variable, "standard_name").startswith(("grid_", "projection_"))
        if any(marks) and not rotated and spanned <= set(field.dims):
            # A curvilinear file may also have rough one-dimensional axes, which must not be taken.
            declared = name in attribute(field, "coordinates").split()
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
    values = _decoded(first, label)
    values[np.abs(values) >= _LEAST_FILL_DEGREES] = np.nan
    if attribute(variable, "units").casefold().startswith("rad"):
        values = np.degrees(values)
    spread = first.copy(data=values).set_dims(dict(space))  # type: ignore[no-untyped-call]
    return np.asarray(spread.values)


def _differ(one: xr.Variable, other: xr.Variable) -> bool:
    return not one.equals(other)  # type: ignore[no-untyped-call]


# The day or month of each time step


@dataclass(frozen=True)
class Times:
    calendar: str
    monthly: bool
    dates: Integers
    """As the number YYYYMMDD, with day 0 for a month."""
    notes: tuple[Note, ...]


def date_text(date: int) -> str:
    year, month, day = date // 10000, date // 100 % 100, date % 100
    return f"{year:04}-{month:02}" + (f"-{day:02}" if day else "")


def _time_name(dataset: xr.Dataset, field: xr.Variable, label: str) -> str:
    ranks = {
        str(name): (
            variable.size > 1,
            variable.dims == (name,),
            attribute(variable, "standard_name") == "time" or name == "time",
            name in attribute(field, "coordinates").split(),
        )
        for name, variable in dataset.variables.items()
        if " since " in attribute(variable, "units")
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


def _read_times(dataset: xr.Dataset, name: str, label: str, usual: str) -> Times:
    """Each step's day or month, at the middle of its bounds: some models date a mean to its end.

    `usual` is the frequency of a file that has one step and states none.
    """
    import cftime

    time, notes = dataset.variables[name], []
    units = attribute(time, "units")
    if not (stated := attribute(time, "calendar") or attribute(time, "calendar_type")):
        notes.append(Note("calendar_not_stated", "no calendar is stated, so it is the standard."))
    if attribute(time, "climatology"):
        cause = "the file holds a climatology, and not a series."
        raise InputError(label, cause, "Use the files that have every month of every year.")
    if not time.size:
        raise InputError(label, "the file has no time steps.", "Download or write it again.")
    counts = _along_time(time, time, label).ravel()
    # A download that reserves its space first leaves zeros where it stops.
    if not np.isfinite(counts).all() or (counts[-1] == 0 and counts.max() > max(counts[0], 0)):
        raise _damaged(label)

    by_month = units.casefold().startswith("month")
    try:
        with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):
            calendar = "360_day" if stated == "360" else stated.casefold() or "standard"
            calendar = cftime.datetime(2000, 1, 1, calendar=calendar).calendar
            # Whole months are counted alike in every calendar, and only this has them all equal.
            counting = "360_day" if by_month else calendar
            stamps = _days(counts, units, counting)
            bounds = _bounds(dataset, name, stamps, counting, label)
            middles = stamps if bounds is None else bounds.mean(axis=1)
            moments = cftime.num2date(middles, _EPOCH, counting)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            label,
            f"the times, in '{units}' on the calendar '{stated or 'standard'}', cannot be read.",
            "The units should be like 'days since 1850-01-01', and the calendar one of CF's, "
            "such as standard, noleap or 360_day. Set them with `ncatted`.",
        ) from None
    frequency = "mon" if by_month else attribute(dataset, "frequency") or usual
    monthly = _is_monthly(middles, bounds, frequency, label)
    if monthly and bounds is None and all(each.day == 1 and each.hour == 0 for each in moments):
        message = (
            "the monthly means have no time bounds and are dated to the start of a month, which "
            "is taken as their own. If the model dates a mean to its end, as CESM does, each "
            "is read a month late: use files that keep their time bounds."
        )
        notes.append(Note("months_without_bounds", message))
    dates = [10000 * each.year + 100 * each.month + (not monthly) * each.day for each in moments]
    calendar = "standard" if calendar == "proleptic_gregorian" else calendar
    return Times(calendar, monthly, np.array(dates, dtype=np.int64), tuple(notes))


def _days(counts: Array, units: str, calendar: str) -> Array:
    """Days since the epoch, to the minute."""
    import cftime

    origin, one_later = cftime.num2date([0, 1], units, calendar)
    length = (one_later - origin) / timedelta(days=1)
    days = cftime.date2num(origin, _EPOCH, calendar) + counts * length
    return np.asarray(np.round(days * 1440) / 1440)


def _bounds(
    dataset: xr.Dataset, name: str, stamps: Array, calendar: str, label: str
) -> Array | None:
    """Each step's first and last moment. None where there are none, or they are blank."""
    time = dataset.variables[name]
    names = (attribute(time, "bounds"), f"{name}_bnds", f"{name}_bounds", f"{name}_bound")
    variable = next((dataset.variables[each] for each in names if each in dataset.variables), None)
    if variable is None or variable.size != 2 * time.size or set(time.dims) - set(variable.dims):
        return None
    own_units = attribute(variable, "units")
    units = own_units if " since " in own_units else attribute(time, "units")
    days = _days(_along_time(variable, time, label), units, calendar)
    bounds = np.sort(days.reshape(-1, 2), axis=1)
    if not (bounds[:, 1] > bounds[:, 0]).any():
        return None
    if not ((bounds[:, 0] - 1 <= stamps) & (stamps <= bounds[:, 1] + 1)).all():
        raise InputError(
            label,
            "some dates lie outside their own time bounds, so one or the other is wrong.",
            "Correct them, or remove the bounds if the dates are right.",
        )
    return bounds


def _along_time(variable: xr.Variable, time: xr.Variable, label: str) -> Array:
    """The values with time as their first axis, read a few steps at a time."""
    starts = range(0, time.size, _MOST_STEPS_A_READ)
    spans = (dict.fromkeys(time.dims, slice(at, at + _MOST_STEPS_A_READ)) for at in starts)
    blocks = (variable.isel(span).compute().transpose(*time.dims, ...) for span in spans)
    return np.concatenate([np.atleast_1d(_decoded(block, label)) for block in blocks])


def _is_monthly(middles: Array, bounds: Array | None, frequency: str, label: str) -> bool:
    """Months or days, by the spacing first: subsetting leaves wrong bounds and attributes."""
    spacings = np.diff(np.unique(middles))
    width = 0.0 if bounds is None else float(np.median(np.diff(bounds)))
    if spacings.size:
        step = float(np.quantile(spacings, 0.5, method="lower"))
        if step > _MONTH_DAYS[1] and _MONTH_DAYS[0] <= width <= _MONTH_DAYS[1]:
            step = width
    elif width < _MONTH_DAYS[0] and frequency.startswith("mon"):
        step = 30
    else:
        step = width or float(frequency == "day")
    if not step:
        cause = "the file has one time step, and nothing says whether it is a day or a month."
        raise InputError(label, cause, "Use files with time bounds, or join them into one.")
    if _MONTH_DAYS[0] <= step <= _MONTH_DAYS[1] or 0.9 <= step <= 1.1:
        return step > 1.1
    apart = f"{step * 24:.3g} hours" if step < 1 else f"{step:.0f} days"
    raise InputError(
        label,
        f"the time steps are {apart} apart.",
        "Use daily or monthly means, such as `cdo daymean` or `cdo monmean` make from finer ones.",
    )


# Failed downloads


def _damaged(label: str) -> InputError:
    cause = "this file is damaged or cut off, or is not NetCDF."
    return InputError(label, cause, f"{_FETCH_AGAIN} If it is a table, give it a table's suffix.")


def _refuse_failed_download(path: Path, label: str) -> None:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            start = file.read(512)
            promised = _promised_bytes(file, size) if start.startswith(b"CDF") else 0
    except (EOFError, LookupError):
        raise _damaged(label) from None
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})."
        raise InputError(label, cause, "Check that it is there and that you may read it.") from None
    if not size:
        raise InputError(label, "the file is empty.", _FETCH_AGAIN)
    if size < promised:
        cause = f"this NetCDF file is cut off: it has {size:,} of its {promised:,} bytes."
        raise InputError(label, cause, _FETCH_AGAIN)
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        cause = "this is a web page, perhaps a server's error or login page, and not NetCDF."
        raise InputError(label, cause, _FETCH_AGAIN)
    if start.startswith((b"PK", b"\x1f\x8b", b"BZh")):
        raise InputError(label, "this is a compressed archive, and not NetCDF.", "Unpack it.")


def _promised_bytes(file: BinaryIO, size: int) -> int:
    """The size that a classic (NetCDF-3) header promises. Raises EOFError if it is itself cut off.

    The NetCDF library reads zeros past the end of such a file, and does not tell its due size.
    """
    file.seek(3)
    version = int.from_bytes(file.read(1))

    def number(width: int = 8 if version == 5 else 4) -> int:
        if file.tell() + width > size:
            raise EOFError
        return int.from_bytes(file.read(width))

    def skip(count: int) -> None:
        file.seek(min(count + -count % 4, size), 1)

    def named_entries() -> Iterator[None]:
        number(4)  # The tag that says which list follows.
        for _ in range(number()):
            skip(number())
            yield

    def skip_attributes() -> None:
        for _ in named_entries():
            skip(_BYTES_OF_TYPE[number(4)] * number())

    records, lengths = number(), [number() for _ in named_entries()]
    skip_attributes()
    ends, in_record = [0], {}
    for _ in named_entries():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        data_bytes = _BYTES_OF_TYPE[number(4)] * prod(filter(None, shape))
        number()  # The stated size overflows for a large variable.
        end = number(4 if version == 1 else 8) + data_bytes
        if shape[:1] == [0]:
            in_record[end] = data_bytes
        else:
            ends.append(end)
    # Each variable of a record is padded to four bytes, unless it is the only one.
    record_bytes = sum(each + -each % 4 * (len(in_record) > 1) for each in in_record.values())
    return max(ends + [end + (records - 1) * record_bytes for end in in_record if records])
