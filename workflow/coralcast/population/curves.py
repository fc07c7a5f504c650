"""Vital rates as functions of size, z, which is by default ln(area in cm²).

A curve reads named numbers such as `survival.size`, and cannot tell a fitted one from a given one.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from coralcast.arrays import Array
from coralcast.population.scale import LOG, Scale

Params = Mapping[str, Any]
"""Each is a number. In a batch each is a column of them, and a curve has a row for each draw."""
Curve = Callable[[Params, Array], Array]

FEWEST_PIECES = 2

# Beyond these, a resample's spread is in effect nothing or everything, and exp() would overflow.
_LOG_SD_LIMITS = (-20.0, 3.0)
# Nodes and weights for the mean over a standard normal; enough for an sd of 5 on the logit scale.
NODES = np.linspace(-6, 6, 61)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


def _expit(logits: Array) -> Array:
    """Several times quicker than scipy's, as numpy's exp works on many numbers at once."""
    chances: Array = 1 / (1 + np.exp(np.minimum(-logits, 700.0)))
    return chances


def one(params: Params, sizes: Array) -> Array:
    return np.ones_like(sizes)


def constant(name: str) -> Curve:
    return lambda params, sizes: params[name] * np.ones_like(sizes)


def line(rate: str) -> Curve:
    """intercept + size·z, and size_squared·z² and a slope on DHW where the rate has those."""

    def value(params: Params, sizes: Array) -> Array:
        slope = params[f"{rate}.size"] + params.get(f"{rate}.size_squared", 0.0) * sizes
        intercept = params[f"{rate}.intercept"]
        if "dhw" in params:
            intercept = intercept + params.get(f"{rate}.dhw", 0.0) * params["dhw"]
        values: Array = intercept + slope * sizes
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
        offsets = np.sqrt(np.maximum(variance, 0.0))[..., None] * NODES
        averaged: Array = _expit(logit(params, sizes)[..., None] + offsets) @ WEIGHTS
        return averaged

    return chance


def spread(rate: str, fitted_on: tuple[float, float]) -> Curve:
    """sd = exp(intercept + size·z), held at the nearest end outside the sizes it was fitted on."""
    log_sd, (least, most) = line(rate), _LOG_SD_LIMITS
    most = max(most, float(np.log1p(np.ptp(fitted_on))))

    def sd(params: Params, sizes: Array) -> Array:
        as_fitted = np.exp(np.clip(log_sd(params, np.clip(sizes, *fitted_on)), least, most))
        scaled: Array = as_fitted * params.get(f"{rate}.factor", 1.0)
        return scaled

    return sd


def multiplier(params: Params, rate: str) -> Any:
    return params.get(f"{rate}.multiplier", 1.0)


def death(as_fitted: Curve, withstands: Curve | None = None) -> Curve:
    """1 − σ, from the survival that was fitted, any storms, and the environment's multipliers."""

    def chance(params: Params, sizes: Array) -> Array:
        power = params.get("survival.power", 1.0) * params.get("survival.hazard", 1.0)
        alive = np.maximum(as_fitted(params, sizes), 0.0)
        alive = alive if isinstance(power, float) and power == 1 else alive**power
        if "survival.factor" in params:
            alive = alive * params["survival.factor"]
        if withstands:
            alive = alive * withstands(params, sizes)
        alive = 1 - np.minimum((1 - alive) * multiplier(params, "mortality"), 1.0)
        dead: Array = 1 - np.minimum(alive * multiplier(params, "survival"), 1.0)
        return dead

    return chance


def survival(params: Params, sizes: Array) -> Array:
    """σ(z) of a fitted line: the chance of living through a year, but for storms."""
    return 1 - death(logistic("survival"))(params, sizes)


def survival_from_table(at_cm2: Sequence[float], stepped: bool, scale: Scale) -> Curve:
    """From the yearly mortality at each of these areas, which is constant beyond them."""
    knots = np.log(np.maximum(at_cm2, 1e-300))

    def chance(params: Params, sizes: Array) -> Array:
        logs = scale.log_area(sizes)
        position = np.interp(logs, knots, np.arange(len(knots)))
        position = np.floor(position) if stepped else position
        alive: Array = np.ones_like(logs)
        for at in range(len(knots)):
            share = np.maximum(1 - np.abs(position - at), 0.0)
            alive = alive - share * params[f"survival.mortality_{at + 1}"]
        return alive

    return chance


def growth_mean(sd: Curve, scale: Scale = LOG) -> Curve:
    """The mean of γ(z′, z). Its multiplier scales an expected gain in area, and no loss."""

    def mean(params: Params, sizes: Array) -> Array:
        plain, factor = line("growth")(params, sizes), multiplier(params, "growth")
        if np.all(factor == 1):
            return plain
        centre = scale.of_mean_area(plain, sd(params, sizes))
        expected = scale.log_area(centre)
        log_ratio = np.clip(expected - scale.log_area(sizes), 0.0, 100.0)
        # Of the expected area, exp(−log_ratio) was there before and the rest is gain.
        wanted = expected + np.log(factor + (1 - factor) * np.exp(-log_ratio))
        scaled: Array = plain + scale.from_log_area(wanted) - scale.from_log_area(expected)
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


def fecundity_factor(name: str, scale: Scale) -> Curve:
    """A chance whose logit is a line on size, or on area."""

    def chance(params: Params, sizes: Array) -> Array:
        term, on = ("area", scale.area_cm2(sizes)) if f"{name}.area" in params else ("size", sizes)
        return _expit(params[f"{name}.intercept"] + params[f"{name}.{term}"] * on)

    return chance


def fecundity(scale: Scale, factors: Sequence[str] = (), from_cm2: float = 0.0) -> Curve:
    """φ(z) = area^b, times each factor. Below `from_cm2` it is 0."""
    chances = [fecundity_factor(name, scale) for name in factors]

    def value(params: Params, sizes: Array) -> Array:
        product: Array = np.exp(params["fecundity.exponent"] * scale.log_area(sizes))
        for chance in chances:
            product = product * chance(params, sizes)
        return product * (scale.area_cm2(sizes) >= from_cm2) if from_cm2 else product

    return value


def recruits(fecundity: Curve) -> Curve:
    """φ(z)ψ, the recruits that a colony leaves in a year."""

    def expected(params: Params, sizes: Array) -> Array:
        settlement = params["recruitment.settlement"] * multiplier(params, "recruitment")
        count: Array = settlement * fecundity(params, sizes)
        return count

    return expected
