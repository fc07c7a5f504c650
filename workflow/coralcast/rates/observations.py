"""What each rate on the mesh is fitted to. Every rate is per year, whatever the interval Δ."""

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.rates.lines import Observations
from coralcast.rates.sample import Sample
from coralcast.regression.families import Gamma, Logistic, Normal, Poisson

# The gamma likelihood has no room for a residual of exactly zero.
_SMALLEST_RESIDUAL = 1e-8


def survival(sample: Sample) -> Observations:
    """σ^Δ, among the colonies of known fate."""
    rows = sample.known & ~sample.large
    response = sample.survived[rows].astype(float)
    return Observations("survival", sample, rows, response, Logistic(sample.years[rows]))


def growth(sample: Sample) -> Observations:
    """z + (z_Δ − z)/Δ, whose variance falls as 1/Δ."""
    rows = sample.grew
    size, years = sample.size[rows], sample.years[rows]
    response = size + (sample.size_next[rows] - size) / years
    return Observations("growth", sample, rows, response, Normal(years))


def progression(sample: Sample) -> Observations:
    """δ: that a survivor enters the large class."""
    rows = sample.survived & ~sample.large & (sample.measured_next | sample.split)
    return _event("progression", sample, rows, sample.ended_large, may_be_constant=False)


def fission(sample: Sample) -> Observations:
    """κ: that a survivor which stays on the mesh splits."""
    rows = sample.survived & ~sample.large & ~sample.ended_large
    return _event("fission", sample, rows, sample.split, may_be_constant=True)


def pieces(sample: Sample) -> Observations:
    rows = sample.split & ~sample.large
    return Observations(
        "pieces", sample, rows, sample.pieces[rows], Poisson(), may_be_constant=True
    )


def piece_size(sample: Sample) -> Observations:
    """At the size seen, less the parent's, so that a constant is a constant share of the parent."""
    rows = sample.piece & ~sample.large & sample.measured_next
    return Observations(
        "piece_size",
        sample,
        rows,
        sample.size_next[rows] - sample.size[rows],
        Normal(),
        may_be_constant=True,
        evidence=sample.split & ~sample.large,
        baseline_slope=1.0,
    )


def spread(about: Observations, lines: Array) -> Observations:
    """√(π/2) × |a year's residual|, whose mean is the standard deviation of a normal.

    The residuals are about the fixed lines, so they hold the variance of any random effects.
    """
    precision = about.family.information(np.zeros(about.response.shape))
    residuals = (about.response - about.predict(lines)) * np.sqrt(precision)
    response = np.sqrt(np.pi / 2) * np.maximum(np.abs(residuals), _SMALLEST_RESIDUAL)
    return Observations(
        f"{about.rate}_spread", about.sample, about.rows, response, Gamma(), True, about.evidence
    )


def _event(
    rate: str, sample: Sample, rows: Mask, happened: Mask, *, may_be_constant: bool
) -> Observations:
    """It happens with chance 1 − (1 − p)^Δ, so what is fitted is that it did not."""
    spared = (~happened[rows]).astype(float)
    return Observations(
        rate, sample, rows, spared, Logistic(sample.years[rows]), may_be_constant, sign=-1.0
    )
