"""The exponent b of fecundity = a × area^b, by nonlinear least squares."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.notes import Note
from coralcast.rates.sample import FEWEST_FOR_A_TERM
from coralcast.study.model import FecunditySettings

_LIMITS = (0.0, 5.0)
_GRID_POINTS = 51
_REFINEMENTS = 5


@dataclass(frozen=True, eq=False)
class Exponent:
    """A value for each draw, NaN where it cannot be told, and where it came from."""

    values: Array
    source: str
    notes: tuple[Note, ...] = ()


def find_exponent(
    table: pd.DataFrame, settings: FecunditySettings, group: str, weights: Array
) -> Exponent:
    """`weights` has a row for each draw, and a column for each row of `table`."""
    given = np.full(len(weights), settings.exponent_of(group))
    if not settings.file:
        return Exponent(given, "given")
    size, fecundity = np.log(table["area_cm2"].to_numpy(float)), table["fecundity"].to_numpy(float)
    if len(np.unique(size[fecundity > 0])) < FEWEST_FOR_A_TERM:
        fault = f"has fewer than {FEWEST_FOR_A_TERM} sizes of fertile colonies of this group"
    elif np.isnan(_least_squares(size, fecundity, np.ones(len(size)))):
        fault = f"gives no exponent between {_LIMITS[0]:g} and {_LIMITS[1]:g}"
    else:
        return Exponent(
            np.array([_least_squares(size, fecundity, row) for row in weights]), "fitted"
        )
    message = f"The table of fecundity {fault}, so the exponent is taken to be {given[0]:g}."
    return Exponent(given, "given", (Note("fecundity_not_fitted", message),))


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
