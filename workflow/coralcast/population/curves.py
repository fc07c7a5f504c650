"""Vital rates as functions of size, z = ln(area in cm²).

A curve reads named numbers such as `survival.size`, and cannot tell a fitted one from a given one.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import expit

from coralcast.arrays import Array

Params = Mapping[str, float]
Curve = Callable[[Params, Array], Array]

# Beyond these, a resample's spread is in effect nothing or everything, and exp() would overflow.
_LOG_SD_LIMITS = (-20.0, 3.0)


def one(params: Params, sizes: Array) -> Array:
    return np.ones_like(sizes)


def line(rate: str) -> Curve:
    """intercept + size·z"""
    return lambda params, sizes: params[f"{rate}.intercept"] + params[f"{rate}.size"] * sizes


def spread(rate: str, fitted_on: tuple[float, float]) -> Curve:
    """sd = exp(intercept + size·z), held at the nearest end outside the sizes it was fitted on."""
    log_sd = line(rate)
    return lambda params, sizes: np.exp(
        np.clip(log_sd(params, np.clip(sizes, *fitted_on)), *_LOG_SD_LIMITS)
    )


def constant(name: str) -> Curve:
    return lambda params, sizes: params[name] * np.ones_like(sizes)


def multiplier(params: Params, rate: str) -> float:
    return params.get(f"{rate}.multiplier", 1.0)


def survival(params: Params, sizes: Array) -> Array:
    """σ(z), the chance of living through a year."""
    mortality = expit(-line("survival")(params, sizes)) * multiplier(params, "mortality")
    alive: Array = 1 - np.minimum(mortality, 1.0)
    return np.minimum(alive * multiplier(params, "survival"), 1.0)


def growth_mean(sd: Curve) -> Curve:
    """The mean of γ(z′, z). Its multiplier scales an expected gain in area, and no loss."""

    def mean(params: Params, sizes: Array) -> Array:
        plain = line("growth")(params, sizes)
        log_ratio = np.maximum(plain + sd(params, sizes) ** 2 / 2 - sizes, 0.0)
        factor = multiplier(params, "growth")
        # Of the expected area, exp(−log_ratio) was there before and the rest is gain.
        return plain + np.log(factor + (1 - factor) * np.exp(-log_ratio))

    return mean


def recruits(params: Params, sizes: Array) -> Array:
    """φ(z)ψ, the recruits that a survivor leaves in a year."""
    return params["recruitment.per_cm2"] * multiplier(params, "recruitment") * np.exp(sizes)
