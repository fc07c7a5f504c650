"""The sea cell that stands for a site."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.errors import InputError
from coralcast.study.site import EARTH_RADIUS_KM, Site

_KM_A_DEGREE = np.radians(EARTH_RADIUS_KM)
_MOST_CANDIDATES = 25
# Coordinates differ by this much when one file holds them in single precision.
_SAME_PLACE_DEGREES = 0.001


@dataclass(frozen=True)
class Cell:
    index: int
    latitude: float
    longitude: float
    distance_km: float

    def is_at(self, other: "Cell") -> bool:
        if np.isnan(self.latitude) or np.isnan(other.latitude):
            return bool(np.isnan(self.latitude) and np.isnan(other.latitude))
        east = (self.longitude - other.longitude + 180) % 360 - 180
        return max(abs(self.latitude - other.latitude), abs(east)) <= _SAME_PLACE_DEGREES

    def __str__(self) -> str:
        if np.isnan(self.latitude):
            return "no stated position"
        return str(Site(latitude=self.latitude, longitude=self.longitude))


@dataclass(frozen=True)
class Surroundings:
    """One file's cells around one site."""

    nearest: Cell
    """Land or sea."""
    sea: tuple[Cell, ...]
    """The nearest first, and none beyond the limit."""


_NOWHERE = Cell(0, np.nan, np.nan, np.nan)
UNPLACED = Surroundings(_NOWHERE, (_NOWHERE,))


def site_text(name: str, site: Site) -> str:
    return f"site {name} ({site})" if name else f"the site ({site})"


def surroundings(
    positions: tuple[Array, Array], sea: Mask, name: str, site: Site, within_km: float, label: str
) -> Surroundings:
    placed = ~(np.isnan(positions[0]) | np.isnan(positions[1])).ravel()
    if not (placed & sea).any():
        cause = "no cell has both a temperature and a position."
        raise InputError(label, cause, "Check the file's latitude and longitude.")
    at_sea = _nearest(positions, placed & sea, site)
    if at_sea[0].distance_km > within_km:
        raise InputError(
            label,
            f"the nearest sea cell is {at_sea[0].distance_km:,.0f} km from "
            f"{site_text(name, site)}, at {at_sea[0]}, and the limit is {within_km:g} km.",
            "Check that the site is not on land, that its latitude and longitude are not swapped "
            "(south and west are negative), and that the file covers it. To accept a cell "
            "so far away, raise `climate.sea_within_km`.",
        )
    within = tuple(cell for cell in at_sea if cell.distance_km <= within_km)
    return Surroundings(_nearest(positions, placed, site)[0], within)


def shared_cell(files: Mapping[str, Surroundings], site: str) -> dict[str, Cell]:
    """The nearest cell that is sea in all the files, by label. A change would add a false step."""
    first_label, first = next(iter(files.items()))
    common = list(first.sea)
    for label, other in files.items():
        common = [cell for cell in common if any(map(cell.is_at, other.sea))]
        if not (common and first.nearest.is_at(other.nearest)):
            raise InputError(
                label,
                f"this file and '{first_label}' are of one run, but have different cells near "
                f"{site}: the nearest at sea are at {other.sea[0]} and at {first.sea[0]}.",
                "Keep the files of one grid (gn or gr), or name each one's `member` under `set`.",
            )
    return {
        label: min(each.sea, key=lambda cell: not cell.is_at(common[0]))
        for label, each in files.items()
    }


def _nearest(positions: tuple[Array, Array], among: Mask, site: Site) -> list[Cell]:
    """Searches ever wider bands of latitude, as a fine grid has millions of cells."""
    latitudes, longitudes = positions
    degrees = 2.0
    while True:
        band = (latitudes >= site.latitude - degrees) & (latitudes <= site.latitude + degrees)
        indexes = np.flatnonzero(among & band.ravel())
        north = np.clip(np.round(latitudes.flat[indexes], 4), -90, 90)
        east = np.round((longitudes.flat[indexes] + 180) % 360 - 180, 4)
        distances = np.round(site.distance_km(north, east), 3)
        sure = np.flatnonzero(distances <= degrees * _KM_A_DEGREE)
        if len(sure) >= min(_MOST_CANDIDATES, int(among.sum())):
            break
        degrees *= 2
    # Ties go by position, so that the order in which a file holds its cells does not matter.
    order = sure[np.lexsort((east[sure], north[sure], distances[sure]))][:_MOST_CANDIDATES]
    return [
        Cell(int(indexes[i]), float(north[i]), float(east[i]), float(distances[i])) for i in order
    ]
