"""The growth model: next year's size is z′ = intercept + size·z + covariates' terms + sd(z) × ε.

It is fitted by least squares to the survivors that stayed whole. The spread is
sd(z) = exp(intercept + size·z), fitted to the absolute residuals, and ε is by default normal.
Growth also settles the scale of size, and where any large class begins.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.fitting.estimates import (
    EVERY_SIZE,
    Estimates,
    bisected,
    moments,
    ratio,
    spread_observations,
    too_few,
    totals,
)
from coralcast.fitting.glm import Normal
from coralcast.fitting.parameters import Structure
from coralcast.fitting.regression import Observations, Regression
from coralcast.fitting.sample import FEWEST_FOR_A_TERM, Sample, reason_to_skip
from coralcast.intervals import HALF_CHI_SQUARE
from coralcast.ipm.distributions import AboutALine, NormalSizes
from coralcast.ipm.mesh import UNITS_CM2, Scale
from coralcast.ipm.rates import FEWEST_PIECES, with_odds_times
from coralcast.names import NORMAL, STRESS
from coralcast.notes import Note
from coralcast.study.model import ModelSettings, Power, Threshold

POWERS = np.round(np.linspace(0, 1, 101), 2)
"""Those that Box-Cox tries. 0 stands for the logarithm."""

_LARGEST_SHIFT = 20.0
_FEWEST_FOR_A_SHAPE, _MOST_FOR_A_SHAPE = 30, 5000


def growth_observations(sample: Sample) -> Observations:
    """Over Δ years the response is z + (z_Δ − z)/Δ, whose variance falls as 1/Δ."""
    rows = sample.grew
    size, years = sample.size[rows], sample.years[rows]
    response = size + (sample.size_next[rows] - size) / years
    return Observations("growth", sample, rows, response, Normal(years))


def add_growth(found: Estimates) -> tuple[float, float]:
    """Add growth's line, spread and shape. Returns the sizes that the spread was fitted on."""
    given, sample = found.model.given, found.sample
    if injury := given.partial_mortality:
        least, most = injury.loses
        terms = {"chance": injury.yearly_chance, "least_lost": least, "most_lost": most}
        found.add_given("partial_mortality", terms)
    if given.growth and given.growth.extension_mm is not None:
        found.add_given("growth", {"extension_mm": given.growth.extension_mm})
        return EVERY_SIZE
    growth = growth_observations(sample)
    found.regress(growth)
    residuals, weights = found.residuals(growth), found.weights[:, growth.rows]
    spread = spread_observations(growth, residuals)
    if found.model.growth_sd == "of_residuals":
        _add_plain_sd(found, residuals, weights)
    else:
        found.regress(spread)
    scores = residuals * np.exp(np.minimum(-found.predicted(spread), 50.0))
    # An even spread of a vast census tells the shape well enough, and far sooner.
    some = slice(None, None, 1 + scores.shape[1] // _MOST_FOR_A_SHAPE)
    scores, weights = scores[:, some], weights[:, some]
    found.growth_shape = _choose_shape(found, scores[:1])
    for name, values in AboutALine.named(found.growth_shape).fit(scores, weights).items():
        found.add(f"growth_shape.{name}", values[:, None])
    return EVERY_SIZE if given.has("growth_spread") else sample.size_range(sample.grew)


def _choose_shape(found: Estimates, scores: Array) -> str:
    """The study's distribution of growth; or with `auto`, the one with the lowest AIC."""
    if found.full:
        return found.full.form.options.growth_shape
    if found.model.growth_shape != "auto":
        return found.model.growth_shape
    is_fitted = {"growth", "growth_spread"} <= found.regressions.keys()
    if scores.size < _FEWEST_FOR_A_SHAPE or not is_fitted:
        return NormalSizes.shape
    aic = {each.shape: each.aic(scores) for each in AboutALine.__subclasses__()}
    best = min(aic, key=aic.__getitem__)
    if gain := aic[NormalSizes.shape] - aic[best]:
        message = f"Growth is taken to be {best}, whose AIC is {gain:.1f} below the normal's."
        found.notes.append(Note("growth_shape", message, "info"))
    return best


def _add_plain_sd(found: Estimates, residuals: Array, weights: Array) -> None:
    squares = np.maximum(residuals**2, 1e-16)
    count = weights.sum(axis=1, keepdims=True)
    variance = ratio((weights * squares).sum(axis=1, keepdims=True), count - 1)
    error = np.sqrt(ratio(np.array(0.5), count - 1))
    found.add("growth_spread.intercept", np.log(variance) / 2, std_error=error)
    found.add("growth_spread.size", 0.0, "fixed")


def choose_scale(model: ModelSettings, sample: Sample) -> tuple[Scale, list[Note]]:
    """The study's scale of size. Box-Cox takes the power on which growth is most nearly normal."""
    unit_cm2 = UNITS_CM2[model.unit]
    if isinstance(model.transform, Power):
        return Scale("power", model.transform.power, unit_cm2), []
    if model.transform != "box_cox":
        return Scale(model.transform, unit_cm2=unit_cm2), []
    heights = log_likelihoods(sample)
    power = float(POWERS[heights.argmax()])
    return replace(of_power(power), unit_cm2=unit_cm2), list(_box_cox_notes(power, heights))


def of_power(power: float) -> Scale:
    return Scale("power", power) if power else Scale()


def log_likelihoods(sample: Sample) -> Array:
    """Of the areas next year, at each of `POWERS`, with both years' areas so transformed."""
    return np.array([log_likelihood(sample.on(of_power(float(power)))) for power in POWERS])


def log_likelihood(sample: Sample) -> float:
    """Of the areas, whatever the sample's scale, so that scales can be compared."""
    scale, residuals = sample.scale, growth_residuals(sample)
    sizes = sample.size_next[sample.grew]
    logs, slopes = scale.log_area(sizes), scale.per_log_area(sizes)
    variance = max(float(np.mean(residuals**2)), 1e-300)
    on_scale = -len(logs) / 2 * (np.log(2 * np.pi * variance) + 1)
    return float(on_scale + np.sum(np.log(slopes) - logs))


def growth_residuals(sample: Sample) -> Array:
    """A year's worth, about a line for each environment."""
    observed = growth_observations(sample)
    own = np.eye(len(sample.environments))[sample.environment[observed.rows]]
    design = np.hstack([own, own * sample.size[observed.rows, None]])
    root = np.sqrt(sample.years[observed.rows])
    design, response = design * root[:, None], observed.response * root
    residuals: Array = response - design @ np.linalg.lstsq(design, response)[0]
    return residuals


def _box_cox_notes(power: float, heights: Array) -> Iterator[Note]:
    likely = POWERS[heights >= heights.max() - HALF_CHI_SQUARE]
    chosen = f"the power {power:g}" if power else "the logarithm"
    message = (
        f"Box-Cox chose {chosen}, among powers from 0 to 1. Those from {likely.min():g} to "
        f"{likely.max():g} fit about as well, and the intervals leave that choice out."
    )
    yield Note("box_cox", message, "info")


def with_threshold(sample: Sample, wanted: Threshold, unit: str) -> tuple[Sample, list[Note]]:
    """The sample with the large class that the study wants; or with none, if it cannot bear one."""
    if wanted == "none":
        return sample, []
    threshold = _crossing(sample) if wanted == "intersection" else float(sample.scale.size(wanted))
    if np.isnan(threshold):
        fault = f"no growth lines of {NORMAL} and {STRESS} cross within the data"
    elif not bears_threshold(sample, threshold):
        area_cm2 = sample.scale.area_cm2(threshold)
        fault = f"too few colonies lie above {area_cm2:.4g} {unit}, or too few below"
    else:
        return replace(sample, threshold=threshold), []
    return sample, [Note("no_large_class", f"The model has no large class, as {fault}.")]


def bears_threshold(sample: Sample, threshold: float) -> bool:
    divided = replace(sample, threshold=threshold)
    return bool(
        (divided.known & divided.large).sum() >= FEWEST_FOR_A_TERM and not reason_to_skip(divided)
    )


def _crossing(sample: Sample) -> float:
    """The size at which the growth lines of normal and stress years cross; NaN if none does."""
    observed = growth_observations(sample)
    if not {NORMAL, STRESS} <= set(sample.environments) - set(observed.thin):
        return np.nan
    regression = Regression(observed, Structure("separate", borrowers=observed.thin))
    lines = regression.lines(regression.coefficients(np.ones((1, len(sample))))[0])[0]
    intercept, slope = (
        lines[sample.environments.index(STRESS)] - lines[sample.environments.index(NORMAL)]
    )
    smallest, largest = sample.size_range(observed.rows)
    return -intercept / slope if slope and smallest < -intercept / slope < largest else np.nan


def add_large_class(found: Estimates) -> None:
    """One state for all the colonies above a threshold (Cant et al. 2021).

    δ(z), `progression`, is the logistic chance that a survivor enters it. Its own survival,
    fission and shrinkage are plain yearly proportions, and its sizes are plain means.
    """
    sample = found.sample
    rows = sample.survived & ~sample.large & (sample.measured_next | sample.split)
    found.regress(
        Observations.of_event(
            "progression", sample, rows, sample.ended_large, may_be_constant=False
        )
    )
    large, survivors = sample.known & sample.large, sample.survived & sample.large
    whole = survivors & ~sample.split & sample.measured_next
    shrank, split = whole & ~sample.ended_large, survivors & sample.split

    found.add(
        "large.survival",
        1 - _yearly(found, "survival", large, sample.died, never_certain=True),
        _source(found, large),
    )
    found.add(
        "large.fission", _yearly(found, "fission", survivors, split), _source(found, survivors)
    )
    found.add("large.shrinkage", _yearly(found, "shrinkage", whole, shrank), _source(found, whole))
    pooled = too_few(found, split)
    pieces = ratio(totals(found, split, pooled, sample.pieces), totals(found, split, pooled))
    found.add("large.pieces", pieces if split.any() else FEWEST_PIECES, _source(found, split))
    _add_sizes(found, "large_shrunk_size", shrank)
    _add_sizes(found, "large_piece_size", sample.piece & sample.large & sample.measured_next)
    _follow_covariates(found, "survival", large)
    _follow_covariates(found, "fission", survivors)


def _follow_covariates(found: Estimates, rate: str, rows: Mask) -> None:
    """Large colonies are too few for slopes of their own, and take those of the mesh.

    This solves for the `shift` of `ipm.rates.in_large_class`.
    """
    if rate not in found.terms:
        return
    sample, pooled = found.sample, too_few(found, rows)

    def shift(environment: int) -> Array:
        own = rows & (pooled[environment] | (sample.environment == environment))
        params = {**found.batch(environment), **sample.covariates_in(own)}
        effects = found.line(rate).effects(params, np.full(own.sum(), sample.threshold))[0]
        chance, centre = params[f"large.{rate}"], effects.mean(axis=1, keepdims=True)

        def is_too_high(offset: Array) -> Mask:
            moved = with_odds_times(chance, effects - centre + offset[:, None])
            # A resample that drew no large colony weighs them all alike.
            return np.asarray(((found.weights[:, own] + 1e-9) * (moved - chance)).sum(axis=1) > 0)

        offset = bisected(is_too_high, len(effects), _LARGEST_SHIFT)[:, None]
        return np.asarray(np.where(chance * (1 - chance) > 0, offset, 0.0) - centre)

    shifts = np.hstack([*map(shift, range(len(pooled)))]) if rows.any() else 0.0
    found.add(f"large.{rate}_shift", shifts, "derived")


def _source(found: Estimates, rows: Mask) -> np.ndarray:
    several = len(found.sample.environments) > 1
    return (
        np.where(too_few(found, rows) & several, "borrowed", "fitted")
        if rows.any()
        else np.array("derived")
    )


def _yearly(
    found: Estimates, rate: str, rows: Mask, happened: Mask, *, never_certain: bool = False
) -> Array:
    """The yearly chance of an event. With `never_certain`, all or none gets Firth's correction."""
    sample, pooled = found.sample, too_few(found, rows)
    count, events = totals(found, rows, pooled), totals(found, rows & happened, pooled)
    certain = (events == 0) | (events == count)
    half = 0.5 * (certain & never_certain)
    years = ratio(totals(found, rows, pooled, sample.years), count)
    for index, environment in enumerate(sample.environments):
        if pooled[index] and len(pooled) > 1:
            message = (
                f"In {environment}, the large class's {rate} has too few observations, "
                "and is that of all the environments together."
            )
            found.notes.append(Note("borrowed", message, environment=environment))
        if half[0, index]:
            message = (
                f"In {environment}, {'every' if events[0, index] else 'no'} large colony died, "
                "so Firth's correction was used for their survival."
            )
            found.notes.append(Note("separation", message, environment=environment))
        elif events[0, index] == 0 and not (pooled[index] and index):
            message = f"In {environment}, no {rate} was seen in the large class, so it is zero."
            found.notes.append(Note("never_in_large_class", message, "info", environment))
    chance: Array = 1 - (1 - ratio(events + half, count + 2 * half)) ** (1 / years)
    return chance if rows.any() else np.zeros_like(chance)


def _add_sizes(found: Estimates, rate: str, rows: Mask) -> None:
    """With none seen they enter at the top of the mesh, and with one they have no spread."""
    mean, sd, _ = moments(found, rows)
    found.add(
        f"{rate}.mean",
        mean if rows.any() else found.sample.threshold,
        "fitted" if rows.any() else "derived",
    )
    found.add(f"{rate}.sd", np.nan_to_num(sd), "fitted" if rows.sum() > 1 else "derived")
