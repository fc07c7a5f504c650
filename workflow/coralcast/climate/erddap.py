"""Downloads of NOAA's daily CoralTemp temperatures at a site, from an ERDDAP server.

The cache has a folder for each site, with a CSV file a year and the record `site.json`.

What is assumed of ERDDAP comes from:
    [griddap]  https://www.ncei.noaa.gov/erddap/griddap/documentation.html
    [admin]    docs/server-admin/additional-information.md in github.com/ERDDAP/erddap.github.io
    [tests]    the answers that the tests of EDDGrid expect, in github.com/ERDDAP/erddap
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, partial
from itertools import groupby, product
from pathlib import Path
from typing import TextIO, TypeVar
from urllib.parse import quote

import numpy as np

from coralcast.errors import InputError, listed
from coralcast.io.download import (
    Fetched,
    Progress,
    ServerError,
    Stored,
    TooSlowError,
    all_in_place,
    as_server_errors,
    from_first_server,
    host,
    locked,
    recorded,
    retrying_session,
)
from coralcast.io.store import replacing, write_record
from coralcast.names import slug
from coralcast.notes import Note
from coralcast.study.climate import CoralTempDownload, Site

PLACE = "climate.download.coraltemp"
# The first is that of NOAA_DHW and dhw_5km, and the second that of noaacrwsstDaily.
_VARIABLES = ("CRW_SST", "analysed_sst", "sea_surface_temperature", "sst")
_HEADERS = tuple(f"time,latitude,longitude,{name}" for name in _VARIABLES)
# Longer spans may time out, often as a proxy's error, and are to be split: [admin], Proxy Errors.
_SAFE_DAYS = 30
_SAME_DEGREES = 1e-3
_REMEDIES: dict[int | None, str] = {
    400: "The server did not understand the request. Check that each of `servers` is the griddap "
    "address of a data set with temperatures by time, latitude and longitude.",
    404: "The server does not have this data set or these days, which also happens while it "
    "reloads. Check `servers`, or run again later.",
    413: "The request was too large for the server. Lower `years_per_request`.",
}
_OTHER_REMEDY = "Check the connection and run again. The years already fetched are kept."
Value = TypeVar("Value")
Point = tuple[datetime, float, float]
# No point of a 0.05° pixel is further than this from its centre.
_PIXEL_RADIUS_KM = 4.0
# A site on the edge between two pixels lies in both, though their centres are rounded.
_TIE_KM = 0.01


def cached_coraltemp(settings: CoralTempDownload, site: Site, folder: Path) -> Fetched | None:
    """A file for each year, in order, if all are in the cache. It neither connects nor writes."""
    if (record := recorded(_site_folder(site, folder) / "site.json", SiteRecord, PLACE)) is None:
        return None
    pixel = record.pixel
    if site.distance_km(pixel.latitude, pixel.longitude) > settings.max_distance_km:
        return None
    asked = range(settings.first_year, (settings.last_year or date.max.year) + 1)
    for download in record.series:
        years = [year for year in download.years if year.first_day.year in asked]
        files = [year.file for year in years]
        if download.answers(settings) and files and all_in_place(files, folder):
            return Fetched(tuple(file.path for file in files), _notes(settings, site, pixel, years))
    return None


def fetch_coraltemp(
    settings: CoralTempDownload, site: Site, folder: Path, progress: TextIO
) -> Fetched:
    """As `cached_coraltemp`, after fetching what the cache lacks."""
    if fetched := cached_coraltemp(settings, site, folder):
        return fetched
    lines = Progress(progress, f"CoralTemp at {site}")
    with locked(_site_folder(site, folder), PLACE, lines):
        # The job that held the lock may have fetched it.
        if not cached_coraltemp(settings, site, folder):
            fill = partial(_fill_in_turn, settings, site, folder, lines)
            from_first_server(fill, settings.servers, lines, _refusal)
        fetched = cached_coraltemp(settings, site, folder)
    assert fetched
    lines.say("downloaded")
    return fetched


def _notes(
    settings: CoralTempDownload, site: Site, pixel: "Pixel", years: "list[Year]"
) -> tuple[Note, ...]:
    centre = Site(latitude=pixel.latitude, longitude=pixel.longitude)
    distance = site.distance_km(pixel.latitude, pixel.longitude)
    where = f"at {centre}, {distance:.1f} km from the site"
    first, last = years[0].first_day, years[-1].last_day
    notes = []
    if pixel.moved:
        message = f"CoralTemp has no sea at {site}. The nearest sea pixel is used, {where}."
        notes.append(Note("site_on_land", message))
    ends_early = settings.last_year is not None and last < date(settings.last_year, 12, 31)
    if first.year > settings.first_year or ends_early:
        message = (
            f"CoralTemp was asked for from {settings.first_year} to "
            f"{settings.last_year or 'the latest day'}, but the server had only {first} to {last}."
        )
        notes.append(Note("years_not_available", message))
    message = (
        f"CoralTemp is of the pixel {where}, from {first} to {last}. "
        "For later days, name a later `last_year`."
    )
    notes.append(Note("downloaded_series", message, "info"))
    message = (
        "ERDDAP has no checksums. Each row of CoralTemp was checked against the server's "
        "list of days and pixels."
    )
    return (*notes, Note("no_checksum", message, "info"))


def _refusal(failure: str, status: int | None) -> InputError:
    remedy = _REMEDIES.get(status, _OTHER_REMEDY)
    return InputError(PLACE, f"CoralTemp could not be fetched: {failure}.", remedy)


# The cache's record of a site. Stored caches have these fields, so they cannot be renamed.


@dataclass(frozen=True)
class Pixel:
    latitude: float
    longitude: float
    moved: bool
    """It is not the pixel that the site lies in."""


@dataclass(frozen=True)
class Year:
    """A file to a calendar year, so that any span of years can be served without a server."""

    first_day: date
    last_day: date
    file: Stored


@dataclass(frozen=True)
class Download:
    """One finished download."""

    first_year: int
    last_year: int | None
    """As the study asked for them."""
    years: tuple[Year, ...]

    def answers(self, settings: CoralTempDownload) -> bool:
        last = settings.last_year
        reaches = last is not None and self.years[-1].last_day >= date(last, 12, 31)
        return self.first_year <= settings.first_year and (self.last_year == last or reaches)


@dataclass(frozen=True)
class SiteRecord:
    pixel: Pixel
    series: tuple[Download, ...]
    """Oldest first. One study's later years do not change what another study gets."""


def _site_folder(site: Site, folder: Path) -> Path:
    # Adding zero turns -0.0 into 0.0.
    north = round(site.latitude, 5) + 0.0
    east = round((site.longitude + 180) % 360 - 180, 5) + 0.0
    return folder / "coraltemp" / f"lat{north:.5f}_lon{east:.5f}"


# Filling the cache


def _fill_in_turn(
    settings: CoralTempDownload, site: Site, folder: Path, progress: Progress, address: str
) -> None:
    """ERDDAP bans those who ask for two things at once: [admin], Multiple Simultaneous Requests."""
    with locked(folder / "coraltemp" / ".servers" / slug(host(address)), PLACE, progress):
        _fill_cache(settings, site, folder, progress, address)


def _fill_cache(
    settings: CoralTempDownload, site: Site, folder: Path, progress: Progress, address: str
) -> None:
    """Fetch the years that are missing from one server. The caller holds the site's lock."""
    own = _site_folder(site, folder)
    server = Griddap(address, settings, progress)
    if (record := recorded(own / "site.json", SiteRecord, PLACE)) is None:
        record = SiteRecord(_nearest_sea_pixel(server, site, settings.max_distance_km), ())
        write_record(own / "site.json", record)
    north, east = record.pixel.latitude, record.pixel.longitude
    if site.distance_km(north, east) > settings.max_distance_km:
        raise _no_sea(site, settings.max_distance_km)
    rows = [i for i, value in enumerate(server.latitudes) if _same_degrees(value, north)]
    columns = [i for i, value in enumerate(server.longitudes) if _same_degrees(value, east)]
    if not (rows and columns):
        cause = f"the grid at {server.name} does not have the pixel that the cache holds."
        raise InputError(PLACE, cause, f"Check `servers`, or delete {own} to start again.")
    pixel = range(rows[0], rows[0] + 1), range(columns[0], columns[0] + 1)

    # A series that is repaired, or given earlier years, still ends where it first did.
    ends = (old.years[-1].last_day for old in record.series if old.last_year == settings.last_year)
    days = _days_by_year(server, settings, next(ends, date(settings.last_year or 9999, 12, 31)))
    spans = {y: (server.times[d[0]].date(), server.times[d[-1]].date()) for y, d in days.items()}
    paths = {y: own / f"CRW_SST_{north:.3f}_{east:.3f}_{a}_{b}.csv" for y, (a, b) in spans.items()}

    def is_whole(year: int) -> bool:
        try:
            _checked_rows(paths[year].read_bytes(), server.points(days[year], *pixel))
        except (FileNotFoundError, ServerError):
            return False
        return True

    stretches = [list(years) for whole, years in groupby(days, is_whole) if not whole]
    most = settings.years_per_request
    for batch in (years[i : i + most] for years in stretches for i in range(0, len(years), most)):
        progress.say(f"fetching {batch[0]} to {batch[-1]}")
        lines: list[str] = []
        span = range(days[batch[0]].start, days[batch[-1]].stop)
        for names, units, *more in server.series(span, *pixel):
            lines += more
            while batch and len(lines) >= (count := len(days[batch[0]])):
                with replacing(paths[batch.pop(0)]) as scratch:
                    scratch.write_bytes("".join([names, units, *lines[:count]]).encode("latin-1"))
                del lines[:count]
    stored = tuple(Year(*spans[year], Stored.at(paths[year], folder)) for year in days)
    download = Download(settings.first_year, settings.last_year, stored)
    write_record(own / "site.json", SiteRecord(record.pixel, (*record.series, download)))


def _days_by_year(server: "Griddap", settings: CoralTempDownload, last: date) -> dict[int, range]:
    """Each year's positions on the server's axis of time."""
    times = server.times
    wanted = [
        i
        for i, time in enumerate(times)
        if settings.first_year <= time.year and time.date() <= last
    ]
    if not wanted:
        raise InputError(
            PLACE,
            f"{server.name} has CoralTemp from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, "
            "and none of those days is asked for.",
            "Change `first_year`, or name a later `last_year`.",
        )
    years = {year: list(days) for year, days in groupby(wanted, lambda i: times[i].year)}
    return {year: range(days[0], days[-1] + 1) for year, days in years.items()}


def _nearest_sea_pixel(server: "Griddap", site: Site, limit_km: float) -> Pixel:
    latitudes, longitudes = np.array(server.latitudes), np.array(server.longitudes)
    rows = np.flatnonzero(site.distance_km(latitudes, site.longitude) <= limit_km)
    distances = site.distance_km(latitudes[rows, None], longitudes)
    near = distances <= limit_km
    if not near.any():
        raise _no_sea(site, limit_km)
    columns = np.flatnonzero(near.any(axis=0))
    # Land is NaN every day. Looking at three tells it from a day that is missing.
    days = range(0, len(server.times), max((len(server.times) - 1) // 2, 1))
    sea = np.zeros_like(near)
    # Where the grid wraps around, the columns lie at both of its ends.
    for block in np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1):
        _, sst = server.sst(days, range(rows[0], rows[-1] + 1), range(block[0], block[-1] + 1))
        sea[:, block] = np.isfinite(np.reshape(sst, (len(days), len(rows), -1))).any(axis=0)
    if not (sea & near).any():
        raise _no_sea(site, limit_km)
    nearest_km = distances[sea].min()
    ties = np.argwhere(sea & near & (distances <= nearest_km + _TIE_KM))
    north, east = min((latitudes[rows[i]], (longitudes[j] + 180) % 360 - 180) for i, j in ties)
    moved = nearest_km > min(distances.min() + _TIE_KM, _PIXEL_RADIUS_KM)
    return Pixel(round(float(north), 4), round(float(east), 4), bool(moved))


def _no_sea(site: Site, limit_km: float) -> InputError:
    return InputError(
        PLACE,
        f"CoralTemp has no sea pixel within {limit_km:g} km of {site}.",
        "Check the site's signs, and that latitude and longitude are not swapped. "
        "If it is right, raise `max_distance_km`.",
    )


# ERDDAP's griddap. It has no checksums, so each answer is held to the server's own axes.


class Griddap:
    """One server's CoralTemp, asked by position on each axis, whatever their direction."""

    def __init__(self, address: str, settings: CoralTempDownload, progress: Progress) -> None:
        self.name = host(address)
        self._address = address.removesuffix(".html").removesuffix(".csv")
        self._progress = progress
        self._session = retrying_session(settings, progress)
        self._for_long_spans = retrying_session(settings, progress, repeats_slow=False)
        self._most_days = 366 * settings.years_per_request

    @cached_property
    def variable(self) -> str:
        """`.dds` lists each as `Float32 name[time = 9][latitude = 9][longitude = 9];`: [tests]."""
        text = "".join(_lines(self._session.get(f"{self._address}.dds").content, "Dataset {"))
        held = re.findall(r"(\w+)\[time = \d+\]\[latitude = \d+\]\[longitude = \d+\];", text)
        if name := next((each for each in _VARIABLES if each in held), None):
            return name
        raise InputError(
            PLACE,
            f"the data set at {self.name} has none of {listed(_VARIABLES)} by time, latitude and "
            f"longitude. It has {listed(held) or 'nothing'} by those.",
            "Give the griddap address of CoralTemp under `servers`.",
        )

    @cached_property
    def times(self) -> list[datetime]:
        """The server lacks some days, and would answer with the nearest in their place."""
        return self._axis("time", datetime.fromisoformat)

    @cached_property
    def latitudes(self) -> list[float]:
        return self._axis("latitude", float)

    @cached_property
    def longitudes(self) -> list[float]:
        return self._axis("longitude", float)

    def points(self, days: range, rows: range, columns: range) -> list[Point]:
        return [
            (self.times[day], self.latitudes[row], self.longitudes[column])
            for day, row, column in product(days, rows, columns)
        ]

    def series(self, days: range, rows: range, columns: range) -> Iterator[list[str]]:
        """The lines of one CSV after another. Once a span has been too long, all are shorter."""
        while days:
            span = days[: self._most_days]
            try:
                yield self.sst(span, rows, columns)[0]
                days = days[len(span) :]
            except TooSlowError:
                if len(span) <= _SAFE_DAYS:
                    raise
                self._most_days = math.ceil(len(span) / 2)
                self._progress.say(f"that took too long; asking for {self._most_days} days at once")

    def sst(self, days: range, rows: range, columns: range) -> tuple[list[str], list[float]]:
        """The lines of the CSV as the server wrote them, and their temperatures."""
        # A variable is followed by [start:stride:stop] for each of its axes: [griddap].
        spans = "".join(f"[{span[0]}:{span.step}:{span[-1]}]" for span in (days, rows, columns))
        content = self._get(self.variable + spans, is_long=len(days) > _SAFE_DAYS)
        return _checked_rows(content, self.points(days, rows, columns))

    def _axis(self, name: str, parse: Callable[[str], Value]) -> list[Value]:
        lines = _lines(self._get(name), name)[2:]
        # Nothing else would show a list that was cut off at the end of a line.
        if lines[-1:] != _lines(self._get(f"{name}[(last)]"), name)[2:] or not lines:
            raise ServerError("cut its answer off")
        try:
            return [parse(line.strip()) for line in lines]
        except ValueError as error:
            raise ServerError(f"sent a {name} that cannot be read") from error

    def _get(self, query: str, *, is_long: bool = False) -> bytes:
        session = self._for_long_spans if is_long else self._session
        with as_server_errors():
            return session.get(f"{self._address}.csv?{quote(query, safe='():')}").content


def _checked_rows(content: bytes, points: list[Point]) -> tuple[list[str], list[float]]:
    """Raises `ServerError` unless the names and units have a whole row for each point below."""
    lines, values = _lines(content, *_HEADERS), []
    if len(lines) - 2 != len(points):
        raise ServerError(f"sent {len(lines) - 2} rows where {len(points)} were due")
    for line, (time, latitude, longitude) in zip(lines[2:], points, strict=True):
        try:
            when, north, east, sst = line.strip().split(",")
            values.append(float(sst))
            in_place = _same_degrees(float(north), latitude) & _same_degrees(float(east), longitude)
            if datetime.fromisoformat(when) != time or not in_place:
                raise ServerError(f"sent a row for another day or place, {line.strip()!r}")
        except ValueError as error:
            raise ServerError(f"sent a row that cannot be read, {line[:80]!r}") from error
    return lines, values


def _same_degrees(one: float, other: float) -> bool:
    return math.isclose((one - other + 180) % 360, 180, abs_tol=_SAME_DEGREES)


def _lines(content: bytes, *headers: str) -> list[str]:
    text = content.decode("latin-1")
    lines = text.splitlines(keepends=True)
    if text.lstrip().startswith("<"):
        raise ServerError("sent a web page in place of the data")
    if len(lines) < 2 or not text.endswith("\n"):
        raise ServerError("cut its answer off")
    if lines[0].strip() not in headers:
        raise ServerError(f"sent {lines[0].strip()[:80]!r} where the header {headers[0]} was due")
    return lines
