import numpy as np
import pytest

from coralcast.errors import InputError
from tests.climate.netcdf.writing import checks, editing, extracted, seasons, write_run

SERIES = seasons(24)
MONTHS = [(year, month, 0) for year in (2015, 2016) for month in range(1, 13)]
# Its usual name, and the days of February in 2100 and in 2104.
CALENDARS = {
    "standard": ("standard", 28, 29),
    "proleptic_gregorian": ("standard", 28, 29),
    "julian": ("julian", 29, 29),
    "365_day": ("noleap", 28, 28),
    "366_day": ("all_leap", 29, 29),
    "360_day": ("360_day", 30, 30),
}


def dates(result):
    return list(result.temperatures[["year", "month", "day"]].itertuples(index=False, name=None))


def retimed(folder, units, values, calendar="standard"):
    path = write_run(folder / "a.nc", seasons(len(values)), bounds=False)
    with editing(path) as file:
        file["time"].setncatts({"units": units, "calendar": calendar})
        file["time"][:] = values
    return path


@pytest.mark.parametrize("calendar", CALENDARS)
def test_every_calendar_by_month_and_by_day(tmp_path, calendar):
    name, *februaries = CALENDARS[calendar]
    result = extracted(write_run(tmp_path / "a.nc", SERIES, calendar=calendar, stamp="end"))
    assert dates(result) == MONTHS
    assert set(result.temperatures["calendar"]) == {name}
    for year, days in zip((2100, 2104), februaries, strict=True):
        when = {"start": (year, 2), "daily": True, "calendar": calendar, "stamp": "end"}
        result = extracted(write_run(tmp_path / "a.nc", seasons(days + 1), **when))
        assert dates(result) == [*((year, 2, day + 1) for day in range(days)), (year, 3, 1)]


@pytest.mark.parametrize(
    ("stamp", "bounds", "notes"),
    [("start", True, []), ("middle", False, []), ("start", False, ["months_without_bounds"])],
)
def test_stamps_and_bounds(tmp_path, stamp, bounds, notes):
    result = extracted(write_run(tmp_path / "a.nc", SERIES, stamp=stamp, bounds=bounds))
    assert (dates(result), checks(result)) == (MONTHS, notes)


@pytest.mark.parametrize(
    ("units", "first", "step", "calendar"),
    [
        ("months since 1960-01-01", 660.5, 1, "360"),
        ("months since 1850-01-16 12:00:00", 1980, 1, "standard"),
        ("hours since 2015-1-1T00:00:00Z", 360, 730, "standard"),
        ("seconds since 2015-01-15", 0, 2_628_000, "standard"),
        ("days since 0000-01-01", 2015 * 365 + 15, 30.4, "NOLEAP"),
        # By `datetime.date.toordinal`, 2 January 2015 is 735,599 days from this origin.
        ("days since 0001-01-01", 735_599, 30.44, "proleptic_gregorian"),
    ],
)
def test_units_of_time(tmp_path, units, first, step, calendar):
    path = retimed(tmp_path, units, first + step * np.arange(24), calendar)
    assert dates(extracted(path)) == MONTHS


@pytest.mark.parametrize(
    ("units", "step", "calendar", "cause"),
    [
        ("hours since 2015-01-01", 6, "standard", "6 hours apart"),
        ("days since 2015-01-01", 5, "standard", "5 days apart"),
        ("days since 2015-01-01", 365, "noleap", "365 days apart"),
        ("days since 0101-01-15", 30, "360_day", "101 to 102, and only 1850 to 2300"),
        ("days since the start", 1, "standard", "cannot be read"),
        ("months since 2015-01-31", 1, "noleap", "cannot be read"),
        ("years since 2015-01-01", 1, "standard", "cannot be read"),
        ("days since 2015-01-01", 1, "none", "calendar 'none'"),
    ],
)
def test_times_that_cannot_be_used(tmp_path, units, step, calendar, cause):
    with pytest.raises(InputError, match=cause):
        extracted(retimed(tmp_path, units, step * np.arange(24), calendar))


def test_a_run_that_goes_beyond_the_last_year(tmp_path):
    result = extracted(write_run(tmp_path / "a.nc", SERIES, start=(2300, 1)))
    assert result.temperatures["sst"].tolist() == SERIES[:12].tolist()
    assert checks(result) == ["years_out_of_range"]


def test_dates_that_contradict_their_bounds(tmp_path):
    with editing(path := write_run(tmp_path / "a.nc", SERIES)) as file:
        file["time"][:] += 365
    with pytest.raises(InputError, match="outside their own time bounds"):
        extracted(path)


def test_a_calendar_that_is_not_stated(tmp_path):
    with editing(path := write_run(tmp_path / "a.nc", SERIES)) as file:
        file["time"].delncattr("calendar")
    assert (dates(extracted(path)), checks(extracted(path))) == (MONTHS, ["calendar_not_stated"])


def test_one_step_needs_something_to_say_how_long_it_is(tmp_path):
    assert dates(extracted(write_run(tmp_path / "a.nc", [25]))) == [(2015, 1, 0)]
    assert dates(extracted(write_run(tmp_path / "a.nc", [25], daily=True))) == [(2015, 1, 1)]
    with pytest.raises(InputError, match="one time step"):
        extracted(write_run(tmp_path / "a.nc", [25], bounds=False))
