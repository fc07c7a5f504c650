"""The change in each rate that gives a target λ, and the mark that it leaves on the sizes."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from coralcast.analyses.answers import Signatures
from coralcast.analyses.size_classes import SizeClasses
from coralcast.arrays import Array
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.population.analysis import Analysis, among_colonies
from coralcast.population.changes import growth_interval, multiplied
from coralcast.population.draws import Draws
from coralcast.population.kernel import build_kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.rates.fit import Fit
from coralcast.study.environments import LARGEST_FACTOR
from coralcast.study.signatures import SignatureSettings

RESAMPLES = 200
CENSUS = "census"
STABLE = "stable"

_NEAR = 1e-6
_HARMFUL = ("mortality", "storms")
_DOWN = np.linspace(1, 0, 21)
_UP = np.geomspace(1, LARGEST_FACTOR, 31)


def trace_signatures(
    fit: Fit, draws: Draws, sizes: pd.DataFrame, settings: SignatureSettings
) -> Signatures:
    """In normal years, from the stable sizes. `sizes` has the census's `year` and `area_cm2`."""
    model, params = life_cycle(fit.form), fit.parameters[NORMAL]
    usual, target = Analysis(build_kernel(model, params)), settings.target_lambda
    classes = SizeClasses.of(model, usual.stable_sizes)

    @cache
    def changed(rate: str, factor: float) -> Analysis:
        return Analysis(build_kernel(model, multiplied(params, {rate: factor})), near=usual)

    targets, responses, shares, means = [], [], [], []
    for rate in settings.rates:
        path = _UP if (usual.growth_rate < target) != (rate in _HARMFUL) else _DOWN
        factor, reached = _solve(partial(changed, rate), path, target)
        found, change = changed(rate, factor), partial(multiplied, factors={rate: factor})
        lower, upper = growth_interval(model, draws, NORMAL, change, RESAMPLES)
        targets.append(
            _point(rate, factor, found)
            | {"target": target, "reached": reached, "lower": lower, "upper": upper}
            | {"mean_before_cm2": usual.mean_area_cm2}
        )
        shown = (
            _DOWN if path is _DOWN else np.linspace(1, min(2 * factor - 1, path[-1]), len(_DOWN))
        )
        responses += [_point(rate, each, changed(rate, each)) for each in np.unique(shown).tolist()]

        years = _through_time(found, usual, max(settings.years, *settings.after_years, 0))
        states = {str(year): years[year] for year in settings.after_years}
        states[STABLE] = found.stable_sizes
        shares += [classes.of_states(own).assign(rate=rate, when=at) for at, own in states.items()]
        areas = np.array(years[: settings.years + 1]) @ model.area_cm2
        means.append(pd.DataFrame({"mean_cm2": areas}).reset_index(names="year").assign(rate=rate))
    for year, own in sizes.groupby("year") if len(sizes) else ():
        counted = classes.of_colonies(own["area_cm2"].to_numpy())
        shares.append(counted.assign(rate=CENSUS, when=str(year)))
    return Signatures(
        pd.DataFrame(targets),
        pd.DataFrame(responses),
        pd.concat(shares),
        pd.concat(means),
        tuple(_notes(targets)),
    )


def _solve(changed: Callable[[float], Analysis], path: Array, target: float) -> tuple[float, bool]:
    """The first factor along the path that gives the target; or else the one that comes nearest."""

    def miss(factor: float) -> float:
        return changed(float(factor)).growth_rate - target

    for before, after in pairwise(path.tolist()):
        only_in_the_limit = after == path[-1] and abs(miss(after)) < _NEAR
        if miss(before) * miss(after) <= 0 and not only_in_the_limit:
            return float(brentq(miss, before, after, xtol=1e-10)), True
    return float(min(path.tolist(), key=lambda factor: round(abs(miss(factor)), 9))), False


def _point(rate: str, factor: float, analysis: Analysis) -> dict[str, Any]:
    mean_cm2 = analysis.mean_area_cm2 if analysis.growth_rate else np.nan
    return {
        "rate": rate,
        "multiplier": factor,
        "lambda": analysis.growth_rate,
        "mean_cm2": mean_cm2,
    }


def _through_time(changed: Analysis, usual: Analysis, years: int) -> list[Array]:
    """The shares of the colonies in each state, from year 0."""
    kernel, vectors = changed.kernel, [usual.stable_sizes]
    for _ in range(years):
        following = kernel.K @ vectors[-1]
        vectors.append(following / (following.sum() or 1.0))
    return [among_colonies(vector, kernel.area_cm2) for vector in vectors]


def _notes(targets: list[dict[str, Any]]) -> Iterator[Note]:
    for row in (row for row in targets if not row["reached"]):
        yield Note(
            "target_out_of_reach",
            f"No multiplier on {row['rate']}, from 0 to {LARGEST_FACTOR:,g}, takes λ past "
            f"{row['target']:g}. The nearest is {row['lambda']:.4f}, at {row['multiplier']:,.4g} "
            f"times today's {row['rate']}, and the sizes there are shown.",
        )
