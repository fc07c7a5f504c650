"""Mixed models by maximum likelihood. This is the only module that knows of `glmm`."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from coralcast.arrays import Array, Integers
from coralcast.fitting.glm import Family, Logistic, Normal

_MOST_LINEARISATIONS = 25
_SETTLED = 1e-4


@dataclass(frozen=True, eq=False)
class Grouping:
    """A random intercept for each level, and perhaps a random slope on size."""

    levels: Integers
    sloped: bool = False


@dataclass(frozen=True, eq=False)
class MixedFit:
    coefficients: Array
    covariance: Array
    """Of the coefficients."""
    variances: Array
    """The 2 × 2 covariance of the random intercept and slope, summed over the groupings."""
    log_likelihood: float
    parameters: int


def fit_mixed(
    design: Array,
    response: Array,
    family: Family,
    groupings: Sequence[Grouping],
    sizes: Array,
    start: Array,
) -> MixedFit | None:
    """None if it does not converge. `start` is the fit without random effects.

    A random slope needs a design that spans the line on `sizes`.
    """
    # glmm wants a random slope's variable as a column of the design, and likes it centred.
    to_ours = np.eye(design.shape[1])
    if any(grouping.sloped for grouping in groupings):
        centred = np.linalg.lstsq(design, sizes - sizes.mean())[0]
        others = np.delete(
            to_ours, np.abs(centred * np.linalg.norm(design, axis=0)).argmax(), axis=1
        )
        to_ours = np.column_stack([centred, others])
    theirs = design @ to_ours
    if isinstance(family, Normal):
        weights = family.information(response)
        fit = _fit(theirs, response, groupings, "gaussian", reml=False, weights=weights)
    elif isinstance(family, Logistic):
        fit = _fit_logistic(theirs, response, family.years, groupings, design @ start)
    else:
        raise TypeError("random effects are for normal and logistic models")
    if fit is None:
        return None
    uncentre = np.array([[1, -sizes.mean()], [0, 1]])
    return replace(
        fit,
        coefficients=to_ours @ fit.coefficients,
        covariance=to_ours @ fit.covariance @ to_ours.T,
        variances=uncentre @ fit.variances @ uncentre.T,
    )


def _fit_logistic(
    design: Array, response: Array, years: Array | float, groupings: Sequence[Grouping], eta: Array
) -> MixedFit | None:
    """glmm has no link for a chance that holds for several years.

    So the interval's logit is linearised in the yearly one, η, until that settles. The random
    effects act on the interval's logit, and their variances are scaled back to a year's.
    """
    for _ in range(_MOST_LINEARISATIONS):
        about = np.clip(eta, -30, 30)
        log_yes = years * log_expit(about)
        no = -np.expm1(log_yes)
        slope = years * expit(-about) / no
        offset, scale = log_yes - np.log(no) - slope * about, slope.mean()
        fit = _fit(
            design * (slope / scale)[:, None], response, groupings, "binomial", offset=offset
        )
        if fit is None:
            return None
        before, eta = eta, design @ fit.coefficients / scale
        if np.all(years == 1) or np.abs(eta - before).max() < _SETTLED:
            return replace(
                fit,
                coefficients=fit.coefficients / scale,
                covariance=fit.covariance / scale**2,
                variances=fit.variances / scale**2,
            )
    return None


def _fit(
    design: Array, response: Array, groupings: Sequence[Grouping], family: str, **options: Any
) -> MixedFit | None:
    """A random slope is on the design's first column."""
    # It is an extra, which only a study with random effects needs.
    import glmm

    data: dict[str, Any] = {f"x{index}": column for index, column in enumerate(design.T)}
    terms = ["0", *data]
    for index, grouping in enumerate(groupings):
        data[f"g{index}"] = grouping.levels.astype(str)
        terms.append(f"(1{' + x0' * grouping.sloped} | g{index})")
    with warnings.catch_warnings():
        # A variance of zero is an answer, and failure shows in `converged`.
        warnings.simplefilter("ignore")
        formula = f"y ~ {' + '.join(terms)}"
        fit = glmm.fit({"y": response, **data}, formula, family, satterthwaite=False, **options)
    if not fit.converged or len(fit.varcorr) != len(groupings) or np.isnan(fit.beta).any():
        return None
    intercept, shared, slope = np.sum([(*packed, 0.0, 0.0)[:3] for packed in fit.varcorr], axis=0)
    variances = np.array([[intercept, shared], [shared, slope]])
    return MixedFit(np.array(fit.beta), np.array(fit.vcov), variances, fit.loglik, fit.df)
