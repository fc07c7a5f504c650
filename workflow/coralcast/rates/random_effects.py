"""A rate's regression with its random effects, and the guard against degenerate fits."""

from dataclasses import replace

import numpy as np

from coralcast.arrays import Array, Integers
from coralcast.rates.lines import Regression
from coralcast.regression.families import Logistic, Normal
from coralcast.regression.mixed import Grouping, MixedFit, fit_mixed

# With an sd of 5 on the logit scale, over half of the levels are all but certain of their fate.
_LARGEST_LOGIT_SD = 5.0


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
        if effect.slope and regression.structure.shape == "constant":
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
