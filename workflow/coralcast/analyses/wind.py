"""How much faster the water moves when the wind is stronger."""

import numpy as np

from coralcast.errors import InputError
from coralcast.population.curves import Params
from coralcast.population.storms import SEAWATER_KG_M3, median_threshold


def water_factor(
    wind_factor: float, curve: tuple[float, float, float], params: Params, strength_mn_m2: float
) -> float:
    """By the quadratic from wind to water, in the median year's worst storm."""
    usual = float(np.sqrt(strength_mn_m2 * 1e6 / (SEAWATER_KG_M3 * median_threshold(params))))
    water = np.polynomial.Polynomial(curve[::-1]).trim()
    roots = np.asarray((water - usual).roots(), complex)
    for wind in roots.real[(roots.imag == 0) & (roots.real > 0)].tolist():
        if water.deriv()(wind) > 0 and water.deriv()(wind * wind_factor) > 0:
            return float(water(wind * wind_factor) / usual)
    a, b, _ = curve
    peak = f", as it peaks at {water(-b / (2 * a)):.2f} m/s" if a < 0 else ""
    raise InputError(
        "study key acidification.stronger_storms.wind_to_water",
        f"the curve does not rise through a usual year's fastest water, {usual:.2f} m/s, and on to "
        f"that of stronger storms{peak}.",
        "Remove the key, and the water gains the same share as the wind.",
    )
