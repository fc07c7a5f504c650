"""Over a long interval recruits grow, die and breed unseen, and a year's rates must allow for it.

ψ, the recruits' mean size and the growth intercept are adjusted until the kernel, applied Δ times
to the first census, gives the recruits' number, their area and the survivors' area that were seen.
"""

from dataclasses import replace

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.notes import Note
from coralcast.population.curves import Params
from coralcast.population.flows import Model
from coralcast.population.kernel import build_kernel
from coralcast.population.life_cycle import Form, life_cycle
from coralcast.rates.averages import too_few
from coralcast.rates.estimates import Estimates
from coralcast.rates.recruitment import measured_recruits
from coralcast.rates.sample import Sample

LONG_YEARS = 1.5

_GROWTH, _SETTLEMENT, _RECRUIT_SIZE = (
    "growth.intercept",
    "recruitment.settlement",
    "recruit_size.mean",
)
# Totals need no fine mesh, and each draw builds many kernels.
_MOST_BINS = 100
_UNSOLVED = "long_interval_not_matched"
_CLOSE_ENOUGH = 1e-4
_MOST_STEPS = 40
_NUDGE = 1e-4
_LONGEST_STEP = 0.5

Unknown = tuple[str, Mask]
"""A parameter, and the environments in which it shifts."""


def adjust_for_long_intervals(found: Estimates, form: Form, followed: float) -> None:
    """In place. A draw with no solution stays as it was fitted, and is counted."""
    unknowns = _unknowns(found)
    if not unknowns or (found.full and _UNSOLVED in (note.check for note in found.full.notes)):
        return
    model = life_cycle(replace(form, mesh=replace(form.mesh, bins=min(form.mesh.bins, _MOST_BINS))))
    solved = True
    for draw in range(len(found.weights)):
        problem = _Problem(found, model, draw, unknowns, followed)
        shifts = _solve(problem)
        if shifts is None:
            found.fell_back[draw], solved = True, False
            continue
        for index, params in enumerate(problem.shifted(shifts)):
            for name, where in unknowns:
                if where[index]:
                    found.adjust(name, index, params[name], draw)
    found.notes.append(_note(solved=solved))


def long_environments(found: Estimates) -> Mask:
    """Those whose intervals are long, and that have growth of their own to judge by."""
    return (found.sample.mean_years() > LONG_YEARS) & ~too_few(found, found.sample.grew)


def _unknowns(found: Estimates) -> list[Unknown]:
    sample, settings = found.sample, found.model.recruitment
    long = long_environments(found)
    recruited = (
        long & (sample.count_by_environment(sample.recruited) > 0) & (settings.per_cm2 is None)
    )
    each = np.eye(len(long), dtype=bool)
    unknowns = [(_GROWTH, where) for where in each[long]]
    unknowns += [(_SETTLEMENT, where) for where in each[recruited]]
    if recruited.any() and settings.size_cm2 is None and measured_recruits(sample).any():
        unknowns.append((_RECRUIT_SIZE, np.ones_like(long)))
    return unknowns


class _Problem:
    """One draw's census, and how far a set of shifts leaves the model from it."""

    def __init__(
        self, found: Estimates, model: Model, draw: int, unknowns: list[Unknown], followed: float
    ) -> None:
        sample, weights = found.sample, found.weights[draw]
        self.model, self.unknowns = model, unknowns
        self.fitted = [found.params(draw, index) for index in range(len(sample.environments))]
        own = [weights * (sample.environment == index) for index in range(len(self.fitted))]
        self.starts = [_starts_by_whole_years(model, sample, each) for each in own]
        self.seen = np.array([_seen(model, sample, each, followed) for each in own])
        self.mean_recruit_cm2 = _mean_area(model, sample, weights * measured_recruits(sample))

    def shifted(self, shifts: Array) -> list[Params]:
        every = [dict(params) for params in self.fitted]
        for (name, where), shift in zip(self.unknowns, shifts, strict=True):
            for index in np.flatnonzero(where):
                params = every[index]
                params[name] = (
                    params[name] * np.exp(shift) if name == _SETTLEMENT else params[name] + shift
                )
        return list(every)

    def misfit(self, shifts: Array) -> Array:
        """The log of predicted over seen, for the total that each unknown answers for."""
        predicted = np.array(
            [
                _predict(self.model, *each)
                for each in zip(self.shifted(shifts), self.starts, strict=True)
            ]
        )
        survivors_cm2, recruits, recruits_cm2 = predicted.T
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = {
                _GROWTH: survivors_cm2 / self.seen[:, 0],
                _SETTLEMENT: recruits / self.seen[:, 1],
                _RECRUIT_SIZE: np.full(
                    len(recruits), recruits_cm2.sum() / recruits.sum() / self.mean_recruit_cm2
                ),
            }
            misfit = np.log([ratios[name][where][0] for name, where in self.unknowns])
        # A resample that drew no recruit has nothing to match, and its ψ is zero whatever the shift.
        idle = [name != _GROWTH and not self.seen[where, 1].any() for name, where in self.unknowns]
        return np.where(idle, shifts, misfit)


def _starts_by_whole_years(model: Model, sample: Sample, weights: Array) -> list[Array]:
    """The first census, by the years that it is carried. Δ = 2.25 is ¾ of 2 and ¼ of 3."""
    rows = sample.known & (weights > 0)
    area_cm2, years = np.exp(sample.size[rows]), sample.years[rows]
    return [
        model.place(area_cm2, weights[rows] * np.maximum(1 - np.abs(years - whole), 0.0))
        for whole in range(int(np.ceil(years.max(initial=0))) + 1)
    ]


def _seen(model: Model, sample: Sample, weights: Array, followed: float) -> tuple[float, float]:
    """The survivors' area, scaled up for those that were not measured, and the recruits."""
    whole = sample.survived & ~sample.split & sample.measured_next
    pieces = sample.piece & sample.measured_next
    rows = whole | pieces
    area = model.place(np.exp(sample.size_next[rows]), weights[rows]) @ model.area_cm2
    first_cm2 = weights * np.where(sample.survived, np.exp(sample.size), 0.0)
    measured = first_cm2[whole | sample.split].sum()
    return area * first_cm2.sum() / measured if measured else np.nan, followed * weights[
        sample.recruited
    ].sum()


def _mean_area(model: Model, sample: Sample, weights: Array) -> float:
    rows = weights > 0
    placed = model.place(np.exp(sample.size_next[rows]), weights[rows])
    return float(placed @ model.area_cm2 / placed.sum()) if rows.any() else np.nan


def _predict(model: Model, params: Params, starts: list[Array]) -> tuple[float, float, float]:
    kernel = build_kernel(model, params)
    staying = kernel.P + kernel.H
    survivors, recruits = np.zeros((2, len(staying)))
    for start in reversed(starts):
        recruits = staying @ recruits + kernel.F @ (survivors + recruits)
        survivors = staying @ survivors + start
    return float(survivors @ kernel.area_cm2), recruits.sum(), float(recruits @ kernel.area_cm2)


def _solve(problem: _Problem) -> Array | None:
    """Broyden's method from the fit as it stands, with steps of limited length."""
    shifts = np.zeros(len(problem.unknowns))
    misfit = problem.misfit(shifts)
    if not np.isfinite(misfit).all():
        return None
    slopes = np.array(
        [(problem.misfit(nudge) - misfit) / _NUDGE for nudge in _NUDGE * np.eye(len(shifts))]
    ).T
    for _ in range(_MOST_STEPS):
        if np.abs(misfit).max() < _CLOSE_ENOUGH:
            return shifts
        step = -np.linalg.lstsq(slopes, misfit)[0]
        if not step.any():
            break
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        shifts = shifts + step
        before, misfit = misfit, problem.misfit(shifts)
        if not np.isfinite(misfit).all():
            break
        slopes += np.outer(misfit - before - slopes @ step, step) / (step @ step)
    return None


def _note(*, solved: bool) -> Note:
    if solved:
        message = (
            "Visits were over 18 months apart. Growth and recruitment were adjusted so that the "
            "yearly model, run over the interval, gives the areas and the recruits that were seen."
        )
        return Note("long_interval_adjusted", message, "info")
    message = (
        "Visits were over 18 months apart, and no yearly model gives the areas and the recruits "
        "that were seen. Recruitment is as it was counted, and λ may be too high by 0.1 or more."
    )
    return Note(_UNSOLVED, message)
