"""The rates of one stress year, from long intervals that had normal years too.

Over an interval of Δ years of which k brought stress, the fit gives an average year. The stress
year is the one that, k times and with Δ − k normal years, does as much:

    survival        σ_stress^k × σ_normal^(Δ − k) = σ_average^Δ, summed over the colonies
    growth, ψ       k × stress + (Δ − k) × normal = Δ × average

Slopes on size, and the other rates, stay the average year's.
"""

import numpy as np

from coralcast.arrays import Array, Integers, Mask
from coralcast.fitting.estimates import Estimates, bisected, too_few
from coralcast.fitting.reproduction import parent_years
from coralcast.fitting.sample import Sample
from coralcast.ipm import rates as curves
from coralcast.ipm.rates import Params
from coralcast.names import STRESS
from coralcast.notes import Note

_MOST_COLONIES = 40
_LARGEST_SHIFT = 8.0
# As where only a few colonies were missed, and so span a normal year too.
_AS_GOOD_AS_ALL = 0.97


def separate_heatwaves(found: Estimates) -> None:
    """Replace the stress environment's average year, if its intervals had normal years too."""
    sample = found.sample
    if STRESS not in sample.environments or (sample.stress_share == 1).all():
        return
    stress = sample.environments.index(STRESS)
    rows = np.flatnonzero(sample.known & (sample.environment == stress))
    if not len(rows) or stress == found.normal:
        return
    share = float(np.average(sample.stress_share[rows], weights=sample.years[rows]))
    if share > _AS_GOOD_AS_ALL:
        return
    average, normal = found.batch(stress), found.batch(found.normal)

    def is_seen_in_both(evidence: Mask) -> bool:
        """Where either borrows a rate, their difference in it is no heatwave's."""
        return not too_few(found, evidence)[[stress, found.normal]].any()

    some = _spread_over_sizes(sample, rows[~sample.large[rows]])
    covariates = {header: cells[some] for header, cells in sample.covariates.items()}
    average, normal = {**average, **covariates}, {**normal, **covariates}

    changed = {}
    if "survival" in found.regressions and is_seen_in_both(sample.known & ~sample.large):
        changed["survival.intercept"] = _survival_intercept(found, average, normal, some)
    if "growth" in found.regressions and is_seen_in_both(sample.grew):
        line, sizes = found.line("growth"), sample.size[some]
        gap = np.mean(line(average, sizes) - line(normal, sizes), axis=1, keepdims=True)
        changed["growth.intercept"] = average["growth.intercept"] + (1 / share - 1) * gap
    if found.model.recruitment.method == "observed" and is_seen_in_both(parent_years(found)[0]):
        name = "recruitment.settlement"
        changed[name] = np.maximum(normal[name] + (average[name] - normal[name]) / share, 0.0)
    if (name := "large.survival") in average and is_seen_in_both(sample.known & sample.large):
        changed[name] = np.minimum(normal[name] * (average[name] / normal[name]) ** (1 / share), 1)
    for name, values in changed.items():
        is_lent = found.sources[name][stress] == "borrowed"
        found.adjust(name, stress, values[:, 0])
        if is_lent:
            found.sources[name][stress] = "borrowed"
    if changed:
        message = (
            "Intervals of stress that are over 18 months long are taken to have had normal years "
            f"too, so that {share:.0%} of the time brought stress. The rates are those of one "
            "stress year. If more years did, list them all under environments.stress.years."
        )
        found.notes.append(Note("long_stress_interval", message, "info", STRESS))


def _spread_over_sizes(sample: Sample, rows: Integers) -> Integers:
    """A few of the rows, at even quantiles of size, which stand for them all."""
    places = (np.arange(_MOST_COLONIES) + 0.5) / _MOST_COLONIES * len(rows)
    return rows[np.argsort(sample.size[rows])][places.astype(int)] if len(rows) else rows


def _survival_intercept(found: Estimates, average: Params, normal: Params, rows: Integers) -> Array:
    sample, dies = found.sample, curves.death(curves.logistic(found.line("survival")))
    sizes, years = sample.size[rows], sample.years[rows]
    hot_years = years * sample.stress_share[rows]
    survivors = np.sum((1 - dies(average, sizes)) ** years, axis=1)
    through_the_rest = (1 - dies(normal, sizes)) ** (years - hot_years)

    def too_many_live(shift: Array) -> Mask:
        moved = {**average, "survival.intercept": average["survival.intercept"] + shift[:, None]}
        alive = (1 - dies(moved, sizes)) ** hot_years * through_the_rest
        return np.asarray(alive.sum(axis=1) > survivors)

    shift = bisected(too_many_live, len(survivors), _LARGEST_SHIFT)
    return np.asarray(average["survival.intercept"] + shift[:, None])
