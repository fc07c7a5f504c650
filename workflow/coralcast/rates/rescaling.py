"""Cant et al.'s way with an interval that is not a year: make it look like one."""

from dataclasses import replace

import numpy as np

from coralcast.notes import Note
from coralcast.rates.sample import Sample


def as_one_year(sample: Sample) -> tuple[Sample, list[Note]]:
    """Advance each first area to a year before the end, by its environment's mean growth in area.

    Survival is then fitted as if to one year, and raised to the power 1/Δ.
    """
    area, rows = np.exp(sample.size), sample.grew
    gains = ((np.exp(sample.size_next) - area) / sample.years)[rows]
    counts = np.maximum(sample.count_by_environment(rows), 1)
    mean_gain = np.bincount(sample.environment[rows], gains, len(counts)) / counts
    advanced = area + mean_gain[sample.environment] * (sample.years - 1)
    vanished = advanced <= 0
    message = (
        f"Mean growth would advance {(vanished & sample.known).sum()} small colonies to no area "
        "at all, so they keep their first sizes. `intervals: per_colony` has no such fault."
    )
    size = np.where(
        vanished | (sample.years == 1), sample.size, np.log(np.where(vanished, 1.0, advanced))
    )
    rescaled = replace(sample, size=size, years=np.ones(len(sample)))
    return rescaled, [Note("not_advanced", message)] if vanished.any() else []
