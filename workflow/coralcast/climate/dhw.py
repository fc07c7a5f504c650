"""Degree heating weeks (DHW) along one evenly spaced series."""

import numpy as np
from numpy.typing import ArrayLike

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.files.temperatures import outside_sea
from coralcast.study.climate import HeatSettings

_DAYS_SUMMED = 84
_MONTHS_SUMMED = 3
_WEEKS_A_MONTH = 4.35
_DEFAULTS = HeatSettings()


def degree_heating_weeks(
    sst_c: ArrayLike,
    mmm_c: float,
    *,
    hotspot_threshold: float = _DEFAULTS.hotspot_threshold,
    monthly: bool = False,
) -> Array:
    """DHW in °C-weeks, for each of a run of consecutive days (or months), with NaN for a gap.

    The sum of SST − MMM, where that is at least the threshold, over the last 84 days ÷ 7 (or the
    last 3 months × 4.35). It is NaN where that window holds a gap or starts before the series.
    """
    sst = np.asarray(sst_c, dtype=float)
    if sst.ndim != 1:
        raise InputError("sst_c", "it is not one series.", "Give one temperature a day or month.")
    require_celsius(sst, "sst_c")
    require_celsius(np.array([mmm_c]), "mmm_c")
    return accumulated(counted_heat(sst - mmm_c, hotspot_threshold), monthly)


def require_celsius(values: Array, place: str) -> None:
    if (wrong := values[outside_sea(values)]).size:
        raise InputError(
            place,
            f"{wrong[0]:g} is not a sea temperature in °C.",
            "Convert kelvin and Fahrenheit, and write NaN where a value is missing.",
        )


def counted_heat(hotspot_c: Array, threshold_c: float) -> Array:
    """SST − MMM where it reaches the threshold, 0 where it does not, and NaN where unknown."""
    # Unrounded, 29.59 − 28.59 can fall on either side of 1.
    rounded = np.round(hotspot_c, 4)
    return np.where(rounded < threshold_c, 0.0, rounded)


def accumulated(heat_c: Array, monthly: bool) -> Array:
    """Counted heat summed over each step's window, in °C-weeks."""
    window = _MONTHS_SUMMED if monthly else _DAYS_SUMMED
    padded = np.concatenate([np.full(window, np.nan), heat_c])
    sums = np.lib.stride_tricks.sliding_window_view(padded, window)[1:].sum(axis=1)
    # So that a sum of exactly 4 weeks is not 3.9999999999999996.
    dhw: Array = np.round(sums * _WEEKS_A_MONTH if monthly else sums / 7, 9)
    return dhw
