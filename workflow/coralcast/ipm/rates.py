"""Each vital rate as a curve over size, z, which is by default ln(area in cm²).

A curve reads named numbers such as `survival.size`, and cannot tell a fitted one from a given one.
Every rate is per year, and is the mean over years unless the numbers have one year's effects, such
as `year.survival`. Survival is σ(z) = logistic(intercept + size·z + any covariates' terms).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from coralcast.arrays import Array
from coralcast.ipm.mesh import UNITS_CM2, Scale
from coralcast.study.formula import Term

Params = Mapping[str, Any]
"""Each is a number. In a batch each is a column of them, and a curve has a row for each draw."""
Curve = Callable[[Params, Array], Array]

FEWEST_PIECES = 2

# Beyond these, a resample's spread is in effect nothing or everything, and exp() would overflow.
_LOG_SD_LIMITS = (-20.0, 3.0)
# Nodes and weights for the mean over a standard normal; enough for an sd of 5 on the logit scale.
NODES = np.linspace(-6, 6, 61)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


@dataclass(frozen=True)
class Colonies:
    """A share of a population's colonies, which have the same covariates."""

    share: float
    covariates: dict[str, float | str]
    cover: float | None = None
    """Their share of its cover, if that is another."""


@dataclass(frozen=True, eq=False)
class Line:
    """A rate on its link scale: intercept + size·z + size_squared·z² + its further `terms`.

    A covariate is read from the parameters if they have it, as they have a year's `dhw`. Otherwise
    the rate is averaged over the `colonies`.
    """

    rate: str
    terms: tuple[Term, ...] = ()
    colonies: tuple[Colonies, ...] = ()
    held_beyond: tuple[float, float] | None = None
    """The sizes outside which it is level."""

    def __call__(self, params: Params, sizes: Array) -> Array:
        return self.mean(self.each(params, sizes))

    def each(self, params: Params, sizes: Array) -> Array:
        """With a first axis for the kinds of colony."""
        rate, sizes = self.rate, np.clip(sizes, *self.held_beyond) if self.held_beyond else sizes
        slope = params[f"{rate}.size"] + params.get(f"{rate}.size_squared", 0.0) * sizes
        plain: Array = np.asarray(params[f"{rate}.intercept"] + slope * sizes)[None]
        return plain + self.effects(params, sizes) if self.terms else plain

    def effects(self, params: Params, sizes: Array) -> Array:
        """The same for the further terms alone."""
        axes = [1] * max(np.ndim(sizes), np.ndim(params[f"{self.rate}.{self.terms[0].name}"]))
        covariates = {
            header: params.get(header, values.reshape(-1, *axes))
            for header, values in self._covariates.items()
        }
        total: Array = np.zeros((1, *axes))
        for term in self.terms:
            total = total + params[f"{self.rate}.{term.name}"] * term.value(covariates, sizes)
        return total

    def mean(self, values: Array) -> Array:
        """Over the kinds of colony, which are along the first axis."""
        if len(values) == 1:
            return np.asarray(values[0])
        return np.tensordot([each.share for each in self.colonies], values, 1)

    @cached_property
    def _covariates(self) -> dict[str, np.ndarray]:
        headers = {each.header for term in self.terms for each in term.covariates}
        return {
            header: np.array([each.covariates[header] for each in self.colonies])
            for header in headers
        }


def logistic(logit: Line) -> Curve:
    """The logistic of a line, averaged over the colonies and over any random effects."""
    rate = logit.rate

    def chance(params: Params, sizes: Array) -> Array:
        logits = logit.each(params, sizes)
        if f"{rate}.variance" not in params:
            return logit.mean(_expit(logits))
        variance = params[f"{rate}.variance"] + sizes * (
            2 * params.get(f"{rate}.covariance", 0.0)
            + params.get(f"{rate}.slope_variance", 0.0) * sizes
        )
        offsets = np.sqrt(np.maximum(variance, 0.0))[..., None] * NODES
        return logit.mean(np.array([_expit(own[..., None] + offsets) @ WEIGHTS for own in logits]))

    return chance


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
        alive = np.minimum(alive * multiplier(params, "survival"), 1.0)
        if "year.survival" in params:
            centring = survival_centring(alive, params["year_sd.survival"])
            alive = with_odds_times(alive, params["year.survival"] + centring)
        dead: Array = 1 - alive
        return dead

    return chance


def survival_centring(alive: Array, sd: Array) -> Array:
    """What the logit of survival gains, so that its mean over years of this sd is `alive`.

    That mean is right to 0.003 up to an sd of 1, and to 0.02 up to 2.
    """
    power = 1 / np.sqrt(1 + sd**2 / 4)
    lives, dies = alive**power, np.maximum(1 - alive, 0.0) ** power
    centring: Array = sd**2 / 2 * (lives - dies) / (lives + dies)
    return centring


def year_factor(effect: Array, sd: Array) -> Array:
    """A year's factor on area or on recruitment, from its effect on their logs. Its mean is 1."""
    return np.exp(effect - sd**2 / 2)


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


def growth_mean(
    line: Curve,
    sd: Curve,
    scale: Scale,
    of_mean_area: Callable[[Params, Scale, Array, Array], Array],
) -> Curve:
    """The mean of γ(z′, z). Its multiplier scales an expected gain in area, and no loss."""

    def mean(params: Params, sizes: Array) -> Array:
        plain, factor = line(params, sizes), multiplier(params, "growth")
        if np.all(factor == 1):
            return plain
        centre = of_mean_area(params, scale, plain, sd(params, sizes))
        expected = scale.log_area(centre)
        log_ratio = np.clip(expected - scale.log_area(sizes), 0.0, 100.0)
        # Of the expected area, exp(−log_ratio) was there before and the rest is gain.
        wanted = expected + np.log(factor + (1 - factor) * np.exp(-log_ratio))
        scaled: Array = plain + scale.from_log_area(wanted) - scale.from_log_area(expected)
        return scaled

    return mean


def spread(log_sd: Line, fitted_on: tuple[float, float]) -> Curve:
    """sd = exp(intercept + size·z), held at the nearest end outside the sizes it was fitted on."""
    least, most = _LOG_SD_LIMITS
    most = max(most, float(np.log1p(np.ptp(fitted_on))))

    def sd(params: Params, sizes: Array) -> Array:
        each = np.exp(np.clip(log_sd.each(params, np.clip(sizes, *fitted_on)), least, most))
        as_fitted = np.sqrt(log_sd.mean(each**2)) if len(each) > 1 else each[0]
        scaled: Array = as_fitted * params.get(f"{log_sd.rate}.factor", 1.0)
        return scaled

    return sd


def widened(sd: Curve, line: Line) -> Curve:
    """The sd about the colonies' mean line: √(sd² + the variance among their own lines)."""

    def total(params: Params, sizes: Array) -> Array:
        effects = line.effects(params, sizes)
        return np.sqrt(sd(params, sizes) ** 2 + line.mean((effects - line.mean(effects)) ** 2))

    return total if line.terms else sd


def splitting(as_fitted: Curve, *, limited: bool) -> Curve:
    """κ(z), the chance that a survivor splits. If `limited`, it is 0 where that creates area."""

    def chance(params: Params, sizes: Array) -> Array:
        capped: Array = np.minimum(as_fitted(params, sizes) * multiplier(params, "fission"), 1.0)
        if not limited:
            return capped
        smallest = params.get("fission.smallest", -np.inf)
        allowed: Array = (sizes >= smallest) & (sizes <= params.get("fission.largest", np.inf))
        return capped * allowed

    return chance


def in_large_class(line: Line, threshold: float) -> Curve:
    """σ₂ or κ₂: a plain proportion, whose odds follow the covariates as they do at the threshold.

    The `shift` makes the large colonies of the census, with their own covariates, average to it.
    """
    name = f"large.{line.rate}"

    def chance(params: Params, sizes: Array) -> Array:
        effects = line.effects(params, np.full_like(sizes, threshold)) + params[f"{name}_shift"]
        return line.mean(with_odds_times(params[name], effects)) * np.ones_like(sizes)

    return chance if line.terms else constant(name)


def with_odds_times(chance: Array, log_factor: Array) -> Array:
    """A chance, once its odds are multiplied by exp(`log_factor`). 0 and 1 stay as they are."""
    weighted = chance * np.exp(np.clip(log_factor, -50.0, 50.0))
    moved: Array = weighted / (1 - chance + weighted)
    return moved


def pieces(log_count: Line) -> Curve:
    """τ(z), the mean number of pieces, with the one that keeps the tag."""

    def count(params: Params, sizes: Array) -> Array:
        logs = np.minimum(log_count.each(params, sizes), 20.0)
        return log_count.mean(np.maximum(np.exp(logs), FEWEST_PIECES))

    return count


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


def with_covariates(fecundity: Curve, of_recruits: Line) -> Curve:
    """φ(z) × exp(the terms of recruitment's formula), averaged over the cover that breeds."""

    def value(params: Params, sizes: Array) -> Array:
        factors = np.exp(np.minimum(of_recruits.effects(params, sizes), 300.0))
        shares = [each.share if each.cover is None else each.cover for each in of_recruits.colonies]
        mean = np.tensordot(shares, factors, 1) if len(factors) > 1 else factors[0]
        return np.asarray(fecundity(params, sizes) * mean)

    return value if of_recruits.terms else fecundity


def recruits(fecundity: Curve) -> Curve:
    """φ(z)ψ, the recruits that a colony leaves in a year."""

    def expected(params: Params, sizes: Array) -> Array:
        settlement = params["recruitment.settlement"] * multiplier(params, "recruitment")
        if "year.recruitment" in params:
            sd = params["year_sd.recruitment"]
            settlement = settlement * year_factor(params["year.recruitment"], sd)
        count: Array = settlement * fecundity(params, sizes)
        return count

    return expected


def shifted(values: Mapping[str, Array], changes: Mapping[str, Array]) -> dict[str, Array]:
    """Those of the coefficients that change. Recruitment's intercept is log ψ."""
    moved = {name: values[name] + change for name, change in changes.items() if name in values}
    if (change := changes.get("recruitment.intercept")) is not None:
        factor = np.exp(np.clip(change, -300.0, 300.0))
        moved["recruitment.settlement"] = values["recruitment.settlement"] * factor
    return moved


def multiplier(params: Params, rate: str) -> Any:
    """The factor on a whole rate, from an environment or an action; by default 1."""
    return params.get(f"{rate}.multiplier", 1.0)


def one(params: Params, sizes: Array) -> Array:
    return np.ones_like(sizes)


def constant(name: str) -> Curve:
    return lambda params, sizes: params[name] * np.ones_like(sizes)


def _expit(logits: Array) -> Array:
    """Several times quicker than scipy's, as numpy's exp works on many numbers at once."""
    chances: Array = 1 / (1 + np.exp(np.minimum(-logits, 700.0)))
    return chances


# Storms: a colony is dislodged when the year's threshold is below its shape factor.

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
