"""What each vital rate is fitted to. Every rate is per year, whatever the interval Δ."""

import numpy as np

from coralcast.arrays import Array
from coralcast.rates.lines import Observations
from coralcast.rates.sample import Sample
from coralcast.regression.families import Gamma, Logistic, Normal

# The gamma likelihood has no room for a residual of exactly zero.
_SMALLEST_RESIDUAL = 1e-8


def survival(sample: Sample) -> Observations:
    """σ^Δ, among the colonies of known fate."""
    rows = sample.survived | sample.died
    response = sample.survived[rows].astype(float)
    return Observations("survival", sample, rows, response, Logistic(sample.years[rows]))


def growth(sample: Sample) -> Observations:
    """z + (z_Δ − z)/Δ, whose variance falls as 1/Δ."""
    rows = sample.grew
    size, years = sample.size[rows], sample.years[rows]
    response = size + (sample.size_next[rows] - size) / years
    return Observations("growth", sample, rows, response, Normal(years))


def spread(about: Observations, lines: Array) -> Observations:
    """√(π/2) × |a year's residual|, whose mean is the standard deviation of a normal."""
    residuals = (about.response - about.predict(lines)) * np.sqrt(
        about.family.information(np.zeros(about.response.shape))
    )
    response = np.sqrt(np.pi / 2) * np.maximum(np.abs(residuals), _SMALLEST_RESIDUAL)
    return Observations(
        f"{about.rate}_spread", about.sample, about.rows, response, Gamma(), may_be_constant=True
    )
