"""Each term of a rate, with its standard error, interval and test.

A term is tested against the units in which its covariate varies:

- **Colonies.** The regression's own error, with t for a size and z for a chance or a count.
- **Plots or sites**, or other units that the study names. The error is the bias-reduced sandwich
  (CR2) over those, or the regression's own if that is larger, with t on Bell and McCaffrey's
  degrees of freedom. Where the rate has that very random effect, the error is the mixed model's.
- **Years.** Year effects add σ² × (how far they move the term)² to its variance, and the test
  averages over the posterior of σ. A rate with no year effects has the sandwich over years.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import fdtrc, gammaincinv, stdtr

from coralcast.arrays import Array, Integers
from coralcast.fitting.estimates import Estimates
from coralcast.fitting.glm import Normal, covariance, orthonormal
from coralcast.fitting.regression import Regression, fit_with_effects
from coralcast.fitting.sample import Sample
from coralcast.fitting.years import YearEffects, moved_by_intervals
from coralcast.intervals import LOWER
from coralcast.names import folded_header
from coralcast.study.census import NAMING_ROLES
from coralcast.study.formula import ENVIRONMENT, Covariate, Term

COLONIES, YEARS, SITES, PLOTS = "colonies", "years", "sites", "plots"

# Shares of a covariate's variance. Neither a mistyped cell nor a slope within a plot may turn the
# plots' colonies into replicates.
_NEARLY_ALL, _CLUMPED = 0.8, 0.1
_BY_CHANCE = 0.001
# Fewer units would cost a covariate that also varies within them all of its evidence.
_ENOUGH = 5
# Of a term's variance, the share that may rest on units that have no replicate.
_MOST_UNREPLICATED = 0.05
# Beyond the 97.5% point of t on one degree of freedom, so that no limit moves.
_MOST_WIDENING = 1000.0


@dataclass(frozen=True, eq=False)
class Units:
    """What a covariate belongs to."""

    name: str
    of_row: Integers


def units_of(header: str, role: str, cells: np.ndarray, sample: Sample) -> Units | None:
    """The largest units that hold nearly all of a covariate's variance; None for the colonies.

    Failing that, the smallest among which it is clearly clumped. A plot may change its treatment
    between years. A covariate that names some units is tested against the ones within them.
    """
    known = sample.known
    values = pd.Series(cells[known])

    def numbered(*keys: np.ndarray) -> Integers:
        groups = pd.DataFrame(dict(enumerate(keys))).groupby(list(range(len(keys))))
        return groups.ngroup().to_numpy().astype(np.int64)

    def count(groups: Integers) -> int:
        return len(np.unique(groups[known]))

    def share(groups: Integers) -> float:
        return _share_between(values, groups[known])

    years, visits = numbered(np.floor(sample.visit)), numbered(sample.site, sample.visit)
    sites, places = Units(SITES, sample.site), []
    if role not in ("site", "plot"):
        if share(years) >= _NEARLY_ALL:
            return Units(YEARS, years)
        if share(visits) >= _NEARLY_ALL:
            lasting = share(sample.site)
            is_lasting = lasting >= (_CLUMPED if count(sample.site) > 2 else _NEARLY_ALL)
            return sites if is_lasting or count(sample.site) >= _ENOUGH else Units(YEARS, visits)
        places.append(sites)
    for name, levels in sorted(sample.levels.items(), key=lambda each: each[0] != "plot"):
        is_a_name = role in NAMING_ROLES or folded_header(name) == folded_header(header)
        is_itself = is_a_name and count(levels) == values.nunique() and share(levels) == 1
        if count(sample.site) < count(numbered(sample.site, levels)) < count(sample.colony):
            places += [Units(PLOTS if name == "plot" else name, levels)] * (not is_itself)
    places.sort(key=lambda each: count(each.of_row))
    shares = {each: share(numbered(each.of_row, visits)) for each in places}
    whole = (each for each in places if shares[each] >= _NEARLY_ALL)
    clumped = (e for e in places[::-1] if shares[e] >= _CLUMPED and count(e.of_row) >= _ENOUGH)
    return next(chain(whole, clumped), None)


def _share_between(values: "pd.Series[Any]", groups: Integers) -> float:
    """The intraclass correlation; 0 unless an F test tells it from chance. Text is its dummies."""
    columns = (values.to_frame() if values.dtype == float else pd.get_dummies(values)).astype(float)
    columns -= columns.mean()
    means, rows, count = columns.groupby(groups).transform("mean"), len(values), len({*groups})
    total, within = (float(np.sum(each.to_numpy() ** 2)) for each in (columns, columns - means))
    if within <= 1e-12 * total:
        return 1.0
    ratio = (total - within) / max(count - 1, 1) / (within / (rows - count))
    is_clear = count > 1 and fdtrc(count - 1, rows - count, ratio) < _BY_CHANCE
    return 1 - within / (rows - count) / (total / (rows - 1)) if is_clear else 0.0


@dataclass(frozen=True, eq=False)
class Sandwich:
    """How some units differ, in coordinates in which the regression's own covariance is I."""

    root: Array
    """From the coefficients to those coordinates: the covariance is rootᵀ root."""
    leverage: Array
    """[unit, coefficient, coefficient]: each one's share of the information."""
    scores: Array
    """[unit, coefficient]"""

    @cached_property
    def _restoring(self) -> Array:
        """(I − leverage)^(−½): the fit has drawn each unit's residuals towards zero by that."""
        values, vectors = np.linalg.eigh(self.leverage)
        factors = np.where(values < 1 - 1e-8, np.maximum(1 - values, 1e-8) ** -0.5, 0.0)
        return np.asarray((vectors * factors[:, None]) @ vectors.swapaxes(1, 2))

    @cached_property
    def pulls(self) -> Array:
        """[unit, coefficient]: how far each one moves the fit."""
        return np.asarray(np.einsum("uij,uj->ui", self._restoring, self.scores))

    def variance(self, contrast: Array) -> float:
        return float(np.sum((self.pulls @ self.root @ contrast) ** 2))

    def freedom(self, contrast: Array) -> float:
        """Satterthwaite's degrees of freedom; NaN if the contrast rests on a single unit."""
        own = self.root @ contrast
        restored = self._restoring @ own
        through = np.einsum("uij,uj->ui", self.leverage, restored)
        alone, shared = np.sum(restored * through, axis=1), np.sum(through**2, axis=1)
        if (trace := np.sum(alone - shared)) < (1 - _MOST_UNREPLICATED) * own @ own:
            return np.nan
        squares = np.sum(alone**2 - 2 * alone * shared) + np.sum((through.T @ through) ** 2)
        return float(trace**2 / squares)

    def drawn(self, scores: Array, shares: Array, freedom: float, *, resampled: bool) -> Array:
        """[draw, coefficient]: what the units add to the doubt that the bootstrap has.

        `scores` are standard normal, [draw, unit], and `shares` uniform, [draw]. With the
        bootstrap's they give the sandwich's t. `resampled` is whether it drew these units.
        """
        variances, axes = np.linalg.eigh(self.pulls.T @ self.pulls)
        widening = np.minimum(freedom / 2 / gammaincinv(freedom / 2, shares), _MOST_WIDENING)
        lacking = widening[:, None] - (1.0 if resampled else 1 / np.maximum(variances, 1e-12))
        return np.asarray(
            (scores @ self.pulls @ axes * np.sqrt(lacking.clip(min=0.0))) @ axes.T @ self.root
        )


@dataclass(frozen=True, eq=False)
class Tested:
    """One fitted rate, ready to be tested."""

    found: Estimates
    regression: Regression
    years: YearEffects | None
    units: Mapping[str, Units | None]
    """Of each covariate, and of the environment."""

    def rows(self) -> Iterator[dict[str, float | str]]:
        """A row of `effects.csv` for each term."""
        observed, (coefficients, spread) = self.regression.observed, self._as_chosen
        for term, contrast in self.contrasts.items():
            estimate = observed.sign * float(contrast @ coefficients)
            estimate += observed.baseline_slope * (term == Term(size=1))
            variance, freedom = float(contrast @ spread @ contrast), self._residual_freedom
            units = self.units_of(term)
            if units and (sandwich := self.sandwich(units)):
                freedom = sandwich.freedom(contrast)
                if not self._has_random_effect(units):
                    variance = max(variance, sandwich.variance(contrast))
            yield {
                "rate": observed.rate,
                "term": term.name,
                "estimate": estimate,
                **_test(estimate, *self._with_years(variance, contrast), freedom),
                "tested_against": units.name if units else COLONIES,
                "df": freedom,
            }

    @cached_property
    def contrasts(self) -> dict[Term, Array]:
        """Each term as a sum of the free coefficients. An environment's is less normal's."""
        regression, environments = self.regression, self.found.sample.environments
        own = [name for name in environments if name not in regression.structure.borrowers]
        first = min(own or environments, key=lambda name: name != environments[self.found.normal])
        lines = dict(zip(environments, regression.contrasts, strict=True))
        every = dict(zip(regression.terms, lines[first], strict=True))
        for name in own:
            for term, difference in zip(regression.terms, lines[name] - lines[first], strict=True):
                covariates = (*term.covariates, Covariate(ENVIRONMENT, level=name))
                every[replace(term, covariates=covariates)] = difference
        return {term: contrast for term, contrast in every.items() if contrast.any()}

    def units_of(self, term: Term) -> Units | None:
        """For a product, the smallest units of its covariates. Year effects apply in any case."""
        every = [own for each in term.covariates if (own := self.units[each.header])]
        if not self.found.model.year_effects:
            every = [each for each in every if each.name != YEARS]
        return max(every, key=lambda own: (own.name != YEARS, own.of_row.max()), default=None)

    def sandwich(self, units: Units) -> Sandwich | None:
        """None where year effects take its place."""
        if units.name == YEARS and self.years:
            return None
        observed, design = self.regression.observed, self.regression.design
        family, response, eta = observed.family, self._response, design @ self._fixed
        dispersion = max(family.dispersion(eta, response, eta**0, design.shape[1]), 1e-300)
        weights, of_row = family.information(eta)[:, None] / dispersion, units.of_row[observed.rows]
        root = orthonormal(design * np.sqrt(weights))[1]
        whitened = design @ root.T
        weighted = whitened * weights
        slopes = family.derivatives(eta, response)[0] / dispersion
        each = [of_row == unit for unit in range(units.of_row.max() + 1)]
        return Sandwich(
            root,
            np.array([weighted[own].T @ whitened[own] for own in each]),
            np.array([slopes[own] @ whitened[own] for own in each]),
        )

    @cached_property
    def _fixed(self) -> Array:
        return np.asarray(self.regression.coefficients(self.found.weights[:1])[0][0])

    @property
    def _response(self) -> Array:
        return np.asarray(np.atleast_2d(self.regression.observed.response)[0])

    @property
    def _as_chosen(self) -> tuple[Array, Array]:
        """The coefficients and their covariance, with any random effects."""
        regression, found = self.regression, self.found
        if regression.structure.random_effects:
            mixed = fit_with_effects(regression, self._fixed, found.weights[0], found.units)[0]
            assert mixed is not None
            return mixed.coefficients, mixed.covariance
        family = regression.observed.family
        return self._fixed, covariance(regression.design, self._response, self._fixed, family)

    @property
    def _residual_freedom(self) -> float:
        regression = self.regression
        rows, terms = regression.design.shape
        is_least_squares = isinstance(regression.observed.family, Normal)
        return (
            rows - terms if is_least_squares and not regression.structure.random_effects else np.inf
        )

    def _has_random_effect(self, units: Units) -> bool:
        levels = self.found.sample.levels
        effects = self.regression.structure.random_effects
        return any(np.array_equal(levels[each.column], units.of_row) for each in effects)

    def _with_years(self, variance: float, contrast: Array) -> tuple[Array, Array]:
        """The variances that the term's error may have, and the chance of each."""
        if not self.years:
            return np.array([variance]), np.ones(1)
        fitted = self.regression.design @ self._fixed
        moves = moved_by_intervals(self.regression, fitted, self.years.intervals) @ contrast
        return variance + self.years.variances(moves).ravel(), self.years.posterior.ravel()


def _test(estimate: float, variances: Array, chances: Array, freedom: float) -> dict[str, float]:
    """Two-sided, for an error that is t with one of these variances."""
    if not (freedom > 0 and variances.min() > 0):
        return dict.fromkeys(["std_error", "lower", "upper", "p"], np.nan)

    def beyond(distance: float) -> float:
        return float(chances @ stdtr(freedom, -distance / np.sqrt(variances)))

    error = float(np.sqrt(chances @ variances))
    reach = error * brentq(lambda errors: beyond(errors * error) - LOWER, 0, 1e6)
    return {
        "std_error": error,
        "lower": estimate - reach,
        "upper": estimate + reach,
        "p": 2 * beyond(abs(estimate)),
    }
