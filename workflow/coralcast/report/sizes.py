"""Colonies' sizes as the user measured them. The results hold areas in cm², or heights in cm."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coralcast.arrays import Array
from coralcast.report.wording import number
from coralcast.study.census import IN_CM, SizeSettings

_NAMES = {"length_width": "mean diameter"}


@dataclass(frozen=True)
class Measure:
    """A size in this measure and unit is `factor` × (the results' size)^`power`."""

    name: str = "area"
    unit: str = "cm²"
    power: float = 1.0
    factor: float = 1.0

    @classmethod
    def of(cls, size: SizeSettings) -> "Measure":
        """A length by a width is shown as their geometric mean, the diameter of an equal circle."""
        name, unit = _NAMES.get(size.measure, size.measure), size.unit.replace("2", "²")
        if size.measure in ("area", "height"):
            return cls(name, unit, 1.0, 1 / IN_CM[size.unit])
        return cls(name, unit, 0.5, 2 / math.sqrt(math.pi) / IN_CM[size.unit])

    def size(self, area_cm2: ArrayLike) -> Array:
        sizes: Array = self.factor * np.asarray(area_cm2, dtype=float) ** self.power
        return sizes

    def label(self, text: str = "{}") -> str:
        """Such as "Diameter next year (mm)", from "{} next year"."""
        label = text.format(self.name).strip()
        return f"{label[0].upper()}{label[1:]} ({self.unit})"

    def number(self, area_cm2: float) -> str:
        return number(float(self.size(area_cm2)))

    def written(self, area_cm2: float) -> str:
        return f"{self.number(area_cm2)} {self.unit}" + " across" * (self.power != 1)
