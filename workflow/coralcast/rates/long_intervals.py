"""Over a long interval recruits grow, die and breed unseen, and a year's rates must allow for it.

ψ, the recruits' sizes and the growth intercept are adjusted until the kernel, applied Δ times to
the first census, gives what was seen: the recruits' number, mean area and spread, and the
survivors' area.
"""

from dataclasses import replace

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.notes import Note
from coralcast.population.curves import Params
from coralcast.population.flows import Model
from coralcast.population.form import Form
from coralcast.population.kernel import build_kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.rates.averages import too_few
from coralcast.rates.broyden import solve_from_zero
from coralcast.rates.estimates import Estimates
from coralcast.rates.recruitment import measured_recruits
from coralcast.rates.sample import Sample

LONG_YEARS = 1.5

_GROWTH = "growth.intercept"
_SETTLEMENT = "recruitment.settlement"
_RECRUIT_SIZE = "recruit_size.mean"
_RECRUIT_SD = "recruit_size.sd"
# However much of the spread seen is down to age, recruits keep this share of its variance.
_LEAST_SHARE_OF_VARIANCE = 0.1
# Totals need no fine mesh, and each draw builds many kernels.
_MOST_BINS = 100

Unknown = tuple[str, Mask]
"""A parameter, and the environments in which it shifts."""


def adjust_for_long_intervals(found: Estimates, form: Form) -> None:
    """In place. A resample with no solution takes the estimate's shifts, and is counted."""
    unknowns = _unknowns(found)
    if not unknowns:
        return
    model = life_cycle(replace(form, mesh=replace(form.mesh, bins=min(form.mesh.bins, _MOST_BINS))))
    of_estimate = solve_from_zero(_Problem(found, model, 0, unknowns).misfit, len(unknowns))
    found.notes.append(_note(solved=of_estimate is not None))
    if of_estimate is None:
        return
    for draw in range(len(found.weights)):
        problem = _Problem(found, model, draw, unknowns)
        shifts = solve_from_zero(problem.misfit, len(unknowns)) if draw else of_estimate
        if shifts is None:
            found.fell_back[draw], shifts = True, of_estimate
        for index, params in enumerate(problem.shifted(shifts)):
            for name, where in unknowns:
                if where[index]:
                    found.adjust(name, index, params[name], draw)


def long_environments(found: Estimates) -> Mask:
    """Those whose intervals are long, and that have growth of their own to judge by."""
    return (found.sample.typical_years() > LONG_YEARS) & ~too_few(found, found.sample.grew)


def _unknowns(found: Estimates) -> list[Unknown]:
    sample, settings = found.sample, found.model.recruitment
    long = long_environments(found)
    recruited = long & (sample.count_by_environment(sample.recruited) > 0)
    recruited &= settings.method == "observed"
    each = np.eye(len(long), dtype=bool)
    unknowns = [(_GROWTH, where) for where in each[long & (not found.model.given.has("growth"))]]
    unknowns += [(_SETTLEMENT, where) for where in each[recruited]]
    if recruited.any() and settings.size_cm2 is None and measured_recruits(sample).any():
        sizes = [name for name in (_RECRUIT_SIZE, _RECRUIT_SD) if name in found.values]
        unknowns += [(name, np.ones_like(long)) for name in sizes]
    return unknowns


class _Problem:
    """One draw's census, and how far a set of shifts leaves the model from it."""

    def __init__(self, found: Estimates, model: Model, draw: int, unknowns: list[Unknown]) -> None:
        sample, weights = found.sample, found.weights[draw]
        self.model, self.unknowns = model, unknowns
        self.fitted = [found.params(draw, index) for index in range(len(sample.environments))]
        own = [weights * (sample.environment == index) for index in range(len(self.fitted))]
        self.starts = [_starts_by_whole_years(model, sample, each) for each in own]
        self.seen = np.array([_seen(model, sample, each) for each in own])
        self.mean_recruit_cm2 = _mean_area(model, sample, weights * measured_recruits(sample))

    def shifted(self, shifts: Array) -> list[Params]:
        every = [dict(params) for params in self.fitted]
        for (name, where), shift in zip(self.unknowns, shifts, strict=True):
            for index in np.flatnonzero(where):
                params = every[index]
                params[name] = (
                    params[name] * np.exp(shift)
                    if name in (_SETTLEMENT, _RECRUIT_SD)
                    else params[name] + shift
                )
        return list(every)

    def misfit(self, shifts: Array) -> Array:
        """The log of predicted over seen, for the total that each unknown answers for."""
        every = self.shifted(shifts)
        survivors, recruits = np.stack(
            [_predict(self.model, *each) for each in zip(every, self.starts, strict=True)], axis=1
        )
        area_cm2 = self.model.area_cm2
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = recruits.sum(axis=0) / recruits.sum()
            ratios = {
                _GROWTH: survivors @ area_cm2 / self.seen[:, 0],
                _SETTLEMENT: recruits.sum(axis=1) / self.seen[:, 1],
                _RECRUIT_SIZE: np.full(len(every), shares @ area_cm2 / self.mean_recruit_cm2),
                _RECRUIT_SD: np.full(len(every), self._excess_spread(every[0], shares)),
            }
            misfit = np.log([ratios[name][where][0] for name, where in self.unknowns])
        # A resample that drew no recruit has nothing to match: its ψ is zero whatever the shift.
        idle = [name != _GROWTH and not self.seen[where, 1].any() for name, where in self.unknowns]
        return np.where(idle, shifts, misfit)

    def _excess_spread(self, params: Params, shares: Array) -> float:
        """The recruits' own sd, over that which would leave them as varied as they were seen."""
        own, seen = (each.get(_RECRUIT_SD, 1.0) ** 2 for each in (params, self.fitted[0]))
        sizes = np.concatenate([stage.sizes for stage in (*self.model.stages, *self.model.early)])
        from_age = float(shares @ (sizes - shares @ sizes) ** 2) - own
        return float(np.sqrt(own / max(seen - from_age, _LEAST_SHARE_OF_VARIANCE * seen)))


def _starts_by_whole_years(model: Model, sample: Sample, weights: Array) -> list[Array]:
    """The first census, by the years that it is carried. Δ = 2.25 is ¾ of 2 and ¼ of 3."""
    rows = sample.known & (weights > 0)
    area_cm2, years = sample.scale.area_cm2(sample.size[rows]), sample.years[rows]
    return [
        model.place(area_cm2, weights[rows] * np.maximum(1 - np.abs(years - whole), 0.0))
        for whole in range(int(np.ceil(years.max(initial=0))) + 1)
    ]


def _seen(model: Model, sample: Sample, weights: Array) -> tuple[float, float]:
    """The survivors' area, scaled up for those that were not measured, and the recruits."""
    whole = sample.survived & ~sample.split & sample.measured_next
    pieces = sample.piece & sample.measured_next
    rows = whole | pieces
    area_cm2 = sample.scale.area_cm2
    area = model.place(area_cm2(sample.size_next[rows]), weights[rows]) @ model.area_cm2
    first_cm2 = weights * np.where(sample.survived, area_cm2(sample.size), 0.0)
    measured = first_cm2[whole | sample.split].sum()
    scale = first_cm2.sum() / measured if measured else np.nan
    return float(area * scale), (weights * sample.followed)[sample.recruited].sum()


def _mean_area(model: Model, sample: Sample, weights: Array) -> float:
    rows = weights > 0
    placed = model.place(sample.scale.area_cm2(sample.size_next[rows]), weights[rows])
    return float(placed @ model.area_cm2 / placed.sum()) if rows.any() else np.nan


def _predict(model: Model, params: Params, starts: list[Array]) -> Array:
    """The vectors of the survivors and of the recruits at the interval's end."""
    kernel = build_kernel(model, params)
    staying = kernel.P + kernel.H
    survivors, recruits = np.zeros((2, len(staying)))
    for start in reversed(starts):
        recruits = staying @ recruits + kernel.F @ (survivors + recruits)
        survivors = staying @ survivors + start
    return np.stack([survivors, recruits])


def _note(*, solved: bool) -> Note:
    if solved:
        message = (
            "Visits were over 18 months apart. Growth and recruitment were adjusted so that the "
            "yearly model, run over the interval, gives the sizes and the recruits that were seen."
        )
        return Note("long_interval_adjusted", message, "info")
    message = (
        "Visits were over 18 months apart, and no yearly model gives the sizes and the recruits "
        "that were seen. Recruitment is as it was counted, and λ may be too high by 0.1 or more."
    )
    return Note("long_interval_not_matched", message)
