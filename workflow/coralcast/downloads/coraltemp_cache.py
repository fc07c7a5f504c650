"""Where one site's CoralTemp files lie in the cache, and which of them answer a study."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from coralcast.downloads.cache import Stored, recorded
from coralcast.files.records import write_record
from coralcast.study.downloads import CoralTempDownload
from coralcast.study.site import Site

PLACE = "climate.download.coraltemp"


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
class Series:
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
    series: tuple[Series, ...]
    """Oldest first. One study's later years do not change what another study gets."""


class SiteCache:
    def __init__(self, site: Site, folder: Path) -> None:
        # Adding zero turns -0.0 into 0.0.
        north = round(site.latitude, 5) + 0.0
        east = round((site.longitude + 180) % 360 - 180, 5) + 0.0
        self.folder = folder
        self.directory = folder / "coraltemp" / f"lat{north:.5f}_lon{east:.5f}"

    def record(self) -> SiteRecord | None:
        return recorded(self.directory / "site.json", SiteRecord, PLACE)

    def keep(self, record: SiteRecord) -> None:
        write_record(self.directory / "site.json", record)

    def path(self, pixel: Pixel, first_day: date, last_day: date) -> Path:
        where = f"{pixel.latitude:.3f}_{pixel.longitude:.3f}"
        return self.directory / f"CRW_SST_{where}_{first_day}_{last_day}.csv"
