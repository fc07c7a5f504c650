"""The day or month of each time step, in any CF calendar."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
import xarray as xr

from coralcast.arrays import Array, Integers
from coralcast.errors import InputError, listed
from coralcast.files.netcdf.numbers import MOST_STEPS_A_READ, decoded, text
from coralcast.files.netcdf.opening import damaged
from coralcast.notes import Note

_CALENDARS = {
    **dict.fromkeys(("standard", "gregorian", "utc", "tai"), "standard"),
    "proleptic_gregorian": "proleptic_gregorian",
    "julian": "julian",
    **dict.fromkeys(("noleap", "no_leap", "365_day", "365"), "noleap"),
    **dict.fromkeys(("all_leap", "366_day", "366"), "all_leap"),
    **dict.fromkeys(("360_day", "360"), "360_day"),
}
_DAYS_IN_UNIT = {
    "months?": 30.0,
    "days?|d": 1.0,
    "hours?|hrs?|h": 1 / 24,
    "minutes?|mins?": 1 / 1440,
    "seconds?|secs?|s": 1 / 86400,
    "milliseconds?": 1e-3 / 86400,
    "microseconds?": 1e-6 / 86400,
    "nanoseconds?": 1e-9 / 86400,
}
_EPOCH = "days since 2000-01-01"
_MONTH_DAYS = (27.5, 31.5)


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


def read_times(dataset: xr.Dataset, name: str, label: str) -> Times:
    """A step belongs to the middle of its bounds, as some models stamp a mean with its end."""
    time, notes = _loaded(dataset.variables[name], dataset.variables[name]), []
    stated = text(time, "calendar") or text(time, "calendar_type")
    if not stated:
        notes.append(Note("calendar_not_stated", "no calendar is stated, so it is the standard."))
    if not (calendar := _CALENDARS.get(stated.casefold() or "standard")):
        remedy = f"The calendars are {listed(dict.fromkeys(_CALENDARS.values()))}."
        raise InputError(label, f"the calendar '{stated}' is not known.", remedy)
    if text(time, "climatology"):
        cause = "the file holds a climatology, and not a series."
        raise InputError(label, cause, "Use the files that have every month of every year.")
    units = text(time, "units")
    # Whole months are counted alike in every calendar, and only this one has them all equal.
    counting = "360_day" if units.casefold().startswith("month") else calendar

    _refuse_unwritten(time, label)
    stamps = _days(time, units, counting, label).ravel()
    bounds = _bounds(dataset, name, stamps, counting, label)
    middles = stamps if bounds is None else bounds.mean(axis=1)
    frequency = "mon" if counting != calendar else str(dataset.attrs.get("frequency", ""))
    monthly = _is_monthly(middles, bounds, frequency, label)
    moments = _moments(middles, counting, label)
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


def _refuse_unwritten(time: xr.Variable, label: str) -> None:
    counts = decoded(time.values, time.attrs, label).ravel()
    if not counts.size:
        raise InputError(label, "the file has no time steps.", "Download or write it again.")
    # A download that reserves its space first leaves zeros where it stops.
    if np.isnan(counts).any() or (counts[-1] == 0 and counts.max() > max(counts[0], 0)):
        raise damaged(label)


def _days(variable: xr.Variable, units: str, calendar: str, label: str) -> Array:
    counts = decoded(variable.values, variable.attrs, label)
    unit, _, origin = " ".join(units.split()).partition(" since ")
    lengths = [days for names, days in _DAYS_IN_UNIT.items() if re.fullmatch(names, unit.lower())]
    if unit.lower().startswith("month"):
        origin = re.sub(r"^(\d+-\d+)-31", r"\1-30", origin)
    origin = re.sub(r"^(\d+-\d+)$", r"\1-01", origin)
    try:
        with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):
            start = cftime.num2date(0, f"days since {origin}", calendar)
            days = counts * lengths[0] + float(cftime.date2num(start, _EPOCH, calendar))
    except (ValueError, TypeError, IndexError, OverflowError):
        raise InputError(
            label,
            f"the time's units, '{units}', cannot be read in its calendar.",
            "They should be like 'days since 1850-01-01'.",
        ) from None
    return np.asarray(np.round(days * 1440) / 1440)


def _bounds(
    dataset: xr.Dataset, name: str, stamps: Array, calendar: str, label: str
) -> Array | None:
    """None where there are none, or they are blank."""
    time = dataset.variables[name]
    names = (text(time, "bounds"), f"{name}_bnds", f"{name}_bounds", f"{name}_bound")
    variable = next((dataset.variables[each] for each in names if each in dataset.variables), None)
    if variable is None or variable.size != 2 * time.size or set(time.dims) - set(variable.dims):
        return None
    own_units = text(variable, "units")
    units = own_units if " since " in own_units else text(time, "units")
    days = _days(_loaded(variable, time).transpose(*time.dims, ...), units, calendar, label)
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


def _loaded(variable: xr.Variable, time: xr.Variable) -> xr.Variable:
    if time.size <= MOST_STEPS_A_READ:
        return variable.compute()
    blocks = [
        variable.isel({time.dims[0]: slice(start, start + MOST_STEPS_A_READ)}).values
        for start in range(0, time.size, MOST_STEPS_A_READ)
    ]
    joined = np.concatenate(blocks, axis=variable.dims.index(time.dims[0]))
    return xr.Variable(variable.dims, joined, variable.attrs)


def _is_monthly(middles: Array, bounds: Array | None, frequency: str, label: str) -> bool:
    """The spacing leads, since subsetting tools leave wrong bounds and attributes behind."""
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


def _moments(days: Array, calendar: str, label: str) -> Any:
    if np.abs(days).max() > 1e7:
        cause = "the dates are many thousands of years away."
        raise InputError(label, cause, "Check the time's units with `ncdump -h`.")
    with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):
        return cftime.num2date(days, _EPOCH, calendar)
