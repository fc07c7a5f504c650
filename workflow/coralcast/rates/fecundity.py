"""Fecundity: the exponent b of a × area^b, by nonlinear least squares, and any further factors."""

import numpy as np

from coralcast.arrays import Array
from coralcast.notes import Note
from coralcast.rates.estimates import Estimates
from coralcast.rates.measurements import Rows
from coralcast.rates.sample import FEWEST_FOR_A_TERM
from coralcast.regression.families import Logistic
from coralcast.regression.fitter import covariance, fit_weighted

_LIMITS = (0.0, 5.0)
_GRID_POINTS = 51
_REFINEMENTS = 5


def add_fecundity(found: Estimates, group: str) -> None:
    settings = found.model.fecundity
    _add_exponent(found, settings.exponent_of(group), found.tables.get("fecundity"))
    for name, factor in settings.factors.items():
        found.add_given(name, factor.terms)
        if rows := found.tables.get(name):
            _fit_factor(found, name, factor.against, rows)


def _add_exponent(found: Estimates, given: float, rows: Rows | None) -> None:
    if rows:
        size, fecundity = np.log(rows.area_cm2), rows.values
        if len(np.unique(size[fecundity > 0])) < FEWEST_FOR_A_TERM:
            fault = f"has fewer than {FEWEST_FOR_A_TERM} sizes of fertile colonies of this group"
        elif np.isnan(_least_squares(size, fecundity, rows.weights[0])):
            fault = f"gives no exponent between {_LIMITS[0]:g} and {_LIMITS[1]:g}"
        else:
            fitted = [[_least_squares(size, fecundity, weights)] for weights in rows.weights]
            found.add("fecundity.exponent", fitted)
            return
        message = f"The table of fecundity {fault}, so the exponent is taken to be {given:g}."
        found.notes.append(Note("fecundity_not_fitted", message))
    found.add("fecundity.exponent", given, "given")


def _fit_factor(found: Estimates, name: str, against: str, rows: Rows) -> None:
    on = rows.area_cm2 if against == "area" else found.sample.scale.size(rows.area_cm2)
    design = np.vander(on, 2, increasing=True)
    plain = fit_weighted(design, rows.values, rows.weights, Logistic())
    lines = np.where(plain.identified[:, None], plain.coefficients, np.nan)
    if (separated := plain.identified & ~plain.converged).any():
        penalised = fit_weighted(
            design, rows.values, rows.weights[separated], Logistic(), firth=True
        )
        lines[separated] = penalised.coefficients
        found.fell_back |= separated
    if separated[0]:
        message = f"For {name}, size tells the outcome exactly, so Firth's correction was used."
        found.notes.append(Note("separation", message))
    errors = np.sqrt(np.diag(covariance(design, rows.values, lines[0], Logistic())))
    for at, term in enumerate(("intercept", against)):
        found.add(f"{name}.{term}", lines[:, at, None], std_error=errors[at])


def _least_squares(size: Array, fecundity: Array, weights: Array) -> float:
    """For each b the best a is known, so a grid over b that is made ever finer cannot miss."""
    low, high = _LIMITS
    for _ in range(_REFINEMENTS):
        grid = np.linspace(low, high, _GRID_POINTS)
        shape = np.exp(grid[:, None] * (size - size.mean()))
        explained = (shape @ (weights * fecundity)) ** 2 / (shape**2 @ weights)
        best = int(explained.argmax())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, _GRID_POINTS - 1)]
    return float(grid[best]) if _LIMITS[0] < grid[best] < _LIMITS[1] else np.nan
