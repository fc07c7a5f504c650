"""Choosing a rate's structure by AIC, among those that its observations can bear."""

from dataclasses import replace

import numpy as np

from coralcast.rates.fit import Candidate, Shape, Structure
from coralcast.rates.lines import Observations, Regression
from coralcast.rates.sample import FEWEST_FOR_A_TERM
from coralcast.regression.families import Logistic


def candidates(observed: Observations) -> list[Candidate]:
    """From the simplest structure to the richest."""
    counts = observed.sample.count_by_environment(observed.rows)
    thin = counts < FEWEST_FOR_A_TERM
    borrowers = tuple(
        name for name, lacks in zip(observed.sample.environments, thin, strict=True) if lacks
    )

    shapes: list[Shape] = ["constant"] if observed.may_be_constant else []
    if not shapes or counts.sum() >= 2 * FEWEST_FOR_A_TERM:
        shapes.append("one_line")
    if (~thin).sum() > 1:
        shapes.append("shared_slope")
        if counts[~thin].min() >= 2 * FEWEST_FOR_A_TERM:
            shapes.append("separate")
    tried = [_try(observed, Structure(shape, borrowers)) for shape in shapes]
    return [candidate for candidate in tried if candidate]


def best(tried: list[Candidate]) -> Candidate:
    """The lowest AIC. A tie goes to the simpler."""
    return min(tried, key=lambda candidate: round(candidate.aic, 6))


def _try(observed: Observations, structure: Structure) -> Candidate | None:
    regression = Regression(observed, structure)
    fitted = regression.fit(np.ones((1, len(observed.sample))), firth=False)
    separated = not fitted.converged[0] and isinstance(observed.family, Logistic)
    if not (fitted.identified[0] and (fitted.converged[0] or separated)):
        return None
    # Under separation this is the likelihood's limit, which AIC can still compare. Dropping such
    # a structure would hide the very heatwave that killed every colony.
    eta = regression.design @ fitted.coefficients[0]
    log_likelihood, dispersions = observed.family.log_likelihood(
        eta, observed.response.ravel(), np.ones_like(eta)
    )
    return Candidate(
        rate=observed.rate,
        structure=replace(structure, firth=separated),
        observations=len(eta),
        parameters=fitted.coefficients.shape[1] + dispersions,
        log_likelihood=log_likelihood,
    )
