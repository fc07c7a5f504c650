"""A place on the Earth."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from coralcast.arrays import Array
from coralcast.study.section import Section

EARTH_RADIUS_KM = 6371.0


class Site(Section):
    """In decimal degrees, with south and west negative."""

    latitude: float
    """From -90 to 90."""
    longitude: Annotated[float, Field(ge=-180, le=360)]
    """East of Greenwich."""

    @field_validator("latitude")
    @classmethod
    def _on_the_globe(cls, latitude: float) -> Any:
        if abs(latitude) > 90:
            raise ValueError(
                f"{latitude:g} is not from -90 to 90. Are latitude and longitude swapped?"
            )
        return latitude

    def distance_km(self, latitude: ArrayLike, longitude: ArrayLike) -> Array:
        """Along a great circle, whatever the convention for longitude."""
        own, other = np.radians(self.latitude), np.radians(np.asarray(latitude, dtype=float))
        east = np.radians(np.asarray(longitude, dtype=float) - self.longitude)
        haversine = (
            np.sin((other - own) / 2) ** 2 + np.cos(own) * np.cos(other) * np.sin(east / 2) ** 2
        )
        distance: Array = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
        return distance

    def __str__(self) -> str:
        east = (self.longitude + 180) % 360 - 180
        return (
            f"{abs(self.latitude):g}° {'S' if self.latitude < 0 else 'N'}, "
            f"{abs(east):g}° {'W' if east < 0 else 'E'}"
        )


class Reef(Section):
    """One row of a study's table of `sites`."""

    place: Site | None = None
    mmm_c: float | None = None
    substrate_cm2: float | None = None
