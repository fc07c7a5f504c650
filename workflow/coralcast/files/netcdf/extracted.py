"""What is taken from the files of one model and scenario."""

from dataclasses import dataclass

import pandas as pd

from coralcast.notes import Note

_RUN = ("site", "scenario", "model", "member")
TEMPERATURE_COLUMNS = (*_RUN, "calendar", "year", "month", "day", "sst")
CELL_COLUMNS = (
    *_RUN,
    *("latitude", "longitude", "distance_km", "nearest_is_land"),
    *("unit", "calendar", "files", "first", "last"),
)


@dataclass(frozen=True)
class Extract:
    temperatures: pd.DataFrame
    """A row a site, member and date, sorted. `sst` is °C or NaN; `day` is 0 for a month's mean."""
    cells: pd.DataFrame
    """A row a site and member. The position and distance are NaN if the files state no position."""
    notes: tuple[Note, ...]
