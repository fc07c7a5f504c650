"""A population that borrows its group's rates keeps what its own fates say of survival.

Survival is the group's to a power: the ratio of the population's hazard of death to the group's.
"""

from collections.abc import Iterator

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.notes import Note
from coralcast.population import curves
from coralcast.rates.estimates import Estimates
from coralcast.rates.sample import FEWEST_FOR_A_TERM, Sample

_LOG_HAZARD_LIMITS = (-8.0, 8.0)
_HALVINGS = 40


def add_own_hazard(found: Estimates) -> None:
    """After every other rate, so that those stay the group's."""
    sample = found.sample
    if not (borrows := borrowing(sample)).any():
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
    found.notes += _notes(sample, keeps)


def borrowing(sample: Sample) -> Mask:
    """The environments that have rows on loan."""
    return sample.count_by_environment(sample.lent) > 0


def _log_chances(found: Estimates, environment: int, rows: Mask) -> Array:
    """[draw, row]: of living through each one's interval, at the group's rates."""
    sample = found.sample
    sizes = np.minimum(sample.size[rows], sample.threshold)
    draws = range(len(found.weights))
    yearly = np.array([curves.survival(found.params(draw, environment), sizes) for draw in draws])
    logs: Array = sample.years[rows] * np.log(yearly.clip(1e-12, 1 - 1e-12))
    return logs


def _power(logs: Array, survived: Mask, weights: Array) -> Array:
    """For each draw, the power of the chances at which as many are expected to survive as did."""
    seen = weights @ survived
    low, high = (np.full(len(logs), limit) for limit in _LOG_HAZARD_LIMITS)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_many = (weights * np.exp(np.exp(middle)[:, None] * logs)).sum(axis=1) > seen
        low, high = np.where(too_many, middle, low), np.where(too_many, high, middle)
    power: Array = np.exp((low + high) / 2)
    return power


def _notes(sample: Sample, keeps: Mask) -> Iterator[Note]:
    counts = sample.count_by_environment(sample.known & ~sample.lent)
    for at in np.flatnonzero(borrowing(sample)):
        environment = sample.environments[at]
        kept = "Only the level of survival is its own" if keeps[at] else "None is its own"
        yield Note(
            "borrowed_from_group",
            f"In {environment}, this population is too thin to stand alone (known fates: "
            f"{counts[at]}), so it borrows the rates of its whole group. {kept}, and the intervals "
            "leave out how else it may differ.",
            environment=environment,
        )
