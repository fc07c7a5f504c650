"""How many recruits a survivor leaves, and of what size."""

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.rates.sample import FEWEST_FOR_A_TERM, Sample


def borrows_recruitment(sample: Sample) -> Mask:
    """The environments with too few survivors to divide their recruits by."""
    return sample.count_by_environment(sample.survived) < FEWEST_FOR_A_TERM


def recruits_per_cm2(sample: Sample, weights: Array) -> Array:
    """ψ, [draw, environment]: recruits ÷ Σ over survivors of first area × years."""
    member = np.eye(len(sample.environments))[sample.environment]
    member[:, borrows_recruitment(sample)] = 1.0
    effort = np.where(sample.survived, np.exp(sample.size) * sample.years, 0.0)
    return _ratio(
        weights @ (member * sample.recruited[:, None]), weights @ (member * effort[:, None])
    )


def measured_recruits(sample: Sample) -> Mask:
    measured: Mask = ~np.isnan(sample.size_next)
    return sample.recruited & measured


def recruit_size(sample: Sample, weights: Array, given_cm2: float | None) -> dict[str, Array]:
    """The `mean` size with the environments pooled, and its `sd` if enough were measured."""
    rows = measured_recruits(sample)
    if given_cm2 is not None:
        return {"mean": np.array(np.log(given_cm2))}
    if not rows.any():
        return {"mean": np.nanmin([sample.size, sample.size_next])}
    sizes, weights = sample.size_next[rows], weights[:, rows]
    count = weights.sum(axis=1, keepdims=True)
    mean = _ratio(weights @ sizes[:, None], count)
    if rows.sum() < FEWEST_FOR_A_TERM or np.ptp(sizes) == 0:
        return {"mean": mean}
    squares = np.sum(weights * (sizes - mean) ** 2, axis=1, keepdims=True)
    sd = np.sqrt(_ratio(squares, count - 1))
    return {"mean": mean, "sd": np.where(sd > 1e-9, sd, np.nan)}


def _ratio(above: Array, below: Array) -> Array:
    return above / np.where(below > 0, below, np.nan)
