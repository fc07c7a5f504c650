"""NOAA's daily temperatures at a site, from the cache or else from ERDDAP."""

from datetime import date
from pathlib import Path
from typing import TextIO

from coralcast.downloads.cache import all_in_place, locked
from coralcast.downloads.coraltemp_cache import PLACE, Pixel, SiteCache, Year
from coralcast.downloads.fetched import Fetched
from coralcast.downloads.progress import Progress
from coralcast.notes import Note
from coralcast.study.downloads import CoralTempDownload
from coralcast.study.site import Site


def cached_coraltemp(settings: CoralTempDownload, site: Site, folder: Path) -> Fetched | None:
    """A file for each year, in order, if all are there. It neither connects nor writes."""
    if (record := SiteCache(site, folder).record()) is None:
        return None
    pixel = record.pixel
    if site.distance_km(pixel.latitude, pixel.longitude) > settings.max_distance_km:
        return None
    asked = range(settings.first_year, (settings.last_year or date.max.year) + 1)
    for series in record.series:
        years = [year for year in series.years if year.first_day.year in asked]
        files = [year.file for year in years]
        if series.answers(settings) and files and all_in_place(files, folder):
            return Fetched(tuple(file.path for file in files), _notes(settings, site, pixel, years))
    return None


def fetch_coraltemp(
    settings: CoralTempDownload, site: Site, folder: Path, progress: TextIO
) -> Fetched:
    """As `cached_coraltemp`, after fetching what the cache lacks."""
    if fetched := cached_coraltemp(settings, site, folder):
        return fetched
    # Planning a run asks the cache alone, and should not wait for these imports.
    from coralcast.downloads.coraltemp_fetching import fill_cache

    cache = SiteCache(site, folder)
    lines = Progress(progress, f"CoralTemp at {site}")
    with locked(cache.directory, PLACE, lines):
        # The job that held the lock may have fetched it.
        if not cached_coraltemp(settings, site, folder):
            fill_cache(settings, site, cache, lines)
        fetched = cached_coraltemp(settings, site, folder)
    assert fetched
    lines.say("downloaded")
    return fetched


def _notes(
    settings: CoralTempDownload, site: Site, pixel: Pixel, years: list[Year]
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
