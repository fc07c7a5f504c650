"""Filling the cache with one site's CoralTemp series."""

from datetime import date
from itertools import groupby
from pathlib import Path

from coralcast.downloads.cache import Stored
from coralcast.downloads.coraltemp_cache import PLACE, Pixel, Series, SiteCache, SiteRecord, Year
from coralcast.downloads.erddap import Griddap, checked_table, same_degrees
from coralcast.downloads.progress import Progress
from coralcast.downloads.sea_pixel import nearest_sea_pixel, no_sea
from coralcast.downloads.web import PassingError, from_first_server
from coralcast.errors import InputError
from coralcast.files.atomic import replacing
from coralcast.study.downloads import CoralTempDownload
from coralcast.study.site import Site


def fill_cache(
    settings: CoralTempDownload, site: Site, cache: SiteCache, progress: Progress
) -> None:
    """The caller holds the site's lock."""

    def fill_from(address: str) -> None:
        server = Griddap(address, settings, progress)
        progress.say(f"asking {server.name}")
        if (record := cache.record()) is None:
            record = SiteRecord(nearest_sea_pixel(server, site, settings.max_distance_km), ())
            cache.keep(record)
        days = _days_by_year(server, settings, _last_day(settings, record))
        years = _Years(server, record.pixel, days, cache)
        for batch in _batches(years.missing(), settings.years_per_request):
            progress.say(f"fetching {batch[0]} to {batch[-1]}")
            years.fetch(batch)
        series = Series(settings.first_year, settings.last_year, years.stored())
        cache.keep(SiteRecord(record.pixel, (*record.series, series)))

    if known := cache.record():
        distance = site.distance_km(known.pixel.latitude, known.pixel.longitude)
        if distance > settings.max_distance_km:
            raise no_sea(site, settings.max_distance_km)
    from_first_server(fill_from, settings.servers, progress)


def _last_day(settings: CoralTempDownload, record: SiteRecord) -> date:
    """A series that is repaired, or given earlier years, still ends where it first did."""
    for series in record.series:
        if series.last_year == settings.last_year:
            return series.years[-1].last_day
    return date(settings.last_year, 12, 31) if settings.last_year else date.max


def _days_by_year(server: Griddap, settings: CoralTempDownload, last: date) -> dict[int, range]:
    """Positions on the time axis."""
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


def _batches(years: list[int], most: int) -> list[list[int]]:
    batches: list[list[int]] = []
    for year in years:
        if batches and year == batches[-1][-1] + 1 and len(batches[-1]) < most:
            batches[-1].append(year)
        else:
            batches.append([year])
    return batches


class _Years:
    """One pixel's files."""

    def __init__(
        self, server: Griddap, pixel: Pixel, days: dict[int, range], cache: SiteCache
    ) -> None:
        self.server = server
        self.pixel = pixel
        self.days = days
        self.cache = cache
        self.row = self._position(server.latitudes, pixel.latitude)
        self.column = self._position(server.longitudes, pixel.longitude)

    def missing(self) -> list[int]:
        return [year for year in self.days if not self._is_whole(year)]

    def fetch(self, years: list[int]) -> None:
        days = range(self.days[years[0]].start, self.days[years[-1]].stop)
        table = self.server.sst(days, self.row, self.column)
        for year in years:
            own = self.days[year]
            lines = table.lines[own.start - days.start : own.stop - days.start]
            with replacing(self._path(year)) as scratch:
                scratch.write_bytes("".join([table.heading, *lines]).encode("latin-1"))

    def stored(self) -> tuple[Year, ...]:
        return tuple(
            Year(*self._ends(year), Stored.at(self._path(year), self.cache.folder))
            for year in self.days
        )

    def _is_whole(self, year: int) -> bool:
        pixel, times = self.pixel, self.server.times
        points = [(times[day], pixel.latitude, pixel.longitude) for day in self.days[year]]
        try:
            checked_table(self._path(year).read_bytes().decode("latin-1"), points)
        except (FileNotFoundError, PassingError):
            return False
        return True

    def _ends(self, year: int) -> tuple[date, date]:
        days, times = self.days[year], self.server.times
        return times[days[0]].date(), times[days[-1]].date()

    def _path(self, year: int) -> Path:
        return self.cache.path(self.pixel, *self._ends(year))

    def _position(self, axis: list[float], degrees: float) -> range:
        for position, value in enumerate(axis):
            if same_degrees(value, degrees):
                return range(position, position + 1)
        raise InputError(
            PLACE,
            f"the grid at {self.server.name} does not have the pixel that the cache holds.",
            f"Check `servers`, or delete {self.cache.directory} to start again.",
        )
