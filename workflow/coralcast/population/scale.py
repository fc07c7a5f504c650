"""How a colony's area becomes the size, z, on which its rates are lines."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from coralcast.arrays import Array

UNITS_CM2 = {"mm2": 0.01, "cm2": 1.0, "m2": 10_000.0}

_LN_10 = math.log(10)
# A power of area cannot be negative, though a normal about a line can.
_LEAST_CM2 = 1e-8
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)


@dataclass(frozen=True)
class Scale:
    kind: Literal["log", "log10", "power"] = "log"
    power: float = 0.0
    unit_cm2: float = 1.0
    """The unit of the area that is transformed."""

    def size(self, area_cm2: ArrayLike) -> Array:
        return self.from_log_area(np.log(area_cm2))

    def area_cm2(self, sizes: ArrayLike) -> Array:
        return np.exp(self.log_area(sizes))

    def from_log_area(self, log_cm2: ArrayLike) -> Array:
        logs: Array = np.asarray(log_cm2, float) - math.log(self.unit_cm2)
        if self.kind == "power":
            return np.exp(self.power * logs)
        return logs / _LN_10 if self.kind == "log10" else logs

    def log_area(self, sizes: ArrayLike) -> Array:
        """ln(area in cm²)"""
        logs: Array = np.asarray(sizes, float)
        if self.kind == "power":
            least = (_LEAST_CM2 / self.unit_cm2) ** self.power
            logs = np.log(np.maximum(logs, least)) / self.power
        elif self.kind == "log10":
            logs = logs * _LN_10
        return logs + math.log(self.unit_cm2)

    def of_mean_area(self, mean: Array, sd: Array) -> Array:
        """The size of a colony with the mean area of those whose sizes are normal."""
        if self.kind != "power":
            return mean + sd**2 / 2 * (_LN_10 if self.kind == "log10" else 1)
        areas = self.area_cm2(mean[..., None] + sd[..., None] * _NODES)
        return self.size(areas @ _WEIGHTS / _WEIGHTS.sum())

    def formula(self, quantity: str) -> str:
        """Such as ln(area in cm²), for the quantity `area in cm²`."""
        if self.kind == "power":
            return f"({quantity})^{self.power:.4g}"
        return f"{'ln' if self.kind == 'log' else 'log₁₀'}({quantity})"


LOG = Scale()
