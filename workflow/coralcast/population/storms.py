"""The chance that a colony withstands a year's worst storm."""

import numpy as np

from coralcast.arrays import Array
from coralcast.population.curves import NODES, WEIGHTS, Curve, Params, multiplier
from coralcast.population.scale import UNITS_CM2, Scale

SEAWATER_KG_M3 = 1025
LOG10_M2 = Scale("log10", unit_cm2=UNITS_CM2["m2"])
"""The scale of the shape factor's line, whatever the model's."""


def threshold_of(speed_m_s: Array, strength_mn_m2: float) -> Array:
    """The dislodgement threshold, strength ÷ (ρu²)."""
    return strength_mn_m2 * 1e6 / (SEAWATER_KG_M3 * speed_m_s**2)


def mean_threshold(params: Params) -> float:
    mean = params["storms.location"] + np.euler_gamma * params["storms.scale"]
    return float(mean / _harshness(params))


def median_threshold(params: Params) -> float:
    """Today's, whatever the multipliers."""
    return float(params["storms.location"] - params["storms.scale"] * np.log(np.log(2)))


def withstands(scale: Scale) -> Curve:
    """P(threshold > shape factor), over the shape factors of the colonies of each size."""

    def chance(params: Params, sizes: Array) -> Array:
        def each(value: object) -> Array:
            return np.asarray(value, float)[..., None]

        log_m2 = LOG10_M2.from_log_area(scale.log_area(sizes))
        mean = params["shape_factor.intercept"] + params["shape_factor.slope"] * log_m2
        shapes = each(10**mean * _harshness(params)) * 10 ** (
            each(params["shape_factor.sd"]) * NODES
        )
        scores = (each(params["storms.location"]) - shapes) / each(params["storms.scale"])
        holding: Array = -np.expm1(-np.exp(np.clip(scores, -200.0, 50.0))) @ WEIGHTS
        return holding

    return chance


def _harshness(params: Params) -> Array:
    """Every threshold is divided by it. It grows with the square of the water's speed."""
    harshness: Array = multiplier(params, "storms") ** 2 / params.get("storms.strength", 1.0)
    return harshness
