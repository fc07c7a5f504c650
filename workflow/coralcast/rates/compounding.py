"""Over several years a colony does not stay at its first size, though every line is fitted to that.

With growth z′ = a + bz, its expected size after t years is a(1 − bᵗ)/(1 − b) + bᵗz. That is a line
in z too, so each fitted line can be turned into the yearly one that would have given it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from coralcast.arrays import Array
from coralcast.rates.estimates import Estimates

# Below this slope over the whole interval, the last size says nothing of the first.
_LEAST_SLOPE = 0.05


@dataclass(frozen=True, eq=False)
class _Line:
    """A value for each draw."""

    intercept: Array
    slope: Array

    def after(self, first: "_Line") -> "_Line":
        return _Line(self.intercept + self.slope * first.intercept, self.slope * first.slope)

    @property
    def undone(self) -> "_Line":
        return _Line(-self.intercept / self.slope, 1 / self.slope)

    def repeated(self, times: float) -> "_Line":
        return _Line(self.intercept * _series(self.slope, times), self.slope**times)


def undo_compounding(found: Estimates, environment: int, years: float) -> None:
    """In place, for one environment. A line that is given, or has a quadratic term, is left."""

    def line(rate: str) -> _Line:
        terms = (
            found.values[f"{rate}.{term}"][:, environment].copy() for term in ("intercept", "size")
        )
        return _Line(*terms)

    def put(rate: str, new: _Line) -> None:
        if f"{rate}.size_squared" not in found.values and not found.model.given.has(rate):
            found.adjust(f"{rate}.intercept", environment, new.intercept)
            found.adjust(f"{rate}.size", environment, new.slope)

    if "growth.size_squared" in found.values or found.model.given.extends:
        return
    growth = line("growth")
    if found.model.given.has("growth"):
        growth = _Line(growth.intercept, np.maximum(growth.slope, _LEAST_SLOPE))
    else:
        overall = np.maximum(1 + years * (growth.slope - 1), _LEAST_SLOPE)
        growth = _Line(years * growth.intercept, overall).repeated(1 / years)
    put("growth", growth)

    # The mean size at the starts of the interval's years is about that of its middle one.
    midway = growth.repeated((years - 1) / 2)
    at_that_size = [
        rate
        for rate in ("survival", "fission", "pieces", "growth_spread")
        if f"{rate}.size" in found.values
    ]
    for rate in at_that_size:
        put(rate, line(rate).after(midway.undone))
    # Early years' luck in growth has faded by the end, so a year's spread is wider than it looks.
    fading = np.log(years / _series(growth.slope**2, years)) / 2
    put(
        "growth_spread",
        _Line(line("growth_spread").intercept + fading, line("growth_spread").slope),
    )
    if "piece_size.size" in found.values:
        # On average a colony split midway, and its pieces have grown for as long since.
        put("piece_size", midway.undone.after(line("piece_size")).after(midway.undone))


def _series(ratio: Array, terms: float) -> Array:
    """1 + ratio + ratio² …, for a number of terms that need not be whole."""
    log_ratio = np.log(ratio)
    total: Array = terms * exprel(terms * log_ratio) / exprel(log_ratio)
    return total
