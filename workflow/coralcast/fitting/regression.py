"""A vital rate's regression: from its formula to its coefficients in each environment.

A rate's own formula is `size`, or the study's `model.terms`. The environment is one more category
in it, in one of the ways of `shaped`, and `choose` picks the way by AIC. The design matrix is built
once, and serves the estimate and its resamples, which are rows of weights.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import listed
from coralcast.fitting.glm import (
    Family,
    Fitted,
    Logistic,
    Normal,
    aliased,
    covariance,
    fit_weighted,
)
from coralcast.fitting.mixed import Grouping, MixedFit, fit_mixed
from coralcast.fitting.parameters import Candidate, Fit, Structure
from coralcast.fitting.sample import FEWEST_FOR_A_TERM, LONG_YEARS, Sample
from coralcast.notes import Note
from coralcast.study.formula import Formula, Term
from coralcast.study.model import (
    WITH_RANDOM_EFFECTS,
    FixedStructure,
    ModelSettings,
    RandomEffect,
    Shape,
)

LINE, _SQUARED, _ENVIRONMENT = map(Formula.parse, ("size", "size^2", "environment"))

# With an sd of 5 on the logit scale, over half of the levels are all but certain of their fate.
_LARGEST_LOGIT_SD = 5.0

Effects = tuple[RandomEffect, ...]


def shaped(own: Formula, shape: Shape, quadratic: bool) -> Formula:
    """A rate's whole formula.

    From `size`, the shapes give `1`, `size`, `environment + size` and `environment * size`. The
    environments share the coefficient of any other covariate.
    """
    own = own + _SQUARED if quadratic else own
    in_size = Formula.of(term for term in own.terms if term == Term(size=term.size))
    return {
        "constant": Formula.of(term for term in own.terms if not term.size),
        "one_line": own,
        "shared_slope": _ENVIRONMENT + own,
        "separate": _ENVIRONMENT * in_size + own,
    }[shape]


@dataclass(frozen=True, eq=False)
class Observations:
    """What one rate is fitted to."""

    rate: str
    sample: Sample
    rows: Mask
    response: Array
    """A value for each of the rows; or a row of them for each draw."""
    family: Family
    may_be_constant: bool = False
    evidence: Mask | None = None
    """The rows that count as observations, where those that are fitted are not independent."""
    must_differ: bool = False
    """Whether the responses of the environments are on different scales, and cannot be pooled."""
    sign: float = 1.0
    """−1 where the response says that the rate's event did not happen."""
    baseline_slope: float = 0.0
    """1 where the size now has been taken from the response."""
    formula: Formula = LINE
    """The rate's own, with a term for each level of a category."""

    @classmethod
    def of_event(
        cls, rate: str, sample: Sample, rows: Mask, happened: Mask, *, may_be_constant: bool
    ) -> "Observations":
        """In Δ years it happens with chance 1 − (1 − p)^Δ, so what is fitted is that it did not."""
        spared = (~happened[rows]).astype(float)
        return cls(
            rate, sample, rows, spared, Logistic(sample.years[rows]), may_be_constant, sign=-1.0
        )

    @property
    def counts(self) -> Integers:
        return self.sample.count_by_environment(
            self.rows if self.evidence is None else self.evidence
        )

    @property
    def thin(self) -> tuple[str, ...]:
        """The environments with too few observations for coefficients of their own."""
        counts = zip(self.sample.environments, self.counts, strict=True)
        return tuple(name for name, count in counts if count < FEWEST_FOR_A_TERM)

    def columns(self, terms: Sequence[Term]) -> Array:
        """[row, term]"""
        sizes, covariates = self.sample.size[self.rows], self.sample.covariates_in(self.rows)
        return np.column_stack(
            [term.value(covariates, sizes) * np.ones_like(sizes) for term in terms]
        )


@dataclass(frozen=True, eq=False)
class Regression:
    """Observations under one structure, less its random effects."""

    observed: Observations
    structure: Structure

    @cached_property
    def formula(self) -> Formula:
        return shaped(self.observed.formula, self.structure.shape, self.structure.quadratic)

    @cached_property
    def terms(self) -> list[Term]:
        """Those of one environment's line. It has a slope on size, if only one of zero."""
        every = LINE + Formula.of(
            replace(each, by_environment=False) for each in self.formula.terms
        )
        return sorted(every.terms, key=lambda term: (len(term.covariates), term.size))

    @cached_property
    def contrasts(self) -> Array:
        """[environment, term, coefficient]: how the free coefficients make each line.

        An environment that borrows takes the mean of the others' coefficients.
        """
        environments = self.observed.sample.environments
        owns = np.array([name not in self.structure.borrowers for name in environments])
        each = np.eye(len(environments))[:, owns]
        each[~owns] = 1 / max(owns.sum(), 1)
        shared, none = np.ones((len(environments), 1)), np.ones((len(environments), 0))

        def block(term: Term) -> Array:
            if replace(term, by_environment=True) in self.formula.terms:
                return each if owns.any() else shared
            return shared if term in self.formula.terms else none

        blocks = block_diag(*map(block, self.terms))
        return np.stack(np.split(blocks, len(self.terms)), axis=1).astype(float)

    @cached_property
    def design(self) -> Array:
        own = self.contrasts[self.observed.sample.environment[self.observed.rows]]
        design: Array = np.einsum("rtc,rt->rc", own, self.observed.columns(self.terms))
        return design

    def fit(self, weights: Array, *, firth: bool) -> Fitted:
        """`weights` has a column for every row of the sample."""
        observed = self.observed
        return fit_weighted(
            self.design, observed.response, weights[:, observed.rows], observed.family, firth=firth
        )

    def coefficients(self, weights: Array) -> tuple[Array, Mask]:
        """NaN where a draw has none; and the draws that needed a fallback."""
        fitted = self.fit(weights, firth=self.structure.firth)
        usable = fitted.converged | (fitted.identified & self.structure.firth)
        coefficients = np.where(usable[:, None], fitted.coefficients, np.nan)
        separated = fitted.identified & ~usable
        if separated.any() and isinstance(self.observed.family, Logistic):
            coefficients[separated] = self.fit(weights[separated], firth=True).coefficients
        return coefficients, ~fitted.converged

    def lines(self, coefficients: Array) -> Array:
        """[draw, environment, term]"""
        lines: Array = np.einsum("etc,dc->det", self.contrasts, coefficients)
        return lines

    def std_errors(self, covariance: Array) -> Array:
        """[environment, term]; NaN for a term that the structure lacks."""
        variances = np.einsum("etc,cd,etd->et", self.contrasts, covariance, self.contrasts)
        return np.where(self.contrasts.any(axis=2), np.sqrt(np.maximum(variances, 0.0)), np.nan)


@dataclass(frozen=True, eq=False)
class LineFits:
    """A rate's coefficients in each environment. Draw 0 is the estimate."""

    lines: Array
    """[draw, environment, term]; NaN where a draw cannot tell them."""
    variances: Array
    """[draw, 2, 2], of the random intercept and slope."""
    fell_back: Mask
    std_errors: Array
    """[environment, term]"""

    def centred_on(self, estimate: "LineFits") -> "LineFits":
        """The same scatter, about another estimate."""
        return LineFits(
            self.lines - self.lines[0] + estimate.lines[0],
            self.variances - self.variances[0] + estimate.variances[0],
            self.fell_back,
            estimate.std_errors,
        )


def fit_lines(regression: Regression, weights: Array, units: Integers) -> LineFits:
    """Fit each row of weights. A draw whose random effects are rejected does without them."""
    observed = regression.observed
    coefficients, fell_back = regression.coefficients(weights)
    response = np.atleast_2d(observed.response)[0]
    spread = covariance(regression.design, response, coefficients[0], observed.family)
    variances = np.zeros((len(weights), 2, 2))
    mixed = ~np.isnan(coefficients[:, 0]) & bool(regression.structure.random_effects)
    for draw in np.flatnonzero(mixed):
        fit, rejected = fit_with_effects(regression, coefficients[draw], weights[draw], units)
        if fit and not rejected:
            coefficients[draw], variances[draw] = fit.coefficients, fit.variances
            spread = spread if draw else fit.covariance
        else:
            fell_back[draw] = True
    return LineFits(
        regression.lines(coefficients), variances, fell_back, regression.std_errors(spread)
    )


def fit_with_effects(
    regression: Regression, start: Array, counts: Array, units: Integers
) -> tuple[MixedFit | None, str]:
    """The fit to a draw that takes each row of the sample `counts` times, and why it is rejected.

    A level that lies within one of the resampled `units` is a new level in each copy of that unit.
    """
    observed, sample = regression.observed, regression.observed.sample
    repeats = counts[observed.rows].astype(int)
    taken = np.repeat(np.arange(len(repeats)), repeats)
    copy = np.arange(len(taken)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    sizes = sample.size[observed.rows][taken]

    groupings = []
    for effect in regression.structure.random_effects:
        levels = sample.levels[effect.column][observed.rows]
        pairs = np.unique(levels * len(sample) + units[observed.rows])
        nested = len(pairs) == len(np.unique(levels))
        levels = levels[taken] + nested * copy * len(sample)
        if (distinct := len(np.unique(levels))) < 2:
            return None, f"{effect.column} has only one level"
        if distinct * (1 + effect.slope) >= len(taken):
            return None, f"{effect.column} has as many effects as there are observations"
        if effect.slope and Term(size=1) not in regression.formula.terms:
            return None, "a random slope needs a fixed one"
        groupings.append(Grouping(levels, effect.slope))

    family = observed.family
    if isinstance(family, Logistic):
        family = replace(family, years=np.broadcast_to(family.years, repeats.shape)[taken])
    elif isinstance(family, Normal):
        family = replace(family, precision=np.broadcast_to(family.precision, repeats.shape)[taken])
    fit = fit_mixed(
        regression.design[taken], observed.response[taken], family, groupings, sizes, start
    )
    if fit is None:
        return None, "it does not converge"
    ends = np.vander([sizes.min(), sizes.max()], 2, increasing=True)
    sd = np.sqrt(max(np.einsum("ei,ij,ej->e", ends, fit.variances, ends).max(), 0.0))
    if isinstance(family, Logistic) and sd > _LARGEST_LOGIT_SD:
        return fit, f"it is degenerate, with an sd of {sd:.3g} on the logit scale"
    return fit, ""


def estimable(observed: Observations, wanted: Formula) -> Formula:
    """The terms of a formula that the observations can bear, taken in their order.

    Each needs a few rows, and must differ from the environments and from the terms before it.
    """

    def unspanned(formula: Formula) -> int:
        structure = Structure("shared_slope", borrowers=observed.thin)
        return aliased(Regression(replace(observed, formula=formula), structure).design)

    kept = Formula.of(term for term in wanted.terms if term in LINE.terms)
    most = max(observed.rows.sum() // FEWEST_FOR_A_TERM, len(LINE.terms) + 1)
    for term in (each for each in wanted.terms if each not in LINE.terms):
        more = kept + Formula.of([term])
        if len(more.terms) <= most and unspanned(more) <= unspanned(kept):
            kept = more
    return kept


def choose(
    observed: Observations, model: ModelSettings
) -> tuple[Structure, list[Candidate], list[Note]]:
    """The structure with the lowest AIC, or in a tie the simpler; all those tried; and notes."""
    fixed: FixedStructure = getattr(model.structure, observed.rate)
    # A curve cannot be corrected for long intervals, so there it is used only if it is asked for.
    may_curve = observed.rate == "survival" and not (fixed.shape or model.terms.survival)
    may_curve = may_curve and bool(observed.sample.typical_years().max() <= LONG_YEARS)
    if fixed.quadratic == "auto" and not may_curve:
        fixed = fixed.model_copy(update={"quadratic": False})
    offered = model.random_effects if observed.rate in WITH_RANDOM_EFFECTS else ()
    tried = list(_candidates(observed, fixed, offered))
    notes = []
    for dropped, looser in _loosened(fixed):
        if all(each.rejected for each in tried):
            reasons = listed(dict.fromkeys(each.rejected for each in tried))
            message = (
                f"For {observed.rate}, the {dropped} that the study fixes cannot be fitted "
                f"({reasons or 'too few observations'}), and is not used."
            )
            notes.append(Note("structure_not_possible", message))
            tried += _candidates(observed, looser, offered)
    best = min((each for each in tried if not each.rejected), key=lambda each: round(each.aic, 6))
    if spurious := [each for each in tried if each.rejected and each.aic < best.aic]:
        worst = min(spurious, key=lambda each: each.aic)
        message = (
            f"For {observed.rate}, a random effect of {worst.structure.effects_in_words} has the "
            f"lowest AIC, but is rejected, as {worst.rejected}."
        )
        notes.append(Note("degenerate_random_effect", message))
    return best.structure, tried, notes


def _loosened(fixed: FixedStructure) -> Iterator[tuple[str, FixedStructure]]:
    """What is given up, a part at a time, until something can be fitted."""
    parts = {
        "random_effects": "set of random effects",
        "shape": "shape",
        "quadratic": "quadratic term",
    }
    for key, words in parts.items():
        if getattr(fixed, key) not in (None, False, (), "auto"):
            fixed = fixed.model_copy(update={key: False if key == "quadratic" else None})
            yield words, fixed


def resampled_as(rate: str, fit: Fit) -> Structure:
    """For survival and growth, the richest shape that was tried; for the rest, the chosen one.

    AIC often pools environments that do differ. Resamples of the pooled line would be too sure
    of it, and their intervals would miss the truth about one time in seven.
    """
    chosen = fit.structures[rate]
    alike = [
        each.structure
        for each in fit.candidates
        if each.rate == rate
        and not each.rejected
        and (each.structure == chosen or replace(each.structure, shape=chosen.shape) == chosen)
    ]
    return alike[-1] if rate in ("survival", "growth") else chosen


def _candidates(
    observed: Observations, fixed: FixedStructure, offered: Effects
) -> Iterator[Candidate]:
    effects = _subsets(offered) if fixed.random_effects is None else [fixed.random_effects]
    for quadratic in (False, True) if fixed.quadratic == "auto" else (fixed.quadratic,):
        for shape in _shapes(observed, fixed.model_copy(update={"quadratic": quadratic})):
            structure = Structure(shape, bool(quadratic), (), observed.thin)
            for each in _with_each(Regression(observed, structure), effects):
                # A curve that only parts the living from the dead tells nothing of their chances.
                if not (quadratic and fixed.quadratic == "auto" and each.structure.firth):
                    yield each


def _shapes(observed: Observations, fixed: FixedStructure) -> list[Shape]:
    """From the simplest to the richest."""
    counts = observed.counts
    own = counts[counts >= FEWEST_FOR_A_TERM]
    for_a_line = (2 + bool(fixed.quadratic)) * FEWEST_FOR_A_TERM
    may_be_constant = (
        observed.may_be_constant or fixed.shape == "constant"
    ) and not fixed.quadratic
    possible: dict[Shape, bool] = {
        "constant": may_be_constant,
        "one_line": counts.sum() >= for_a_line or not (observed.may_be_constant or fixed.quadratic),
        "shared_slope": len(own) > 1,
        "separate": len(own) > 1 and own.min() >= for_a_line,
    }
    if observed.must_differ and possible["shared_slope"]:
        possible["constant"] = possible["one_line"] = False
    # With one environment's worth of data, those two are one line.
    wanted = (
        "one_line" if len(own) < 2 and fixed.shape in ("shared_slope", "separate") else fixed.shape
    )
    shapes = [shape for shape in possible if possible[shape] and wanted in (None, shape)]
    # A study's own formula can make two shapes the same.
    formulas = (shaped(observed.formula, shape, bool(fixed.quadratic)) for shape in shapes)
    return list(
        {frozenset(own.terms): shape for own, shape in zip(formulas, shapes, strict=True)}.values()
    )


def _subsets(offered: Effects) -> list[Effects]:
    """Each is left out, or has an intercept, or where the study offers one, a slope too."""
    richest = {effect.column: effect for effect in sorted(offered, key=lambda effect: effect.slope)}
    options = [
        [(), (RandomEffect(column=column),), *[(effect,)] * effect.slope]
        for column, effect in richest.items()
    ]
    return sorted((sum(chosen, ()) for chosen in product(*options)), key=len)


def _with_each(regression: Regression, effects: Sequence[Effects]) -> Iterator[Candidate]:
    observed, ones = regression.observed, np.ones(len(regression.observed.sample))
    fitted = regression.fit(ones[None], firth=False)
    separated = not fitted.converged[0] and isinstance(observed.family, Logistic)
    if not (fitted.identified[0] and (fitted.converged[0] or separated)):
        return
    eta = regression.design @ fitted.coefficients[0]
    for chosen in effects:
        structure = replace(regression.structure, firth=separated, random_effects=chosen)
        candidate = Candidate(observed.rate, structure, len(eta))
        if not chosen:
            # Under separation this is the likelihood's limit, which AIC can still compare. Dropping
            # such a structure would hide the very heatwave that killed every colony.
            log_likelihood, dispersions = observed.family.log_likelihood(
                eta, observed.response.ravel(), np.ones_like(eta)
            )
            parameters = regression.design.shape[1] + dispersions
            yield replace(candidate, parameters=parameters, log_likelihood=log_likelihood)
        elif separated:
            yield replace(candidate, rejected="the data separate")
        else:
            mixed = Regression(observed, structure)
            fit, rejected = fit_with_effects(
                mixed, fitted.coefficients[0], ones, observed.sample.colony
            )
            if fit:
                candidate = replace(
                    candidate, parameters=fit.parameters, log_likelihood=fit.log_likelihood
                )
            yield replace(candidate, rejected=rejected)
