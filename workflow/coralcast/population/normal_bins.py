"""Normal distributions integrated over bins, which is most of the cost of a kernel."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from coralcast.arrays import Array

# In standard deviations. Up to this width the series is right to about 1e-8 in every bin.
_WIDEST_BIN = 0.25
# A share of exp(-120) counts for nothing, and smaller ones would slow every product.
_LEAST_LOG = -120.0


def each_binned(edges: Array, means: Array, sds: Array) -> Iterator[Array]:
    """For each row of `means` and `sds`, a matrix whose columns sum to 1, tails included.

    A bin of width h about the score m holds h φ(m) exp[h²(m² − 1)/24 − h⁴(m⁴ + 4m² − 2)/2880 …].
    The logarithm is a polynomial in the bin's size, so one small product and one exp give all the
    bins, ten times faster than the distribution function does. Unequal bins need that.
    """
    centre, step = edges.mean(), edges[1] - edges[0]
    powers = np.vander((edges[:-1] + edges[1:]) / 2 - centre, 5, increasing=True)
    wide = (step > _WIDEST_BIN * sds) | (np.ptp(np.diff(edges)) > 1e-9 * step)
    polynomials = _polynomials(means - centre, np.maximum(sds, step / _WIDEST_BIN), step)
    first, last = ndtr((edges[1] - means) / sds), ndtr((means - edges[-2]) / sds)
    ones = np.ones(len(powers))
    for draw, exact in enumerate(wide):
        if np.count_nonzero(exact) > 0.8 * len(exact):
            yield exactly_binned(edges, means[draw], sds[draw])
            continue
        shares = powers @ polynomials[draw]
        np.exp(np.maximum(shares, _LEAST_LOG, out=shares), out=shares)
        shares[0], shares[-1] = first[draw], last[draw]
        if exact.any():
            shares[:, exact] = exactly_binned(edges, means[draw, exact], sds[draw, exact])
        shares *= 1 / (ones @ shares)
        yield shares


def exactly_binned(edges: Array, means: Array, sds: Array) -> Array:
    return between_edges(ndtr((edges[1:-1, None] - means) / sds))


def between_edges(below: Array) -> Array:
    """From a distribution function at the inner edges, to each bin's share."""
    shares = np.empty((len(below) + 1, *below.shape[1:]))
    np.subtract(below[1:], below[:-1], out=shares[1:-1])
    shares[0], shares[-1] = below[0], 1 - below[-1]
    return shares


def slopes_of_mean(edges: Array, means: Array, sds: Array, values: Array) -> tuple[Array, Array]:
    """How the arrivals' mean of `values` moves with `means` and `sds`. All have a row a draw."""
    centre = edges.mean()
    inner, means, precisions = edges[1:-1] - centre, means - centre, sds**-2.0
    powers, steps = np.vander(inner, 3, increasing=True), np.diff(values)
    polynomials = (
        np.stack([-(means**2) / 2, means, np.full_like(means, -0.5)], 1) * precisions[:, None]
    )
    weights = np.stack([steps, steps * inner], axis=1)
    sums = np.empty((len(means), 2, means.shape[1]))
    for draw, polynomial in enumerate(polynomials):
        logs = powers @ polynomial
        sums[draw] = weights[draw] @ np.exp(np.clip(logs, _LEAST_LOG, 0.0, out=logs), out=logs)
    scale = np.sqrt(2 * np.pi) * sds
    return sums[:, 0] / scale, (sums[:, 1] - means * sums[:, 0]) / (scale * sds)


def _polynomials(means: Array, sds: Array, step: float) -> Array:
    """[draw, power, column]: the log of a bin's share, as a polynomial in its size."""
    h2 = (step / sds) ** 2
    constant = np.log(h2 / (2 * np.pi)) / 2 - h2 / 24 + h2 * h2 / 1440
    square, fourth = (h2 / 24 - h2 * h2 / 720 - 0.5) / sds**2, -h2 * h2 / 2880 / (sds * sds) ** 2
    m2 = means * means
    terms = [
        constant + m2 * (square + fourth * m2),
        -means * (2 * square + 4 * fourth * m2),
        square + 6 * fourth * m2,
        -4 * fourth * means,
        fourth,
    ]
    return np.stack(terms, axis=1)
