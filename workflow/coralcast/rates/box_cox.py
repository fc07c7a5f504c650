"""The power of area on which growth is most nearly a line with normal residuals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from coralcast.arrays import Array
from coralcast.notes import Note
from coralcast.population.scale import UNITS_CM2, Scale
from coralcast.rates import observations
from coralcast.rates.sample import Sample
from coralcast.study.model import ModelSettings, Power

POWERS = np.round(np.linspace(0, 1, 101), 2)
"""0 stands for the logarithm."""
HALF_CHI_SQUARE = 1.920729410347062
"""The fall in log-likelihood that bounds a 95% interval."""


def choose_scale(model: ModelSettings, sample: Sample) -> tuple[Scale, list[Note]]:
    unit_cm2 = UNITS_CM2[model.unit]
    if isinstance(model.transform, Power):
        return Scale("power", model.transform.power, unit_cm2), []
    if model.transform != "box_cox":
        return Scale(model.transform, unit_cm2=unit_cm2), []
    heights = log_likelihoods(sample)
    power = float(POWERS[heights.argmax()])
    return replace(of_power(power), unit_cm2=unit_cm2), list(_notes(power, heights))


def of_power(power: float) -> Scale:
    return Scale("power", power) if power else Scale()


def log_likelihoods(sample: Sample) -> Array:
    """Of the areas next year, at each of `POWERS`, with both years' areas so transformed."""
    return np.array([log_likelihood(sample.on(of_power(float(power)))) for power in POWERS])


def log_likelihood(sample: Sample) -> float:
    """Of the areas, whatever the sample's scale, so that scales can be compared."""
    scale, residuals = sample.scale, growth_residuals(sample)
    logs, step = scale.log_area(sample.size_next[sample.grew]), 1e-5
    slopes = (scale.from_log_area(logs + step) - scale.from_log_area(logs - step)) / (2 * step)
    variance = max(float(np.mean(residuals**2)), 1e-300)
    on_scale = -len(logs) / 2 * (np.log(2 * np.pi * variance) + 1)
    return float(on_scale + np.sum(np.log(slopes) - logs))


def growth_residuals(sample: Sample) -> Array:
    """A year's worth, about a line for each environment."""
    observed = observations.growth(sample)
    own = np.eye(len(sample.environments))[sample.environment[observed.rows]]
    design = np.hstack([own, own * sample.size[observed.rows, None]])
    root = np.sqrt(sample.years[observed.rows])
    design, response = design * root[:, None], observed.response * root
    residuals: Array = response - design @ np.linalg.lstsq(design, response)[0]
    return residuals


def _notes(power: float, heights: Array) -> Iterator[Note]:
    likely = POWERS[heights >= heights.max() - HALF_CHI_SQUARE]
    chosen = f"the power {power:g}" if power else "the logarithm"
    message = (
        f"Box-Cox chose {chosen}, among powers from 0 to 1. Those from {likely.min():g} to "
        f"{likely.max():g} fit about as well, and the intervals leave that choice out."
    )
    yield Note("box_cox", message, "info")
