"""Cant et al.'s way with an interval that is not a year: make it look like one."""

from dataclasses import replace

import numpy as np

from coralcast.arrays import Array
from coralcast.notes import Note
from coralcast.rates import observations
from coralcast.rates.averages import too_few
from coralcast.rates.estimates import Estimates
from coralcast.rates.sample import Sample

_SAME_YEARS = 0.02


def as_one_year(sample: Sample) -> tuple[Sample, list[Note]]:
    """Advance each first area to a year before the end, by its environment's mean growth in area.

    Survival is then fitted as if to one year, and raised to the power 1/Δ.
    """
    area, rows = sample.scale.area_cm2(sample.size), sample.grew
    gains = ((sample.scale.area_cm2(sample.size_next) - area) / sample.years)[rows]
    counts = np.maximum(sample.count_by_environment(rows), 1)
    mean_gain = np.bincount(sample.environment[rows], gains, len(counts)) / counts
    advanced = area + mean_gain[sample.environment] * (sample.years - 1)
    vanished = advanced <= 0
    message = (
        "Rescaling gives every colony the same absolute gain, which distorts the small ones. On "
        "simulated censuses it moved λ by up to 0.1. The default, per_colony, does not."
    )
    if stuck := (vanished & sample.known).sum():
        message += f" Here it would leave {stuck} colonies no size, so they keep their first sizes."
    size = np.where(
        vanished | (sample.years == 1),
        sample.size,
        sample.scale.size(np.where(vanished, 1.0, advanced)),
    )
    rescaled = replace(sample, size=size, years=np.ones(len(sample)))
    return rescaled, [Note("intervals_rescaled", message)] if (sample.years != 1).any() else []


def add_survival_to_a_power(found: Estimates, interval_years: Array) -> None:
    """Survival over 16 months and over 12 share no line, or the power alone would part them."""
    observed = observations.survival(found.sample)
    found.regress(replace(observed, must_differ=bool(np.ptp(interval_years) > _SAME_YEARS)))
    borrows = too_few(found, observed.rows)
    lenders = interval_years if borrows.all() else interval_years[~borrows]
    found.add("survival.power", 1 / np.where(borrows, lenders.mean(), interval_years), "derived")
