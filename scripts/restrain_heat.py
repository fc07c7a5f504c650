"""Restrict one population's resamples so that heat helps in none, once for all its projections."""

from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.ipm.long_run import without_help_from_heat


def main(fit: Fit, draws: Draws) -> Draws:
    return without_help_from_heat(fit.form, draws)
