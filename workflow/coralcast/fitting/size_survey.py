"""Recruitment that is solved for: from a survey of sizes, or to give a stated λ."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import kolmogorov

from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.fitting.estimates import Estimates
from coralcast.fitting.parameters import SurveyFit, SurveyPoint
from coralcast.fitting.sample import Rows
from coralcast.intervals import HALF_CHI_SQUARE
from coralcast.ipm.eigen import Renewal, dominant
from coralcast.ipm.life_cycle import Model
from coralcast.notes import Note

# The search is over the log of what recruits add to λ.
_GRID = np.linspace(np.log(1e-6), np.log(10), 33)
_PROFILE_POINTS = 41
_POOR_FIT = 0.05

Likelihood = Callable[[float], SurveyPoint]


@dataclass(frozen=True, eq=False)
class Survey:
    """The surveyed colonies in a model's states, the early ones left out."""

    states: np.ndarray
    seen: Array
    """The share of each state that lies above the detection limit."""
    area_cm2: Array
    """Of the states."""

    @classmethod
    def of(cls, model: Model, area_cm2: Array, detection_cm2: float) -> "Survey":
        edges, scale = model.edges, model.stages[0].scale
        limit = scale.size(detection_cm2) if detection_cm2 else -np.inf
        states = np.searchsorted(edges[1:-1], scale.size(area_cm2), side="right")
        seen = np.clip((edges[1:] - limit) / np.diff(edges), 0.0, 1.0)
        if (mesh := model.stages[0]).within is not None:
            # A class with surveyed colonies is never wholly hidden.
            above = mesh.averaged((mesh.points >= limit).astype(float))
            seen = np.where(above > 0, above, seen)
        return cls(states, seen, model.area_cm2[: len(seen)])

    def counts(self, weights: Array | None = None) -> Array:
        return np.bincount(self.states, weights, len(self.seen)).astype(float)

    def expected(self, stable: Array) -> Array:
        """Each state's share of the colonies that a survey can see."""
        visible = stable[: len(self.seen)] * self.seen
        shares: Array = visible / (visible.sum() or 1.0)
        return shares

    def likelihood(self, renewal: Renewal, weights: Array) -> Likelihood:
        counts = self.counts(weights)
        through_early_stages = renewal.staying[:, len(self.seen) :].sum(axis=0).prod()

        @cache
        def at(log_gain: float) -> SurveyPoint:
            growth_rate = renewal.without_recruits.value + float(np.exp(log_gain))
            settlement, stable = renewal.at(growth_rate)
            shares, area_m2 = stable[: len(self.seen)], self.area_cm2 / 1e4
            recruits = settlement * through_early_stages * renewal.fecundity[: len(self.seen)]
            per_m2 = float(shares @ recruits / (shares @ area_m2))
            mean_per_m2 = float(shares @ (recruits / area_m2) / shares.sum())
            height = counts @ np.log(np.maximum(self.expected(stable), 1e-300))
            return SurveyPoint(settlement, growth_rate, per_m2, mean_per_m2, float(height))

        return at


def add_surveyed_settlement(found: Estimates, model: Model, rows: Rows) -> None:
    """The ψ whose stable sizes are the most likely to have given a survey's, for each draw.

    The survey is of normal years, and every environment takes its ψ.
    """
    detection_cm2 = found.model.recruitment.detection_cm2 or 0.0
    survey, first = Survey.of(model, rows.area_cm2, detection_cm2), renewal_of(found, model)
    if np.count_nonzero(survey.seen) < 2:
        raise InputError(
            "study key model.recruitment",
            "under two of the model's size classes reach above the detection limit, so the survey "
            "says nothing of recruitment.",
            "Lower the limit, or add classes above it.",
        )
    likelihood = survey.likelihood(first, rows.weights[0])
    start = int(np.argmax([likelihood(point).log_likelihood for point in _GRID]))
    peak = _peak(likelihood, start)
    settlements = [likelihood(peak).settlement]
    for draw in range(1, len(rows.weights)):
        renewal = Renewal.of(model, found.params(draw, found.normal), first)
        own = survey.likelihood(renewal, rows.weights[draw]) if renewal.can_renew else None
        settlements.append(own(_peak(own, start)).settlement if own else np.nan)
    found.add("recruitment.settlement", np.array(settlements)[:, None])
    if not found.full:
        found.survey = _describe(survey, first, likelihood, peak, detection_cm2)
        found.notes += _notes(found.survey, model, rows, found.inputs.words.unit)


def renewal_of(found: Estimates, model: Model) -> Renewal:
    """Of the estimate, in normal years."""
    renewal = Renewal.of(model, found.params(0, found.normal))
    if not renewal.can_renew:
        raise InputError(
            "study key model.recruitment",
            "no recruit lives to breed in this model, so no recruitment can change its λ.",
            "Check survival, growth, `early_stages` and `fecundity.from_cm2`.",
        )
    return renewal


def _peak(likelihood: Likelihood, at: int) -> float:
    """Uphill along the grid, and then between the neighbours of the highest point."""
    from scipy.optimize import minimize_scalar

    def depth(log_gain: float) -> float:
        return -likelihood(float(log_gain)).log_likelihood

    for step in (-1, 1):
        while 0 <= at + step < len(_GRID) and depth(_GRID[at + step]) < depth(_GRID[at]):
            at += step
    bounds = float(_GRID[max(at - 1, 0)]), float(_GRID[min(at + 1, len(_GRID) - 1)])
    return float(minimize_scalar(depth, bounds=bounds, options={"xatol": 1e-4}).x)


def _describe(
    survey: Survey, renewal: Renewal, likelihood: Likelihood, peak: float, detection_cm2: float
) -> SurveyFit:
    from scipy.optimize import brentq

    estimate = likelihood(peak)

    def where_it_falls(by: float, end: float) -> float | None:
        def above(log_gain: float) -> float:
            return likelihood(log_gain).log_likelihood - estimate.log_likelihood + by

        return float(brentq(above, peak, end)) if above(end) < 0 else None

    ends = float(_GRID[0]), float(_GRID[-1])
    lower, upper = (where_it_falls(HALF_CHI_SQUARE, end) for end in ends)
    first, last = (where_it_falls(4 * HALF_CHI_SQUARE, end) or end for end in ends)
    counts = survey.counts()
    expected = survey.expected(renewal.at(estimate.growth_rate)[1])
    distance = float(np.abs(np.cumsum(counts / counts.sum() - expected)).max())
    return SurveyFit(
        estimate=estimate,
        lower=None if lower is None else likelihood(lower),
        upper=None if upper is None else likelihood(upper),
        profile=tuple(map(likelihood, np.linspace(first, last, _PROFILE_POINTS).tolist())),
        colonies=len(survey.states),
        detection_cm2=detection_cm2,
        ks_statistic=distance,
        ks_p=float(kolmogorov(np.sqrt(len(survey.states)) * distance)),
    )


def _notes(fit: SurveyFit, model: Model, rows: Rows, unit: str) -> Iterator[Note]:
    message = (
        "Recruitment is the value that best explains the surveyed sizes, which takes the "
        "population to be closed and near its stable sizes."
    )
    yield Note("recruitment_from_sizes", message, "info")
    if fit.ks_p < _POOR_FIT:
        message = (
            f"The stable sizes fit the survey poorly (Kolmogorov–Smirnov D = "
            f"{fit.ks_statistic:.2f}, p = {fit.ks_p:.2g}). The population may be far from stable, "
            "small colonies missed, or the sizes in another unit, and then recruitment is wrong."
        )
        yield Note("survey_fits_poorly", message)
    for side, limit in {"lower": fit.lower, "upper": fit.upper}.items():
        if limit is None:
            message = (
                f"The size survey sets no {side} limit on recruitment. The estimate, and so λ, may "
                "be only where the search ended."
            )
            yield Note("survey_sets_no_limit", message)
    smallest, largest = ends = model.stages[0].scale.area_cm2(model.edges[[0, -1]])
    if beyond := int(((rows.area_cm2 < smallest) | (rows.area_cm2 > largest)).sum()):
        message = (
            f"The model's sizes, {span_in_words(ends, unit)}, miss {beyond:,} of the surveyed "
            "colonies. Those count in its first or last class."
        )
        yield Note("survey_beyond_mesh", message)


def add_calibrated_settlement(found: Estimates, model: Model, target: float) -> None:
    """The ψ that gives the `target` λ in normal years.

    Resamples keep the estimate's, so that their λ shows the doubt about the other rates.
    """
    renewal = renewal_of(found, model)
    if target <= (least := renewal.without_recruits.value):
        raise InputError(
            "study key model.recruitment.target_lambda",
            f"λ is {least:.4f} with no recruits at all, so no recruitment gives {target:g}.",
            "Choose a target above that, or change another rate.",
        )
    settlement = renewal.at(target)[0]
    found.add("recruitment.settlement", settlement, "calibrated")
    message = f"Recruitment is tuned to give λ = {target:g}, which is therefore no result."
    if before := found.model.recruitment.per_cm2:
        untuned = renewal.staying + before * np.outer(renewal.arriving, renewal.fecundity)
        message += (
            f" It is {settlement / before:.3g} times the {before:g} that the study gives, with "
            f"which λ would be {dominant(untuned)[0]:.3f}."
        )
    found.notes.append(Note("calibrated", message))


def span_in_words(ends: Array, unit: str) -> str:
    smallest, largest = (f"{end:,.0f}" if end >= 100 else f"{end:.3g}" for end in ends)
    return f"{smallest} to {largest} {unit}"
