"""A population's parameters while they are being fitted, for the estimate and its resamples."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import listed
from coralcast.fitting.glm import Gamma, Logistic
from coralcast.fitting.parameters import Candidate, Fit, Structure, SurveyFit
from coralcast.fitting.regression import (
    LINE,
    LineFits,
    Observations,
    Regression,
    choose,
    estimable,
    fit_lines,
    resampled_as,
)
from coralcast.fitting.sample import FEWEST_FOR_A_TERM, Rows, Sample
from coralcast.ipm.rates import Colonies, Line, Params
from coralcast.notes import Note
from coralcast.study.formula import DHW, Formula, Term
from coralcast.study.inputs import FitInputs
from coralcast.study.model import ModelSettings

EVERY_SIZE = (-np.inf, np.inf)
"""Where a given spread holds. In a model's form it becomes the ends of the mesh."""

_HEAT = Formula.parse(DHW)
_OF_EVERY_LINE = Formula.parse("size + size^2").terms
# The gamma likelihood has no room for a residual of exactly zero.
_SMALLEST_RESIDUAL = 1e-8
_HALVINGS = 40
_VARIANCES = {"variance": (0, 0), "covariance": (0, 1), "slope_variance": (1, 1)}


@dataclass(eq=False)
class Estimates:
    """What the steps of a fit fill in, with a value for each row of `weights`.

    Row 0 is all ones, and gives the estimate. Resamples take the structures chosen in `full`.
    """

    sample: Sample
    inputs: FitInputs
    weights: Array
    units: Integers
    """What was resampled: a number for each row's colony, or for its plot."""
    full: Fit | None = None
    tables: Mapping[str, Rows] = field(default_factory=dict)
    """Those beside the census, by the rate that each gives, with the same draws."""
    normal: int = 0
    """The index of the environment that normal years are, or are like."""
    values: dict[str, Array] = field(default_factory=dict)
    """`rate.term`: [draw, environment]."""
    std_errors: dict[str, Array] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)
    structures: dict[str, Structure] = field(default_factory=dict)
    regressions: dict[str, Regression] = field(default_factory=dict)
    """Of the rates that are fitted as lines."""
    growth_shape: str = "normal"
    terms: dict[str, tuple[Term, ...]] = field(default_factory=dict)
    """By rate, those beyond the intercept, size and size²."""
    candidates: list[Candidate] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    survey: SurveyFit | None = None
    fell_back: Mask = field(init=False)

    def __post_init__(self) -> None:
        self.fell_back = np.zeros(len(self.weights), dtype=bool)

    @property
    def model(self) -> ModelSettings:
        return self.inputs.model

    def add(
        self,
        name: str,
        values: ArrayLike,
        source: ArrayLike = "fitted",
        std_error: ArrayLike = np.nan,
    ) -> Array:
        """Where a resample cannot tell a parameter, it takes the estimate's, and is counted."""
        environments = self.sample.environments
        kept = np.broadcast_to(values, (len(self.weights), len(environments))).astype(float)
        untold = np.isnan(kept)
        self.fell_back |= untold.any(axis=1)
        kept = np.where(untold, kept[0], kept)
        self.values[name] = kept
        self.sources[name] = np.broadcast_to(source, len(environments)).tolist()
        self.std_errors[name] = np.broadcast_to(std_error, kept.shape)[0].astype(float)
        return kept

    def adjust(
        self, name: str, environment: int, values: ArrayLike, draws: int | slice = slice(None)
    ) -> None:
        """Replace what was fitted. Its standard error no longer holds."""
        self.values[name][draws, environment] = values
        self.sources[name][environment], self.std_errors[name][environment] = "adjusted", np.nan

    def params(self, draw: int, environment: int) -> Params:
        return {name: float(values[draw, environment]) for name, values in self.values.items()}

    def batch(self, environment: int) -> Params:
        return {name: values[:, environment, None] for name, values in self.values.items()}

    def line(self, rate: str) -> Line:
        """For parameters that come with each row's covariates."""
        return Line(rate, self.terms.get(rate, ()))

    def colonies(self, rows: Mask, at: Mapping[str, str]) -> tuple[Colonies, ...]:
        """The covariates that the fitted rates have: as `at` says, or else as in these rows."""
        headers = Formula.of(term for own in self.terms.values() for term in own).headers
        return self.sample.colonies(rows, headers, self.sample.chosen(at, headers))

    def add_given(self, rate: str, terms: Mapping[str, float]) -> None:
        for term, value in terms.items():
            self.add(f"{rate}.{term}", value, "given")

    def regress(self, observed: Observations) -> None:
        """Add a rate's coefficients: those that the study gives, or else those of its formula."""
        rate = observed.rate
        if given := self.model.given.line(rate):
            self.add_given(rate, given)
            return
        observed = self._with_formula(observed)
        regression = self.regressions[rate] = Regression(observed, self._structure(observed))
        fits = self._fit(regression)
        self.fell_back |= fits.fell_back
        borrows = [name in _borrowers(regression) for name in self.sample.environments]
        source = np.where(borrows, "borrowed", "fitted")
        for index, term in enumerate(regression.terms):
            baseline, errors = (
                observed.baseline_slope * (term == Term(size=1)),
                fits.std_errors[:, index],
            )
            values = observed.sign * fits.lines[..., index] + baseline
            self.add(
                f"{rate}.{term.name}", values, np.where(np.isnan(errors), "fixed", source), errors
            )
        if further := tuple(term for term in regression.terms if term not in _OF_EVERY_LINE):
            self.terms[rate] = further
        # Growth needs none: its spread is fitted about the fixed line, and so holds them already.
        if (effects := regression.structure.random_effects) and isinstance(
            observed.family, Logistic
        ):
            sloped = any(effect.slope for effect in effects)
            for name, (row, column) in list(_VARIANCES.items())[: 3 if sloped else 1]:
                self.add(f"{rate}.{name}", fits.variances[:, row, column, None])

    def predicted(self, observed: Observations) -> Array:
        """[draw, row]: a rate that has been added, on its link scale, at each row's covariates."""
        every = (*_OF_EVERY_LINE, *self.line(observed.rate).terms)
        terms = [term for term in every if f"{observed.rate}.{term.name}" in self.values]
        lines = np.stack([self.values[f"{observed.rate}.{term.name}"] for term in terms], axis=-1)
        own = lines[:, self.sample.environment[observed.rows]]
        predicted: Array = np.einsum("drt,rt->dr", own, observed.columns(terms))
        return predicted

    def residuals(self, observed: Observations) -> Array:
        """[draw, row]: a year's worth, for a rate that is a size.

        They are about the fixed line, and so hold the variance of any random effects.
        """
        seen = observed.response + observed.baseline_slope * self.sample.size[observed.rows]
        precision = observed.family.information(np.zeros(seen.shape))
        return (seen - self.predicted(observed)) * np.sqrt(precision)

    def borne(self, observed: Observations, wanted: Formula) -> Formula:
        """As much of a formula as the observations can bear, with a term for each level."""
        levels = self.sample.categories
        headers, wanted = wanted.headers, wanted.with_levels(levels)
        formula = estimable(observed, wanted)
        lacking = [term.name for term in wanted.terms if term not in formula.terms]
        lacking += [name for name in headers if name in levels and len(levels[name]) < 2]
        if lacking:
            message = (
                f"For {observed.rate}, the fit does without {listed(lacking)}: the colonies are "
                "too few, or do not vary in it apart from the environments and the other terms."
            )
            self.notes.append(Note("term_left_out", message))
        return formula

    def _with_formula(self, observed: Observations) -> Observations:
        """`size` or the study's own, with `dhw` in a fit by degree. Progression has growth's."""
        rate = "growth" if observed.rate == "progression" else observed.rate
        stated = self.model.terms.formulas.get(rate)
        wanted = stated or LINE
        if self.inputs.by_degree and rate in ("survival", "growth"):
            wanted = _HEAT + wanted
        elif DHW not in self.sample.covariates:
            wanted = Formula.of(
                each for each in wanted.terms if DHW not in Formula.of([each]).headers
            )
        formula = self.borne(observed, wanted)
        # Letting AIC pool them would shrink a mild heatwave's effect by a quarter or more.
        always_differs = observed.rate in ("survival", "growth") and (
            self.inputs.is_series or not getattr(self.model.structure, observed.rate).shape
        )
        bears_a_line = observed.counts.sum() >= len(LINE.terms) * FEWEST_FOR_A_TERM
        return replace(
            observed,
            formula=formula,
            may_be_constant=observed.may_be_constant and not (stated and bears_a_line),
            must_differ=observed.must_differ or always_differs,
        )

    def _fit(self, regression: Regression) -> LineFits:
        chosen, observed = regression.structure, regression.observed
        richest = resampled_as(observed.rate, self.full) if self.full else chosen
        if richest == chosen:
            return fit_lines(regression, self.weights, self.units)
        scatter = fit_lines(Regression(observed, richest), self.weights, self.units)
        return scatter.centred_on(fit_lines(regression, self.weights[:1], self.units))

    def _structure(self, observed: Observations) -> Structure:
        if self.full:
            return self.full.structures[observed.rate]
        structure, tried, notes = choose(observed, self.model)
        self.structures[observed.rate] = structure
        self.candidates += tried
        self.notes += [*notes, *_flags(Regression(observed, structure))]
        return structure


def _borrowers(regression: Regression) -> dict[str, int]:
    """The thin environments, with their counts. One that has all the data borrows from none."""
    counts = regression.observed.counts
    named = zip(regression.observed.sample.environments, counts.tolist(), strict=True)
    return {
        name: n for name, n in named if name in regression.structure.borrowers and n < counts.sum()
    }


def _flags(regression: Regression) -> Iterator[Note]:
    observed = regression.observed
    rate = observed.rate.replace("_", " ")
    # A spread has the observations of its line, which is flagged already.
    for environment, count in {} if rate.endswith("spread") else _borrowers(regression).items():
        message = (
            f"In {environment}, too few observations ({count}) bear on {rate}, which is borrowed "
            "from the other environments."
        )
        if rate in ("survival", "growth"):
            message += " So λ there is largely theirs."
        yield Note(
            "borrowed", message, "info" if rate.startswith("piece") else "warning", environment
        )
    if regression.structure.firth:
        causes = (
            "size, environment or a covariate"
            if observed.formula.headers
            else "size or environment"
        )
        cause = f"{causes} tells the outcome exactly"
        if np.ptp(observed.response) == 0:
            cause = "every colony had the same outcome"
        yield Note(
            "separation",
            f"For {rate}, {cause}, so Firth's correction was used. "
            "Resamples repeat that pattern, and the intervals are too narrow.",
        )


def spread_observations(about: Observations, residuals: Array) -> Observations:
    """√(π/2) × |residual|, whose mean is a normal's sd. A gamma GLM fits its logarithm to size."""
    response = np.sqrt(np.pi / 2) * np.maximum(np.abs(residuals), _SMALLEST_RESIDUAL)
    return Observations(
        f"{about.rate}_spread", about.sample, about.rows, response, Gamma(), True, about.evidence
    )


def totals(found: Estimates, rows: Mask, pooled: Mask, values: Array | float = 1.0) -> Array:
    """[draw, environment]: the sum over `rows`. A `pooled` environment takes every one's rows."""
    sample = found.sample
    member = np.eye(len(sample.environments))[sample.environment]
    member[:, pooled] = 1.0
    return (found.weights * np.where(rows, values, 0.0)) @ member


def too_few(found: Estimates, rows: Mask) -> Mask:
    """The environments that must be pooled with the others for a rate that rests on `rows`."""
    return found.sample.count_by_environment(rows) < FEWEST_FOR_A_TERM


def moments(found: Estimates, rows: Mask) -> tuple[Array, Array, Array]:
    """The mean, sd and skewness of the next size, [draw, 1], with the environments pooled."""
    sizes, weights = found.sample.size_next[rows], found.weights[:, rows]
    count = weights.sum(axis=1, keepdims=True)
    mean = ratio(weights @ sizes[:, None], count)
    second, third = (np.sum(weights * (sizes - mean) ** k, axis=1, keepdims=True) for k in (2, 3))
    second = np.where(second > 1e-18, second, np.nan)
    return mean, np.sqrt(ratio(second, count - 1)), np.sqrt(count) * third / second**1.5


def ratio(above: Array, below: Array) -> Array:
    """NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)


def bisected(is_beyond: Callable[[Array], Mask], draws: int, reach: float) -> Array:
    """For each draw, the number within ± `reach` at which `is_beyond` turns true."""
    low, high = np.full(draws, -reach), np.full(draws, reach)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        beyond = is_beyond(middle)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return np.asarray((low + high) / 2)
