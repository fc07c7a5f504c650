"""The root of a few equations, each of which is costly to evaluate."""

from collections.abc import Callable

import numpy as np

from coralcast.arrays import Array

_CLOSE_ENOUGH = 1e-4
_MOST_STEPS = 40
_NUDGE = 1e-4
_LONGEST_STEP = 0.5


def solve_from_zero(misfit_at: Callable[[Array], Array], unknowns: int) -> Array | None:
    """Broyden's method. Unlike scipy's, its steps are too short to reach an absurd kernel."""
    position = np.zeros(unknowns)
    misfit = misfit_at(position)
    if not np.isfinite(misfit).all():
        return None
    slopes = np.array([misfit_at(nudge) - misfit for nudge in _NUDGE * np.eye(unknowns)]).T / _NUDGE
    for _ in range(_MOST_STEPS):
        if np.abs(misfit).max() < _CLOSE_ENOUGH:
            return position
        step = -np.linalg.lstsq(slopes, misfit)[0]
        if not step.any():
            break
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        position = position + step
        before, misfit = misfit, misfit_at(position)
        if not np.isfinite(misfit).all():
            break
        slopes += np.outer(misfit - before - slopes @ step, step) / (step @ step)
    return None
