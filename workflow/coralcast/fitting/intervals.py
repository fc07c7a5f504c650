"""Yearly rates from a census whose visits are several years apart.

Up to 18 months, each rate's own likelihood allows for the interval. Beyond that, colonies change
size on the way (`undo_compounding`), and recruits come and go unseen (`adjust_for_long_intervals`).
`as_one_year` is Cant et al.'s alternative, for intervals of up to 18 months.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from coralcast.arrays import Array, Mask
from coralcast.fitting.estimates import Estimates, too_few
from coralcast.fitting.reproduction import measured_recruits
from coralcast.fitting.sample import LONG_YEARS, Sample
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import Form, Model, life_cycle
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
    models = [
        life_cycle(replace(form, mesh=mesh, colonies=found.colonies(rows, {}))) for rows in own
    ]
    of_estimate = _solve_from_zero(_Problem(found, models, 0, unknowns).misfit, len(unknowns))
    found.notes.append(_note(solved=of_estimate is not None))
    if of_estimate is None:
        return
    for draw in range(len(found.weights)):
        problem = _Problem(found, models, draw, unknowns)
        shifts = _solve_from_zero(problem.misfit, len(unknowns)) if draw else of_estimate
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

    def __init__(
        self, found: Estimates, models: list[Model], draw: int, unknowns: list[Unknown]
    ) -> None:
        sample, weights, model = found.sample, found.weights[draw], models[0]
        self.models, self.model, self.unknowns = models, model, unknowns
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
            [_predict(*each) for each in zip(self.models, every, self.starts, strict=True)], axis=1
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


def _solve_from_zero(misfit_at: Callable[[Array], Array], unknowns: int) -> Array | None:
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
