"""The change in each rate that gives a target λ, and the mark that it leaves on sizes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import Analysis, among_colonies
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import Model, life_cycle
from coralcast.ipm.perturbation import growth_interval
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.projection.actions import HARMFUL_RATES, solve
from coralcast.projection.scenario import Change
from coralcast.study.analyses import SignatureSettings
from coralcast.study.census import LARGEST_FACTOR

RESAMPLES = 200
CENSUS = "census"
STABLE = "stable"

_NEAR = 1e-6
_CLASSES, _PERCENTILE = 5, 0.9
_DOWN = np.linspace(1, 0, 21)
_UP = np.geomspace(1, LARGEST_FACTOR, 31)


@dataclass(frozen=True)
class Signatures:
    """A population's rows of the result tables that its frames are named for."""

    target_changes: pd.DataFrame
    rate_response: pd.DataFrame
    signature_sizes: pd.DataFrame
    signature_means: pd.DataFrame
    notes: tuple[Note, ...]


def trace_signatures(
    fit: Fit, draws: Draws, sizes: pd.DataFrame, settings: SignatureSettings
) -> Signatures:
    """Find the multiplier on each rate that gives the target λ, and follow the sizes after it.

    All years are normal, and the sizes start as the stable ones. `sizes` has the census's `year`
    and `area_cm2`, to set beside them.
    """
    model, params = life_cycle(fit.form), fit.parameters[NORMAL]
    usual, target = Analysis(build_kernel(model, params)), settings.target_lambda
    classes = SizeClasses.of(model, usual.stable_sizes)

    @lru_cache(maxsize=4)
    def changed(rate: str, factor: float) -> Analysis:
        return usual.of_similar(build_kernel(model, Change({rate: factor})(params)))

    targets, responses, shares, means = [], [], [], []
    for rate in settings.rates:
        path = _UP if (usual.growth_rate < target) != (rate in HARMFUL_RATES) else _DOWN
        factor, reached = _multiplier(partial(changed, rate), path, target)
        found, change = changed(rate, factor), Change({rate: factor})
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


def _multiplier(
    changed: Callable[[float], Analysis], path: Array, target: float
) -> tuple[float, bool]:
    """The first factor along the path that gives the target; or else the one that comes nearest."""
    sign = np.sign(target - changed(1.0).growth_rate)

    def miss(factor: float) -> float:
        return float(sign * (changed(factor).growth_rate - target))

    found = solve(miss, 0.0, path.tolist(), precision=1e-10)
    only_in_the_limit = (
        found is not None
        and abs(found - 1) > abs(path[-2] - 1)
        and abs(miss(float(path[-1]))) < _NEAR
    )
    if found is not None and not only_in_the_limit:
        return found, True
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


@dataclass(frozen=True, eq=False)
class SizeClasses:
    """Five classes of area: fifths of the range to the 90th percentile, the last without end."""

    model: Model
    edges_cm2: Array

    @classmethod
    def of(cls, model: Model, stable: Array) -> "SizeClasses":
        percentile = np.interp(_PERCENTILE, _below_edges(model, stable), model.edges)
        edges_cm2 = np.linspace(0, float(model.stages[0].scale.area_cm2(percentile)), _CLASSES + 1)
        return cls(model, np.append(edges_cm2[:-1], np.inf))

    def of_states(self, vector: Array) -> pd.DataFrame:
        """A state that straddles an edge is shared pro rata."""
        inner = self.model.stages[0].scale.size(self.edges_cm2[1:-1])
        below = _below_edges(self.model, vector)
        return self._table(np.diff([0, *np.interp(inner, self.model.edges, below), below[-1]]))

    def of_colonies(self, area_cm2: Array) -> pd.DataFrame:
        return self._table(np.histogram(area_cm2, self.edges_cm2)[0] / len(area_cm2))

    def _table(self, shares: Array) -> pd.DataFrame:
        edges = self.edges_cm2
        return pd.DataFrame({"from_cm2": edges[:-1], "to_cm2": edges[1:], "share": shares})


def _below_edges(model: Model, vector: Array) -> Array:
    """The share of the colonies below each edge of the model's states."""
    below = np.concatenate([[0.0], np.cumsum(vector[: len(model.edges) - 1])])
    shares: Array = below / (below[-1] or 1.0)
    return shares
