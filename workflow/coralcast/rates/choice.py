"""Choosing a rate's structure by AIC, among those that its observations can bear."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from coralcast.errors import listed
from coralcast.notes import Note
from coralcast.rates.fit import Candidate, Fit, Structure
from coralcast.rates.lines import Observations, Regression
from coralcast.rates.random_effects import fit_with_effects
from coralcast.rates.sample import FEWEST_FOR_A_TERM
from coralcast.regression.families import Logistic
from coralcast.study.model import ModelSettings
from coralcast.study.structure import WITH_RANDOM_EFFECTS, FixedStructure, RandomEffect, Shape

Effects = tuple[RandomEffect, ...]


def choose(
    observed: Observations, model: ModelSettings
) -> tuple[Structure, list[Candidate], list[Note]]:
    """The lowest AIC, with a tie going to the simpler; all that was tried; and what to flag."""
    fixed: FixedStructure = getattr(model.structure, observed.rate)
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
        if getattr(fixed, key):
            fixed = fixed.model_copy(update={key: getattr(FixedStructure(), key)})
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
    thin = observed.counts < FEWEST_FOR_A_TERM
    borrowers = tuple(
        name for name, lacks in zip(observed.sample.environments, thin, strict=True) if lacks
    )
    effects = _subsets(offered) if fixed.random_effects is None else [fixed.random_effects]
    for shape in _shapes(observed, fixed):
        yield from _with_each(
            Regression(observed, Structure(shape, fixed.quadratic, (), borrowers)), effects
        )


def _shapes(observed: Observations, fixed: FixedStructure) -> list[Shape]:
    """From the simplest to the richest."""
    counts = observed.counts
    own = counts[counts >= FEWEST_FOR_A_TERM]
    for_a_line = (2 + fixed.quadratic) * FEWEST_FOR_A_TERM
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
    return [shape for shape in possible if possible[shape] and wanted in (None, shape)]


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
