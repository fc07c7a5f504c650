"""Yearly rates from a census whose visits are several years apart.

Up to 18 months, each rate's own likelihood allows for the interval. Beyond that, colonies change
size on the way (`undo_compounding`), and recruits come and go unseen (`adjust_for_long_intervals`).
`as_one_year` is Cant et al.'s alternative, for intervals of up to 18 months.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from coralcast.arrays import Array, Integers, Mask
from coralcast.fitting.estimates import Estimates, too_few
from coralcast.fitting.reproduction import measured_recruits
from coralcast.fitting.sample import LONG_YEARS, Sample
from coralcast.ipm.coarse import coarser
from coralcast.ipm.draws import DRAWS_IN_A_BATCH
from coralcast.ipm.kernel import each_matrix
from coralcast.ipm.life_cycle import Form, Model, life_cycle
from coralcast.ipm.perturbation import multiplied
from coralcast.ipm.rates import Params
from coralcast.notes import Note

# Below this slope over the whole interval, the last size says nothing of the first.
_LEAST_SLOPE = 0.05
_CLOSE_ENOUGH = 1e-4
_MOST_STEPS = 40
_NUDGE = 1e-4
_LONGEST_STEP = 0.5

_GROWTH = "growth.intercept"
_SETTLEMENT = "recruitment.settlement"
_RECRUIT_SIZE = "recruit_size.mean"
_RECRUIT_SD = "recruit_size.sd"
# However much of the spread seen is down to age, recruits keep this share of its variance.
_LEAST_SHARE_OF_VARIANCE = 0.1
# Totals need no fine mesh, and each draw builds many kernels.
_MOST_BINS = 100
# In any shift, each of which is about a log of a ratio.
_ALIKE = 0.005

Unknown = tuple[str, Mask]
"""A parameter, and the environments in which it shifts."""


@dataclass(frozen=True, eq=False)
class _Line:
    """A value for each draw."""

    intercept: Array
    slope: Array

    def after(self, first: "_Line") -> "_Line":
        return _Line(self.intercept + self.slope * first.intercept, self.slope * first.slope)

    @property
    def undone(self) -> "_Line":
        return _Line(-self.intercept / self.slope, 1 / self.slope)

    def repeated(self, times: float) -> "_Line":
        return _Line(self.intercept * _series(self.slope, times), self.slope**times)


def undo_compounding(found: Estimates, environment: int, years: float) -> None:
    """Turn one environment's lines, fitted over intervals of `years`, into yearly ones.

    Every line is fitted to a colony's first size, but with growth z′ = a + bz its expected size
    after t years is a(1 − bᵗ)/(1 − b) + bᵗz. That is a line in z too, so each fitted line can be
    replaced by the yearly one that would have given it. This is done at the census's mean
    covariates. A line that is given, or curved, is left as it is.
    """
    sample = found.sample
    covariates = sample.covariates_in(sample.known & (sample.environment == environment))

    def value(rate: str, term: str) -> Array:
        return found.values[f"{rate}.{term}"][:, environment].copy()

    def of_covariates(rate: str, power: int) -> Array | int:
        terms = (term for term in found.line(rate).terms if term.size == power)
        return sum(value(rate, term.name) * np.mean(term.value(covariates, 1.0)) for term in terms)

    def line(rate: str) -> _Line:
        intercept = value(rate, "intercept") + of_covariates(rate, 0)
        return _Line(intercept, value(rate, "size") + of_covariates(rate, 1))

    def put(rate: str, new: _Line) -> None:
        if not (is_curved(found, rate) or found.model.given.has(rate)):
            found.adjust(f"{rate}.intercept", environment, new.intercept - of_covariates(rate, 0))
            found.adjust(f"{rate}.size", environment, new.slope - of_covariates(rate, 1))

    if is_curved(found, "growth") or found.model.given.extends:
        return
    growth = line("growth")
    if found.model.given.has("growth"):
        growth = _Line(growth.intercept, np.maximum(growth.slope, _LEAST_SLOPE))
    else:
        overall = np.maximum(1 + years * (growth.slope - 1), _LEAST_SLOPE)
        growth = _Line(years * growth.intercept, overall).repeated(1 / years)
        # A covariate's effect compounds as the intercept's does.
        for term in found.line("growth").terms:
            yearly = value("growth", term.name) * years * _series(overall, 1 / years)
            found.adjust(f"growth.{term.name}", environment, yearly)
    put("growth", growth)

    # The mean size at the starts of the interval's years is about that of its middle one.
    midway = growth.repeated((years - 1) / 2)
    at_that_size = [
        rate
        for rate in ("survival", "fission", "pieces", "growth_spread")
        if f"{rate}.size" in found.values
    ]
    for rate in at_that_size:
        put(rate, line(rate).after(midway.undone))
    # Early years' luck in growth has faded by the end, so a year's spread is wider than it looks.
    fading = np.log(years / _series(growth.slope**2, years)) / 2
    put(
        "growth_spread",
        _Line(line("growth_spread").intercept + fading, line("growth_spread").slope),
    )
    if "piece_size.size" in found.values:
        # On average a colony split midway, and its pieces have grown for as long since.
        put("piece_size", midway.undone.after(line("piece_size")).after(midway.undone))


def is_curved(found: Estimates, rate: str) -> bool:
    further = found.line(rate).terms
    return f"{rate}.size_squared" in found.values or any(term.size > 1 for term in further)


def _series(ratio: Array, terms: float) -> Array:
    """1 + ratio + ratio² …, for a number of terms that need not be whole."""
    log_ratio = np.log(ratio)
    total: Array = terms * exprel(terms * log_ratio) / exprel(log_ratio)
    return total


def adjust_for_long_intervals(found: Estimates, form: Form) -> None:
    """Allow for the recruits that grow, die and breed unseen in a long interval.

    ψ, the recruits' sizes and growth's intercept are shifted until the kernel, applied Δ times to
    the first census, gives what was seen: the recruits' number, mean area and spread, and the
    survivors' area. A resample with no solution takes the estimate's shifts, and is counted.
    """
    unknowns = _unknowns(found)
    if not unknowns:
        return
    sample, mesh = found.sample, replace(form.mesh, bins=min(form.mesh.bins, _MOST_BINS))
    # Each environment is matched at its own colonies' covariates.
    own = (sample.known & (sample.environment == at) for at in range(len(sample.environments)))
    forms = [replace(form, mesh=mesh, colonies=found.colonies(rows, {})) for rows in own]

    def solved(draws: Integers, bins: int | None) -> Array:
        problem = _Problem(found, [life_cycle(each, bins) for each in forms], draws, unknowns)
        return _solve_from_zero(problem.misfit, (len(draws), len(unknowns)))

    every = np.arange(len(found.weights))
    shifts = solved(every[:1], None)
    found.notes.append(_note(solved=not np.isnan(shifts).any()))
    if np.isnan(shifts).any():
        return
    if len(every) > 1:
        # As in `ipm/coarse.py`, the resamples take a coarser mesh if the estimate hardly differs.
        fewer = coarser(mesh)
        errors = ((bins, solved(every[:1], bins) - shifts) for bins in fewer)
        bins, error = next((each for each in errors if abs(each[1]).max() < _ALIKE), (None, 0.0))
        batches = np.array_split(every[1:], math.ceil(len(every) / DRAWS_IN_A_BATCH))
        shifts = np.vstack([shifts, *(solved(draws, bins) - error for draws in batches)])
    is_unsolved = np.isnan(shifts).any(axis=1)
    found.fell_back[is_unsolved], shifts[is_unsolved] = True, shifts[0]
    for (name, where), shift in zip(unknowns, shifts.T, strict=True):
        for index in np.flatnonzero(where).tolist():
            found.adjust(name, index, _shifted(name, found.values[name][:, index], shift))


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


def _shifted(name: str, values: Array, shift: Array) -> Array:
    return values * np.exp(shift) if name in (_SETTLEMENT, _RECRUIT_SD) else values + shift


class _Problem:
    """Some draws' censuses, and how far shifts leave the model from each.

    Lists go by environment, and each array has a row for each draw.
    """

    def __init__(
        self, found: Estimates, models: list[Model], draws: Integers, unknowns: list[Unknown]
    ) -> None:
        sample, weights, model = found.sample, found.weights[draws], models[0]
        self.models, self.model, self.unknowns = models, model, unknowns
        self.fitted = [_rows(found.batch(index), draws) for index in range(len(models))]
        own = [sample.environment == index for index in range(len(models))]
        self.starts = [_starts_by_whole_years(model, sample, each, weights) for each in own]
        self.seen = np.stack([_seen(model, sample, weights * each) for each in own], axis=1)
        recruits = weights[:, measured := measured_recruits(sample)]
        with np.errstate(invalid="ignore"):
            areas = recruits @ _placed_cm2(model, sample, measured)
            self.mean_recruit_cm2 = areas / recruits.sum(axis=1)

    def misfit(self, draws: Integers, shifts: Array) -> Array:
        """The log of predicted over seen, for the total that each unknown answers for."""
        every, seen = [_rows(params, draws) for params in self.fitted], self.seen[draws]
        for (name, where), shift in zip(self.unknowns, shifts.T, strict=True):
            for params in (every[index] for index in np.flatnonzero(where)):
                params[name] = _shifted(name, params[name], shift[:, None])
        starts = [each[:, draws] for each in self.starts]
        survivors, recruits = np.stack([*map(_predict, self.models, every, starts)], axis=2)
        area_cm2, alike = self.model.area_cm2, np.ones(len(every))
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = recruits.sum(axis=1) / recruits.sum(axis=(1, 2))[:, None]
            ratios = {
                _GROWTH: survivors @ area_cm2 / seen[..., 0],
                _SETTLEMENT: recruits.sum(axis=2) / seen[..., 1],
                _RECRUIT_SIZE: np.outer(shares @ area_cm2 / self.mean_recruit_cm2[draws], alike),
                _RECRUIT_SD: np.outer(self._excess_spread(draws, every[0], shares), alike),
            }
            misfit = np.log([ratios[name][:, where.argmax()] for name, where in self.unknowns])
        # A resample that drew no recruit has nothing to match: its ψ is zero whatever the shift.
        idle = [(name != _GROWTH) & ~seen[:, where, 1].any(axis=1) for name, where in self.unknowns]
        return np.where(idle, shifts.T, misfit).T

    def _excess_spread(self, draws: Integers, params: Params, shares: Array) -> Array:
        """The recruits' own sd, over that which would leave them as varied as they were seen."""
        fitted = _rows(self.fitted[0], draws)
        own, seen = (np.ravel(each.get(_RECRUIT_SD, 1.0)) ** 2 for each in (params, fitted))
        sizes = np.concatenate([stage.sizes for stage in (*self.model.stages, *self.model.early)])
        from_age = shares @ sizes**2 - (shares @ sizes) ** 2 - own
        left = np.maximum(seen - from_age, _LEAST_SHARE_OF_VARIANCE * seen)
        return np.asarray(np.sqrt(own / left))


def _rows(batch: Params, draws: Integers) -> dict[str, Array]:
    return {name: values[draws] for name, values in batch.items()}


def _starts_by_whole_years(model: Model, sample: Sample, own: Mask, weights: Array) -> Array:
    """[years, draw, state]: the first census, by the years that it is carried.

    Δ = 2.25 is ¾ of 2 and ¼ of 3.
    """
    rows = sample.known & own
    area_cm2, years = sample.scale.area_cm2(sample.size[rows]), sample.years[rows]
    starts = np.zeros((int(np.ceil(years.max(initial=0))) + 1, len(weights), len(model.area_cm2)))
    for whole, start in enumerate(starts):
        if (shares := np.maximum(1 - np.abs(years - whole), 0.0)).any():
            start[:] = [model.place(area_cm2, each * shares) for each in weights[:, rows]]
    return starts


def _seen(model: Model, sample: Sample, weights: Array) -> Array:
    """[draw, 2]: the survivors' area, scaled up for those not measured, and the recruits."""
    whole = sample.survived & ~sample.split & sample.measured_next
    rows = whole | (sample.piece & sample.measured_next)
    first_cm2 = weights * np.where(sample.survived, sample.scale.area_cm2(sample.size), 0.0)
    measured = first_cm2[:, whole | sample.split].sum(axis=1)
    scale = first_cm2.sum(axis=1) / np.where(measured > 0, measured, np.nan)
    area = scale * (weights[:, rows] @ _placed_cm2(model, sample, rows))
    return np.column_stack([area, (weights * sample.followed)[:, sample.recruited].sum(axis=1)])


def _placed_cm2(model: Model, sample: Sample, rows: Mask) -> Array:
    """Each row's next area, as the model's states hold it."""
    area_cm2 = sample.scale.area_cm2(sample.size_next[rows])
    held = [
        np.interp(each.home(area_cm2), range(len(each.sizes)), each.area_cm2)
        for each in model.stages
    ]
    return np.choose(model.stage_of(area_cm2), held)


def _predict(model: Model, batch: Params, starts: Array) -> Array:
    """[2, draw, state]: the survivors and the recruits at the interval's end."""
    staying = np.array([*each_matrix(model, multiplied(batch, {"recruitment": 0}))])
    fecundity, offspring = model.fecundity(batch), model.offspring(batch)
    survivors, recruits = np.zeros((2, *starts.shape[1:]))
    for start in starts[::-1]:
        born = np.vecdot(fecundity, survivors + recruits)[:, None] * offspring
        recruits, survivors = (
            np.matvec(staying, recruits) + born,
            np.matvec(staying, survivors) + start,
        )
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


def _solve_from_zero(
    misfit_at: Callable[[Integers, Array], Array], shape: tuple[int, int]
) -> Array:
    """[draw, unknown], or NaN for a draw with no solution.

    Broyden's method. Unlike scipy's, its steps are too short to reach an absurd kernel.
    """
    draws, position, solved = np.arange(shape[0]), np.zeros(shape), np.full(shape, np.nan)
    misfit, nudges = misfit_at(draws, position), _NUDGE * np.eye(shape[1])
    with np.errstate(invalid="ignore"):
        slopes = (
            np.stack([misfit_at(draws, position + each) - misfit for each in nudges], -1) / _NUDGE
        )
    for _ in range(_MOST_STEPS):
        is_close = np.abs(misfit).max(axis=1) < _CLOSE_ENOUGH
        solved[draws[is_close]] = position[is_close]
        goes_on = ~is_close & np.isfinite(slopes).all(axis=(1, 2))
        draws, position, misfit, slopes = (
            each[goes_on] for each in (draws, position, misfit, slopes)
        )
        if not len(draws):
            break
        step = -np.matvec(np.linalg.pinv(slopes), misfit)
        step *= _LONGEST_STEP / np.abs(step).max(axis=1, keepdims=True).clip(min=_LONGEST_STEP)
        position = position + step
        before, misfit = misfit, misfit_at(draws, position)
        # A step of nothing, or one to a misfit that is not finite, ends that draw's search.
        with np.errstate(divide="ignore", invalid="ignore"):
            surprise = (misfit - before - np.matvec(slopes, step)) / np.vecdot(step, step)[:, None]
            slopes = slopes + surprise[..., None] * step[:, None]
    return solved


def as_one_year(sample: Sample) -> tuple[Sample, list[Note]]:
    """Advance each first area to a year before the end, by its environment's mean growth in area.

    Survival is then fitted as if to one year, and raised to the power 1/Δ.
    """
    area, rows = sample.scale.area_cm2(sample.size), sample.grew
    gains = ((sample.scale.area_cm2(sample.size_next) - area) / sample.years)[rows]
    counts = np.maximum(sample.count_by_environment(rows), 1)
    mean_gain = np.bincount(sample.environment[rows], gains, len(counts)) / counts
    advanced = area + mean_gain[sample.environment] * (sample.years - 1)
    vanished = advanced <= 0
    message = (
        "Rescaling gives every colony the same absolute gain, which distorts the small ones. On "
        "simulated censuses it moved λ by up to 0.1. The default, per_colony, does not."
    )
    if stuck := (vanished & sample.known).sum():
        message += f" Here it would leave {stuck} colonies no size, so they keep their first sizes."
    size = np.where(
        vanished | (sample.years == 1),
        sample.size,
        sample.scale.size(np.where(vanished, 1.0, advanced)),
    )
    rescaled = replace(sample, size=size, years=np.ones(len(sample)))
    return rescaled, [Note("intervals_rescaled", message)] if (sample.years != 1).any() else []
