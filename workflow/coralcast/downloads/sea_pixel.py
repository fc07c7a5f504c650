"""The CoralTemp pixel that stands for a site."""

import numpy as np

from coralcast.downloads.coraltemp_cache import PLACE, Pixel
from coralcast.downloads.erddap import Griddap
from coralcast.errors import InputError
from coralcast.study.site import Site

# No point of a 0.05° pixel is further than this from its centre.
_PIXEL_RADIUS_KM = 4.0
# A site on the edge between two pixels lies in both, though their centres are rounded.
_TIE_KM = 0.01


def nearest_sea_pixel(server: Griddap, site: Site, limit_km: float) -> Pixel:
    latitudes, longitudes = np.array(server.latitudes), np.array(server.longitudes)
    rows = np.flatnonzero(site.distance_km(latitudes, site.longitude) <= limit_km)
    distances = site.distance_km(latitudes[rows, None], longitudes)
    near = distances <= limit_km
    if not near.any():
        raise no_sea(site, limit_km)
    columns = np.flatnonzero(near.any(axis=0))
    # Land is NaN every day. Looking at three tells it from a day that is missing.
    days = range(0, len(server.times), max((len(server.times) - 1) // 2, 1))
    sea = np.zeros_like(near)
    # Where the grid wraps around, the columns lie at both of its ends.
    for block in np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1):
        table = server.sst(days, range(rows[0], rows[-1] + 1), range(block[0], block[-1] + 1))
        sea[:, block] = np.isfinite(np.reshape(table.sst, (len(days), len(rows), -1))).any(axis=0)
    if not (sea & near).any():
        raise no_sea(site, limit_km)
    nearest_km = distances[sea].min()
    ties = np.argwhere(sea & near & (distances <= nearest_km + _TIE_KM))
    north, east = min((latitudes[rows[i]], (longitudes[j] + 180) % 360 - 180) for i, j in ties)
    moved = nearest_km > min(distances.min() + _TIE_KM, _PIXEL_RADIUS_KM)
    return Pixel(round(float(north), 4), round(float(east), 4), bool(moved))


def no_sea(site: Site, limit_km: float) -> InputError:
    return InputError(
        PLACE,
        f"CoralTemp has no sea pixel within {limit_km:g} km of {site}.",
        "Check the site's signs, and that latitude and longitude are not swapped. "
        "If it is right, raise `max_distance_km`.",
    )
