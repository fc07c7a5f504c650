"""Vital rates as functions of size, z = ln(area in cm²).

A curve reads named numbers such as `survival.size`, and cannot tell a fitted one from a given one.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from coralcast.arrays import Array

Params = Mapping[str, Any]
"""Each is a number. In a batch each is a column of them, and a curve has a row for each draw."""
Curve = Callable[[Params, Array], Array]

FEWEST_PIECES = 2

# Beyond these, a resample's spread is in effect nothing or everything, and exp() would overflow.
_LOG_SD_LIMITS = (-20.0, 3.0)
# Nodes and weights for the mean over a standard normal; enough for an sd of 5 on the logit scale.
_NODES = np.linspace(-6, 6, 61)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def _expit(logits: Array) -> Array:
    """Several times quicker than scipy's, as numpy's exp works on many numbers at once."""
    chances: Array = 1 / (1 + np.exp(np.minimum(-logits, 700.0)))
    return chances


def one(params: Params, sizes: Array) -> Array:
    return np.ones_like(sizes)


def constant(name: str) -> Curve:
    return lambda params, sizes: params[name] * np.ones_like(sizes)


def line(rate: str) -> Curve:
    """intercept + size·z, and size_squared·z² where the rate has that term."""

    def value(params: Params, sizes: Array) -> Array:
        slope = params[f"{rate}.size"] + params.get(f"{rate}.size_squared", 0.0) * sizes
        values: Array = params[f"{rate}.intercept"] + slope * sizes
        return values

    return value


def logistic(rate: str) -> Curve:
    """The logistic of the line, averaged over the rate's random effects if it has any."""
    logit = line(rate)

    def chance(params: Params, sizes: Array) -> Array:
        if f"{rate}.variance" not in params:
            return _expit(logit(params, sizes))
        variance = params[f"{rate}.variance"] + sizes * (
            2 * params.get(f"{rate}.covariance", 0.0)
            + params.get(f"{rate}.slope_variance", 0.0) * sizes
        )
        offsets = np.sqrt(np.maximum(variance, 0.0))[..., None] * _NODES
        averaged: Array = _expit(logit(params, sizes)[..., None] + offsets) @ _WEIGHTS
        return averaged

    return chance


def spread(rate: str, fitted_on: tuple[float, float]) -> Curve:
    """sd = exp(intercept + size·z), held at the nearest end outside the sizes it was fitted on."""
    log_sd = line(rate)
    return lambda params, sizes: np.exp(
        np.clip(log_sd(params, np.clip(sizes, *fitted_on)), *_LOG_SD_LIMITS)
    )


def multiplier(params: Params, rate: str) -> Any:
    return params.get(f"{rate}.multiplier", 1.0)


def death(as_fitted: Curve) -> Curve:
    """1 − σ, from the survival that was fitted and the environment's multipliers."""

    def chance(params: Params, sizes: Array) -> Array:
        power = params.get("survival.power", 1.0) * params.get("survival.hazard", 1.0)
        alive = np.maximum(as_fitted(params, sizes), 0.0)
        alive = alive if isinstance(power, float) and power == 1 else alive**power
        alive = 1 - np.minimum((1 - alive) * multiplier(params, "mortality"), 1.0)
        dead: Array = 1 - np.minimum(alive * multiplier(params, "survival"), 1.0)
        return dead

    return chance


def survival(params: Params, sizes: Array) -> Array:
    """σ(z), the chance of living through a year."""
    return 1 - death(logistic("survival"))(params, sizes)


def growth_mean(sd: Curve) -> Curve:
    """The mean of γ(z′, z). Its multiplier scales an expected gain in area, and no loss."""

    def mean(params: Params, sizes: Array) -> Array:
        plain, factor = line("growth")(params, sizes), multiplier(params, "growth")
        if np.all(factor == 1):
            return plain
        log_ratio = np.clip(plain + sd(params, sizes) ** 2 / 2 - sizes, 0.0, 100.0)
        # Of the expected area, exp(−log_ratio) was there before and the rest is gain.
        scaled: Array = plain + np.log(factor + (1 - factor) * np.exp(-log_ratio))
        return scaled

    return mean


def fission(params: Params, sizes: Array) -> Array:
    """κ(z), the chance that a survivor splits. It is 0 at sizes where that would create area."""
    smallest = params.get("fission.smallest", -np.inf)
    allowed = (sizes >= smallest) & (sizes <= params.get("fission.largest", np.inf))
    chance = logistic("fission")(params, sizes) * multiplier(params, "fission")
    capped: Array = np.minimum(chance, 1.0) * allowed
    return capped


def large_fission(params: Params, sizes: Array) -> Array:
    """κ₂"""
    chance = constant("large.fission")(params, sizes) * multiplier(params, "fission")
    capped: Array = np.minimum(chance, 1.0)
    return capped


def pieces(params: Params, sizes: Array) -> Array:
    """τ(z), the mean number of pieces, with the one that keeps the tag."""
    return np.maximum(np.exp(np.minimum(line("pieces")(params, sizes), 20.0)), FEWEST_PIECES)


def recruits(params: Params, sizes: Array) -> Array:
    """φ(z)ψ = area^b ψ, the recruits that a survivor leaves in a year."""
    settlement = params["recruitment.settlement"] * multiplier(params, "recruitment")
    expected: Array = settlement * np.exp(params["fecundity.exponent"] * sizes)
    return expected
