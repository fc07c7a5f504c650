"""A rate's lines for each row of weights, with its random effects if it has any."""

from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array, Integers, Mask
from coralcast.rates.lines import Regression
from coralcast.rates.random_effects import fit_with_effects
from coralcast.regression.fitter import covariance


@dataclass(frozen=True, eq=False)
class LineFits:
    """Row 0 is the estimate."""

    lines: Array
    """[draw, environment, term]; NaN where a draw cannot tell them."""
    variances: Array
    """[draw, 2, 2], of the random intercept and slope."""
    fell_back: Mask
    std_errors: Array
    """[environment, term]"""

    def centred_on(self, estimate: "LineFits") -> "LineFits":
        """The same scatter, about another estimate."""
        return LineFits(
            self.lines - self.lines[0] + estimate.lines[0],
            self.variances - self.variances[0] + estimate.variances[0],
            self.fell_back,
            estimate.std_errors,
        )


def fit_lines(regression: Regression, weights: Array, units: Integers) -> LineFits:
    """A draw whose random effects are rejected keeps the fit without them."""
    observed = regression.observed
    coefficients, fell_back = regression.coefficients(weights)
    response = np.atleast_2d(observed.response)[0]
    spread = covariance(regression.design, response, coefficients[0], observed.family)
    variances = np.zeros((len(weights), 2, 2))
    mixed = ~np.isnan(coefficients[:, 0]) & bool(regression.structure.random_effects)
    for draw in np.flatnonzero(mixed):
        fit, rejected = fit_with_effects(regression, coefficients[draw], weights[draw], units)
        if fit and not rejected:
            coefficients[draw], variances[draw] = fit.coefficients, fit.variances
            spread = spread if draw else fit.covariance
        else:
            fell_back[draw] = True
    return LineFits(
        regression.lines(coefficients), variances, fell_back, regression.std_errors(spread)
    )
