"""Survival and growth, in whichever form the study gives them or has them fitted."""

import numpy as np

from coralcast.arrays import Array
from coralcast.rates import observations
from coralcast.rates.averages import ratio
from coralcast.rates.estimates import EVERY_SIZE, Estimates
from coralcast.rates.lines import Observations
from coralcast.rates.rescaling import add_survival_to_a_power


def add_survival(found: Estimates, interval_years: Array) -> None:
    given = found.model.given.survival
    if given and given.mortality:
        terms = {f"mortality_{at}": value for at, value in enumerate(given.mortality, start=1)}
        found.add_given("survival", terms)
    elif found.model.intervals == "rescaled":
        add_survival_to_a_power(found, interval_years)
    else:
        found.regress(observations.survival(found.sample))


def add_growth(found: Estimates) -> tuple[float, float]:
    """Returns the range of sizes that its spread was fitted on."""
    given, sample = found.model.given, found.sample
    if injury := given.partial_mortality:
        least, most = injury.loses
        terms = {"chance": injury.yearly_chance, "least_lost": least, "most_lost": most}
        found.add_given("partial_mortality", terms)
    if given.growth and given.growth.extension_mm is not None:
        found.add_given("growth", {"extension_mm": given.growth.extension_mm})
        return EVERY_SIZE
    growth = observations.growth(sample)
    spread = observations.spread(growth, found.regress(growth))
    if found.model.growth_sd == "of_residuals":
        _add_plain_sd(found, spread)
    else:
        found.regress(spread)
    return EVERY_SIZE if given.has("growth_spread") else sample.size_range(sample.grew)


def add_factors(found: Estimates) -> None:
    """The study's own changes to survival and to the spread, which no census has seen."""
    for rate in ("survival", "growth_spread"):
        own = getattr(found.model.given, rate)
        if own and own.factor is not None:
            found.add_given(rate, {"factor": own.factor})


def _add_plain_sd(found: Estimates, spread: Observations) -> None:
    weights, squares = found.weights[:, spread.rows], spread.response**2 * 2 / np.pi
    count = weights.sum(axis=1, keepdims=True)
    variance = ratio((weights * squares).sum(axis=1, keepdims=True), count - 1)
    error = np.sqrt(ratio(np.array(0.5), count - 1))
    found.add("growth_spread.intercept", np.log(variance) / 2, std_error=error)
    found.add("growth_spread.size", 0.0, "fixed")
