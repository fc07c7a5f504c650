"""The shape factor and the dislodgement threshold, given or fitted."""

from collections.abc import Iterator

import numpy as np

from coralcast.arrays import Array
from coralcast.notes import Note
from coralcast.population.curves import Params
from coralcast.population.storms import LOG10_M2, threshold_of
from coralcast.rates.averages import ratio
from coralcast.rates.estimates import Estimates
from coralcast.rates.measurements import Rows
from coralcast.regression.families import Normal
from coralcast.regression.fitter import covariance, fit_weighted
from coralcast.study.storms import StormSettings

_NOTABLE_SHARE = 0.005


def add_storms(found: Estimates, storms: StormSettings) -> None:
    found.add_given("shape_factor", storms.shape_factor.terms)
    found.add_given("storms", storms.threshold.terms)
    if shapes := found.tables.get("shape_factor"):
        _fit_shape_factor(found, shapes)
    if (speeds := found.tables.get("storms")) and storms.substrate_mn_m2:
        thresholds = threshold_of(speeds.values, storms.substrate_mn_m2)
        fits = np.array([_gumbel(thresholds, counts) for counts in speeds.weights])
        found.add("storms.location", fits[:, :1])
        found.add("storms.scale", fits[:, 1:])
    found.notes += _negative_thresholds(found.params(0, found.normal))
    if not found.model.given.has("survival"):
        message = (
            "Storms kill on top of the fitted survival. If storms killed colonies during the "
            "census, those deaths count twice: leave such intervals out of the environments."
        )
        found.notes.append(Note("storms_on_fitted_survival", message))


def _negative_thresholds(params: Params) -> Iterator[Note]:
    """A Gumbel has no lower end, and a few calm years widen it on both sides."""
    share = np.exp(-np.exp(min(params["storms.location"] / params["storms.scale"], 50.0)))
    if share >= _NOTABLE_SHARE:
        yield Note(
            "thresholds_below_zero",
            f"The Gumbel distribution puts {share:.1%} of years below a threshold of 0, which no "
            "storm can reach, and in which every colony dies. So λ may be too low by that share or "
            "more. Give a `location` and `scale` that suit the stormy years.",
        )


def _fit_shape_factor(found: Estimates, rows: Rows) -> None:
    design, logs = (
        np.vander(LOG10_M2.size(rows.area_cm2), 2, increasing=True),
        np.log10(rows.values),
    )
    fitted = fit_weighted(design, logs, rows.weights, Normal())
    lines = np.where(fitted.converged[:, None], fitted.coefficients, np.nan)
    errors = np.sqrt(np.diag(covariance(design, logs, lines[0], Normal())))
    for at, term in enumerate(("intercept", "slope")):
        found.add(f"shape_factor.{term}", lines[:, at, None], std_error=errors[at])
    squares = (rows.weights * (logs - lines @ design.T) ** 2).sum(axis=1, keepdims=True)
    found.add("shape_factor.sd", np.sqrt(ratio(squares, rows.weights.sum(axis=1)[:, None] - 2)))


def _gumbel(thresholds: Array, counts: Array) -> tuple[float, float]:
    """Location and scale, by maximum likelihood."""
    from scipy.stats import gumbel_r

    drawn = np.repeat(thresholds, counts.astype(int))
    location, scale = gumbel_r.fit(drawn) if np.ptp(drawn) else (np.nan, np.nan)
    return float(location), float(scale)
