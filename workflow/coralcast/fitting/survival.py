"""The survival model: σ(z) = logistic(intercept + size·z + any covariates' terms).

σ is the chance that a colony of size z lives through a year. It is fitted by maximum likelihood to
the colonies of known fate, each of which lives through its interval of Δ years with chance σ^Δ. AIC
may add a term in z². A study may instead give the line, or a table of mortality. Storms kill on
top of either.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.fitting.estimates import Estimates, bisected, ratio, too_few
from coralcast.fitting.glm import Logistic, Normal, covariance, fit_weighted
from coralcast.fitting.regression import Observations
from coralcast.fitting.sample import FEWEST_FOR_A_TERM, Rows, Sample
from coralcast.ipm import rates as curves
from coralcast.ipm.rates import LOG10_M2, Params, threshold_of
from coralcast.notes import Note
from coralcast.study.rates import StormSettings

_SAME_YEARS = 0.02
_LARGEST_LOG_HAZARD = 8.0
_NOTABLE_SHARE = 0.005


def add_survival(found: Estimates, interval_years: Array) -> None:
    """`interval_years` has each environment's mean interval, as it was surveyed."""
    given, sample = found.model.given.survival, found.sample
    rows = sample.known & ~sample.large
    lived = sample.survived[rows].astype(float)
    observed = Observations("survival", sample, rows, lived, Logistic(sample.years[rows]))
    if given and given.mortality:
        terms = {f"mortality_{at}": value for at, value in enumerate(given.mortality, start=1)}
        found.add_given("survival", terms)
    elif found.model.intervals == "rescaled":
        _add_to_a_power(found, observed, interval_years)
    else:
        found.regress(observed)


def _add_to_a_power(found: Estimates, observed: Observations, interval_years: Array) -> None:
    """Cant et al.'s way: fit survival over the interval, and raise it to the power 1/Δ."""
    # Intervals of 16 months and of 12 share no line, or the power alone would part them.
    found.regress(replace(observed, must_differ=bool(np.ptp(interval_years) > _SAME_YEARS)))
    borrows = too_few(found, observed.rows)
    lenders = interval_years if borrows.all() else interval_years[~borrows]
    found.add("survival.power", 1 / np.where(borrows, lenders.mean(), interval_years), "derived")


def add_own_hazard(found: Estimates) -> None:
    """For a population that borrows its group's rates, keep what its own fates say of survival.

    Its survival is the group's to a power, `survival.hazard`: the ratio of its own hazard of death
    to the group's. This comes after every other rate, so that those stay the group's.
    """
    sample = found.sample
    if not (borrows := _borrowing(sample)).any():
        return
    own = sample.known & ~sample.lent
    keeps = borrows & (sample.count_by_environment(own) >= FEWEST_FOR_A_TERM)
    keeps &= not found.model.given.has("survival")
    hazards = np.ones((len(found.weights), len(borrows)))
    for environment in np.flatnonzero(keeps):
        rows = sample.known & (sample.environment == environment)
        weights, survived = found.weights[:, rows], sample.survived[rows]
        logs = _log_chances(found, int(environment), rows)
        count = weights.sum(axis=1, keepdims=True)
        # One average colony of the group joins them, so that survival is never 0 or 1.
        of_own = weights * (own[rows] + 1 / np.maximum(count, 1))
        hazards[:, environment] = _power(logs, survived, of_own) / _power(logs, survived, weights)
    for sources in found.sources.values():
        for environment in np.flatnonzero(borrows):
            if sources[environment] in ("fitted", "adjusted"):
                sources[environment] = "borrowed"
    found.add("survival.hazard", hazards, np.where(keeps, "fitted", "fixed"))
    found.notes += _borrowing_notes(sample, keeps)


def _borrowing(sample: Sample) -> Mask:
    """The environments that borrow rows from the rest of the group."""
    return sample.count_by_environment(sample.lent) > 0


def _log_chances(found: Estimates, environment: int, rows: Mask) -> Array:
    """[draw, row]: of living through each one's interval, at the group's rates."""
    sample = found.sample
    sizes = np.minimum(sample.size[rows], sample.threshold)
    params = {**found.batch(environment), **sample.covariates_in(rows)}
    yearly = 1 - curves.death(curves.logistic(found.line("survival")))(params, sizes)
    logs: Array = sample.years[rows] * np.log(yearly.clip(1e-12, 1 - 1e-12))
    return logs


def _power(logs: Array, survived: Mask, weights: Array) -> Array:
    """For each draw, the power of the chances at which as many are expected to survive as did."""

    def too_few_live(log_power: Array) -> Mask:
        expected = (weights * np.exp(np.exp(log_power)[:, None] * logs)).sum(axis=1)
        return np.asarray(expected <= weights @ survived)

    return np.exp(bisected(too_few_live, len(logs), _LARGEST_LOG_HAZARD))


def _borrowing_notes(sample: Sample, keeps: Mask) -> Iterator[Note]:
    counts = sample.count_by_environment(sample.known & ~sample.lent)
    for at in np.flatnonzero(_borrowing(sample)):
        environment = sample.environments[at]
        kept = "Only the level of survival is its own" if keeps[at] else "None is its own"
        yield Note(
            "borrowed_from_group",
            f"In {environment}, this population is too thin to stand alone (known fates: "
            f"{counts[at]}), so it borrows the rates of its whole group. {kept}, and the intervals "
            "leave out how else it may differ.",
            environment=environment,
        )


def add_storms(found: Estimates, storms: StormSettings) -> None:
    """The shape factor's line on size, and the Gumbel of the yearly threshold: given or fitted."""
    found.add_given("shape_factor", storms.shape_factor.terms)
    found.add_given("storms", storms.threshold.terms)
    if shapes := found.tables.get("shape_factor"):
        _fit_shape_factor(found, shapes)
    if (speeds := found.tables.get("storms")) and storms.substrate_mn_m2:
        thresholds = threshold_of(speeds.values, storms.substrate_mn_m2)
        fits = np.array([_gumbel(thresholds, counts) for counts in speeds.weights])
        found.add("storms.location", fits[:, :1])
        found.add("storms.scale", fits[:, 1:])
    found.notes += _negative_thresholds(found.params(0, found.normal))
    if not found.model.given.has("survival"):
        message = (
            "Storms kill on top of the fitted survival. If storms killed colonies during the "
            "census, those deaths count twice: leave such intervals out of the environments."
        )
        found.notes.append(Note("storms_on_fitted_survival", message))


def _negative_thresholds(params: Params) -> Iterator[Note]:
    """A Gumbel has no lower end, and a few calm years widen it on both sides."""
    share = np.exp(-np.exp(min(params["storms.location"] / params["storms.scale"], 50.0)))
    if share >= _NOTABLE_SHARE:
        yield Note(
            "thresholds_below_zero",
            f"The Gumbel distribution puts {share:.1%} of years below a threshold of 0, which no "
            "storm can reach, and in which every colony dies. So λ may be too low by that share or "
            "more. Give a `location` and `scale` that suit the stormy years.",
        )


def _fit_shape_factor(found: Estimates, rows: Rows) -> None:
    design, logs = (
        np.vander(LOG10_M2.size(rows.area_cm2), 2, increasing=True),
        np.log10(rows.values),
    )
    fitted = fit_weighted(design, logs, rows.weights, Normal())
    lines = np.where(fitted.converged[:, None], fitted.coefficients, np.nan)
    errors = np.sqrt(np.diag(covariance(design, logs, lines[0], Normal())))
    for at, term in enumerate(("intercept", "slope")):
        found.add(f"shape_factor.{term}", lines[:, at, None], std_error=errors[at])
    squares = (rows.weights * (logs - lines @ design.T) ** 2).sum(axis=1, keepdims=True)
    found.add("shape_factor.sd", np.sqrt(ratio(squares, rows.weights.sum(axis=1)[:, None] - 2)))


def _gumbel(thresholds: Array, counts: Array) -> tuple[float, float]:
    """Location and scale, by maximum likelihood."""
    from scipy.stats import gumbel_r

    drawn = np.repeat(thresholds, counts.astype(int))
    location, scale = gumbel_r.fit(drawn) if np.ptp(drawn) else (np.nan, np.nan)
    return float(location), float(scale)
