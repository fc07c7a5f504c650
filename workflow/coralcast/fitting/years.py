"""Years differ: how much, and what the few that were surveyed leave unknown.

Each year adds an effect u ~ N(0, sd²) to survival's logit, to growth in ln area, and to ln
recruitment. An interval has the mean of the effects of the years that it overlaps. Each sd has a
half-normal prior, so it can be told from one interval up; its posterior is worked out on a grid,
from the restricted likelihood of the intervals' departures from the fitted rate.

A fitted rate holds the mean effect of the years that happened to be surveyed. So each resample
draws an sd, draws effects for those years, and takes them back out, which gives a long-run rate.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.fitting.estimates import Estimates, too_few
from coralcast.fitting.glm import Family, Normal, Poisson, orthonormal
from coralcast.fitting.regression import Regression
from coralcast.fitting.reproduction import parent_years
from coralcast.fitting.sample import Sample
from coralcast.ipm import rates as curves
from coralcast.names import STRESS
from coralcast.notes import Note
from coralcast.randomness import stream, year_scores

PRIOR_SCALES = {"survival": 0.9, "growth": 0.16, "recruitment": 0.7}
"""Of the half-normal prior on each rate's sd. docs/verification.md sets them beside real reefs."""
WITHOUT_HEATWAVES = PRIOR_SCALES | {"survival": 0.7, "growth": 0.12}
"""The same where the census's heatwaves are fitted apart, and so are no part of a year's luck."""

# In units of the prior's scale. Far out, so that a cyclone among the years can overrule the prior.
SDS = (np.arange(300) + 0.5) / 40
# Of a year's variance, what pooled sites have in common.
_SHARED_BY_SITES = (1.0, 0.75, 0.5)
# The smaller sites of a vast census count as one, as the work grows with the cube of their number.
_MOST_SITES = 30
_NEWTON_STEPS = 15
# In units of the prior's scale.
_UNUSUAL = 2

Shift = Callable[[dict[str, Array], "Surveyed"], None]
"""Takes the surveyed years' effects out of a rate's parameters, which are [draw, environment]."""


@dataclass(frozen=True, eq=False)
class Intervals:
    """A census's intervals: one for each site, environment and season of the first visit."""

    of_row: Integers
    site: Integers
    environment: Integers
    years: Integers
    """Those that any overlaps. They start at the time of year when the visits usually are."""
    overlap: Array
    """[interval, year]: each year's share of the interval."""
    site_shares: Array
    """Of the census's rows."""

    @classmethod
    def of(cls, sample: Sample) -> "Intervals":
        by_size = np.argsort(np.argsort(-np.bincount(sample.site), kind="stable"))
        site = np.minimum(by_size[sample.site], _MOST_SITES)
        rows = pd.DataFrame({"site": site, "environment": sample.environment})
        season = np.angle(np.exp(2j * np.pi * sample.visit).mean()) / (2 * np.pi)
        season = round((season + 0.05) % 1 - 0.05, 9)
        rows = rows.assign(start=sample.visit - season, end=sample.visit_next - season)
        grouped = rows.groupby(["site", "environment", (4 * rows["start"]).round()])
        table = grouped[["start", "end"]].median().reset_index(["site", "environment"])
        start = table["start"].to_numpy()[:, None]
        end = np.maximum(table["end"].to_numpy()[:, None], start + 0.01)
        years = np.arange(int(np.floor(start.min())), int(np.ceil(end.max())) + 1)
        overlap = (np.minimum(end, years + 1) - np.maximum(start, years)).clip(min=0.0)
        return cls(
            grouped.ngroup().to_numpy().astype(np.int64),
            table["site"].to_numpy(np.int64),
            table["environment"].to_numpy(np.int64),
            years,
            overlap / overlap.sum(axis=1, keepdims=True),
            np.bincount(site) / len(site),
        )

    def __len__(self) -> int:
        return len(self.site)

    @cached_property
    def loadings(self) -> list[Array]:
        """[interval, score]: how standard scores make the effects, at each `_SHARED_BY_SITES`.

        The years' scores come first, and then each site's own in each of its years. An sd of 1 is
        that of the mean over the sites.
        """
        sites = np.eye(len(self.site_shares))[self.site]
        own = (sites[:, :, None] * self.overlap[:, None, :]).reshape(len(self), -1)
        own, evenness = own[:, own.any(axis=0)], np.sum(self.site_shares**2)
        return [
            np.hstack([np.sqrt(shared) * self.overlap, np.sqrt(1 - shared) * own])
            / np.sqrt(shared + (1 - shared) * evenness)
            for shared in _SHARED_BY_SITES[: 1 if len(self.site_shares) == 1 else None]
        ]


@dataclass(frozen=True, eq=False)
class _Evidence:
    """One rate's observations about its fit, on the scale of its year effects."""

    interval: Integers
    design: Array
    fitted: Array
    response: Array
    family: Family


@dataclass(frozen=True, eq=False)
class YearEffects:
    """What a census says of one rate's differences between years."""

    rate: str
    intervals: Intervals
    prior_scale: float
    posterior: Array
    """[share that sites have in common, sd]"""
    shift: Shift

    @property
    def sds(self) -> Array:
        return self.prior_scale * SDS

    @property
    def median(self) -> float:
        return float(self.sds[np.searchsorted(self.posterior.sum(axis=0).cumsum(), 0.5)])

    @property
    def notes(self) -> Iterator[Note]:
        if self.rate != "recruitment" and self.median > _UNUSUAL * self.prior_scale:
            yield Note(
                "years_differ_greatly",
                f"{self.rate.capitalize()} differs between years of one environment far more than "
                f"is usual (an sd of {self.median:.2g}), which widens every limit. See λ by "
                "interval: one may have met a storm or a heatwave, or be in the wrong environment.",
            )

    def variances(self, weights: Array) -> Array:
        """On the grid of the `posterior`: that of a weighted sum of the intervals' effects."""
        unit = [np.sum((weights @ each) ** 2) for each in self.intervals.loadings]
        return np.outer(unit, self.sds**2)

    def draw(self, count: int, seed: int, name: tuple[str, ...]) -> "Surveyed":
        """For the estimate, which has the posterior's median and no effects, and `count` more."""
        rng = stream(seed, "years", self.rate, *name)
        cells = rng.choice(self.posterior.size, count, p=self.posterior.ravel())
        shared, sd = np.divmod(cells, len(SDS))
        loadings, years = self.intervals.loadings, self.intervals.years
        scores = rng.standard_normal((count, loadings[0].shape[1]))
        scores[:, : len(years)] = year_scores(seed, f"surveyed {self.rate}", name, years, count)
        effects = self.sds[sd, None] * np.choose(shared[:, None], [scores @ m.T for m in loadings])
        return Surveyed(
            np.append(self.median, self.sds[sd]),
            np.vstack([np.zeros(len(self.intervals)), effects]),
            np.append(0, shared),
            loadings,
        )


@dataclass(frozen=True, eq=False)
class Surveyed:
    """What the surveyed years may have been like for one rate, in each of some draws."""

    sds: Array
    effects: Array
    """[draw, interval]"""
    shared: Integers
    """Which of the `loadings` each draw has."""
    loadings: list[Array]

    def of(self, draws: Integers) -> "Surveyed":
        return Surveyed(self.sds[draws], self.effects[draws], self.shared[draws], self.loadings)

    def variances(self, weights: Array) -> Array:
        """[draw, mean]: of means of the intervals' effects, with a row of `weights` for each."""
        unit = np.array([np.sum((weights @ each) ** 2, axis=1) for each in self.loadings])
        return np.asarray(self.sds[:, None] ** 2 * unit[self.shared])


def year_effects(found: Estimates) -> list[YearEffects]:
    """For each of the three rates that is fitted to the census. Given rates have none."""
    if not (found.model.year_effects and found.sample.known.any()):
        return []
    sample, intervals = found.sample, Intervals.of(found.sample)
    met = {sample.environments[at] for at in np.unique(sample.environment[sample.known])}
    scales = WITHOUT_HEATWAVES if STRESS in met or found.inputs.by_degree else PRIOR_SCALES
    return [
        YearEffects(
            rate, intervals, scales[rate], _posterior(evidence, intervals, scales[rate]), shift
        )
        for rate, evidence, shift in (*_of_lines(found, intervals), *_of_recruits(found, intervals))
    ]


def in_the_long_run(
    found: Estimates, drawn: dict[YearEffects, Surveyed], draws: Integers
) -> Estimates:
    """The same resamples, less the effects that `draws` of `YearEffects.draw` give their years."""
    values = {name: each.copy() for name, each in found.values.items()}
    for each, surveyed in drawn.items():
        each.shift(values, surveyed.of(draws))
        values[f"year_sd.{each.rate}"] = np.repeat(
            surveyed.sds[draws, None], len(found.sample.environments), axis=1
        )
    return replace(found, values=values)


def moved_by_intervals(regression: Regression, fitted: Array, intervals: Intervals) -> Array:
    """[interval, coefficient]: how far an effect of 1 in each interval moves the fit."""
    observed = regression.observed
    basis, to_design = orthonormal(regression.design)
    weighted = basis * observed.family.information(fitted)[:, None]
    unit = observed.sample.scale.per_log_area(fitted) if observed.rate == "growth" else fitted**0
    by_interval = _sums(intervals.of_row[observed.rows], weighted * unit[:, None], len(intervals))
    return by_interval @ np.linalg.pinv(basis.T @ weighted) @ to_design


def _of_lines(found: Estimates, intervals: Intervals) -> Iterator[tuple[str, _Evidence, Shift]]:
    sample = found.sample
    for rate in (each for each in PRIOR_SCALES if each in found.regressions):
        regression = found.regressions[rate]
        observed, design = regression.observed, regression.design
        fitted = design @ regression.coefficients(found.weights[:1])[0][0]
        interval = intervals.of_row[observed.rows]
        evidence = _Evidence(interval, design, fitted, observed.response, observed.family)
        if rate == "growth":
            unit = sample.scale.per_log_area(fitted)
            about = replace(observed, rate="growth_spread")
            log_sd = found.predicted(about)[0] if about.rate in found.regressions else None
            variance = (
                observed.family.dispersion(fitted, observed.response, unit**0, design.shape[1])
                if log_sd is None
                else np.exp(2 * log_sd)
            )
            precision = observed.family.information(fitted) * unit**2 / np.maximum(variance, 1e-6)
            response = (observed.response - fitted) / unit
            evidence = _Evidence(
                interval, design / unit[:, None], 0 * fitted, response, Normal(precision)
            )
        moves = regression.lines(moved_by_intervals(regression, fitted, intervals))
        names = [f"{rate}.{term.name}" for term in regression.terms]
        own = sample.environment[observed.rows]
        counts = np.bincount(own, minlength=len(sample.environments))
        usual = (np.bincount(own, fitted, len(counts)) + 1e-9 * fitted.mean()) / (counts + 1e-9)
        yield (
            rate,
            evidence,
            _line_shift(found, rate, dict(zip(names, moves.T, strict=True)), usual),
        )


def _line_shift(found: Estimates, rate: str, moves: dict[str, Array], usual: Array) -> Shift:
    """`moves` has an array of [environment, interval] for each coefficient, and `usual` each
    environment's mean of the fitted line."""
    sample, line = found.sample, curves.Line(rate)
    regression = found.regressions[rate]
    means = regression.observed.columns(regression.terms).mean(axis=0)

    def on_average(coefficients: dict[str, Array]) -> Array:
        """The line, over the census's sizes and covariates."""
        return np.tensordot(means, [*coefficients.values()], 1)

    weights = on_average(moves)
    weights = weights / np.maximum(np.abs(weights).sum(axis=1, keepdims=True), 1e-300)

    def shift(values: dict[str, Array], surveyed: Surveyed) -> None:
        changes = {name: -surveyed.effects @ each.T for name, each in moves.items()}
        # A few years show the median year, and only many show the mean over years.
        variances = surveyed.variances(weights)
        to_mean = variances / 2 * (sample.scale.per_log_area(usual) if rate == "growth" else 1)
        if rate == "survival":
            to_mean = to_mean_survival(usual + on_average(changes), np.sqrt(variances))
        changes[f"{rate}.intercept"] += to_mean
        values.update(curves.shifted(values, changes))
        if f"large.{rate}" in values:
            at_threshold = line(changes, np.asarray(sample.threshold))
            values[f"large.{rate}"] = curves.with_odds_times(values[f"large.{rate}"], at_threshold)

    return shift


def to_mean_survival(logits: Array, sds: Array) -> Array:
    """What the median year's logit gains, to be that of the mean survival over years."""
    # So far out, the gain no longer depends on the logit.
    logits = logits.clip(-300, 300)
    odds = np.exp((logits[..., None] + sds[..., None] * curves.NODES).clip(-600, 600))
    dying = 1 / (1 + odds)
    lives, dies = np.log((odds * dying) @ curves.WEIGHTS), np.log(dying @ curves.WEIGHTS)
    return np.asarray(lives - dies - logits)


def _of_recruits(found: Estimates, intervals: Intervals) -> Iterator[tuple[str, _Evidence, Shift]]:
    """An interval's recruits are Poisson, so one that has none is evidence too."""
    sample = found.sample
    is_counted = found.model.recruitment.method == "observed" and sample.recruited.any()
    if not is_counted or "recruitment" in found.regressions:
        return
    parents, fecundity = parent_years(found)
    exposure = np.bincount(intervals.of_row, fecundity[0] / sample.followed)
    counts = np.bincount(intervals.of_row, sample.recruited) * (exposure > 0)
    design = np.eye(len(sample.environments))[intervals.environment]
    expected = exposure * (design @ (counts @ design / np.maximum(exposure @ design, 1e-300)))
    seen = np.flatnonzero(expected)
    weights = np.where(too_few(found, parents), 1.0, design) * exposure[:, None]
    shares = weights / weights.sum(axis=0)

    def shift(values: dict[str, Array], surveyed: Surveyed) -> None:
        variances = surveyed.variances(np.eye(len(intervals)))
        values["recruitment.settlement"] /= np.exp(surveyed.effects - variances / 2) @ shares

    evidence = _Evidence(
        seen, design[seen], np.log(expected[seen]), counts[seen].astype(float), Poisson()
    )
    yield "recruitment", evidence, shift


def _posterior(evidence: _Evidence, intervals: Intervals, scale: float) -> Array:
    """On the grid. Each site has an intercept, so that place is not taken for year."""
    own, design, count = evidence.interval, orthonormal(evidence.design)[0], len(intervals)
    weights, weighted_residuals = _about_each_interval(evidence, count, scale)
    # The information on the intervals' effects, and its score, once the rate's terms are fitted.
    by_interval = _sums(own, design * weights[:, None], count)
    fitting = by_interval @ np.linalg.pinv(design.T @ (design * weights[:, None]), hermitian=True)
    total = np.bincount(own, weights, count)
    information = np.diag(total) - fitting @ by_interval.T
    score = np.bincount(own, weighted_residuals, count) - fitting @ (design.T @ weighted_residuals)
    # The same once the sites' intercepts are. The ridge is for those that the terms span already.
    sites = np.eye(len(intervals.site_shares))[intervals.site]
    ridge = 1e-8 * (1 + total.sum()) * np.eye(sites.shape[1])
    fitting = information @ sites @ np.linalg.inv(sites.T @ information @ sites + ridge)
    information, score = (each - fitting @ (sites.T @ each) for each in (information, score))

    variances, logs = (scale * SDS[:, None]) ** 2, []
    for loading in intervals.loadings:
        values, vectors = np.linalg.eigh(loading.T @ information @ loading)
        widening = 1 + variances * values.clip(min=0.0)
        squares = (vectors.T @ (loading.T @ score)) ** 2
        logs.append(np.sum(variances * squares / widening - np.log(widening), axis=1) / 2)
    heights = np.array(logs) - SDS**2 / 2
    posterior: Array = np.exp(heights - heights.max())
    return np.asarray(posterior / posterior.sum())


def _about_each_interval(evidence: _Evidence, count: int, scale: float) -> tuple[Array, Array]:
    """Each row's information, and that times its residual from the fit, on the link scale.

    The likelihood is taken as normal about each interval's own level, and not about the fit, which
    would understate a year far from the rest. The prior keeps a year with no death finite.
    """
    own, family, level = evidence.interval, evidence.family, np.zeros(count)
    for _ in range(_NEWTON_STEPS):
        eta, so_far = evidence.fitted + level[own], level[own]
        scores, weights = family.derivatives(eta, evidence.response)[0], family.information(eta)
        slope = np.bincount(own, scores, count) - level / scale**2
        level = level + (slope / (np.bincount(own, weights, count) + 1 / scale**2)).clip(-1, 1)
    return weights, weights * so_far + scores


def _sums(interval: Integers, columns: Array, count: int) -> Array:
    return np.column_stack([np.bincount(interval, each, count) for each in columns.T])
