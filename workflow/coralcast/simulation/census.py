"""A census in the long layout, drawn colony by colony.

Time passes a year at a time, and then by what is left of the interval. Surveyors see only what is
there at a visit: every colony that grew from a recruit is a recruit to them, and the tag stays on
one of a colony's living pieces.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from coralcast.errors import InputError
from coralcast.population.colonies import Offspring, step_colonies
from coralcast.population.curves import Params
from coralcast.population.flows import Model
from coralcast.randomness import stream
from coralcast.simulation.truth import true_model
from coralcast.study.simulation import TrueGroup, Truth
from coralcast.transitions import snap_to_years

COLUMNS = ["colony", "taxon", "site", "plot", "date", "size", "fate", "parent"]

_MOST_COLONIES = 5_000_000
_DAYS_A_YEAR = 365.25


def simulate_census(truth: Truth) -> pd.DataFrame:
    """Every tag starts with `sim-`. Sizes are areas in cm²."""
    plots = _plots(truth)
    census = pd.concat(
        rows for name in truth.groups for rows in _visits_to_group(name, truth, plots)
    )
    return census[COLUMNS].reset_index(drop=True)


def _plots(truth: Truth) -> list[pd.DataFrame]:
    """For each visit, the plots in which colonies are tagged: the newest there are."""
    laid: dict[str, int] = {}
    newest: list[pd.DataFrame] = []
    for visit in truth.visits:
        rows = []
        for site, count in (visit.plots or ({} if newest else {"sim-reef": 1})).items():
            rows += [(site, laid.get(site, 0) + number + 1) for number in range(count)]
            laid[site] = rows[-1][1]
        newest.append(pd.DataFrame(rows, columns=["site", "plot"]) if rows else newest[-1])
    return newest


def _visits_to_group(name: str, truth: Truth, plots: list[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    group, rng = truth.groups[name], stream(truth.seed, "simulate", name)
    model, tags = true_model(group), _Tags(name)
    living = _tagged(name, group, 0, plots[0], tags, rng)
    yield _as_recorded(living, truth.visits[0].date)
    for index, (before, visit) in enumerate(pairwise(truth.visits), start=1):
        years = float(snap_to_years(np.array((visit.day - before.day).days / _DAYS_A_YEAR)))
        params = group.params(before.environment)
        found = _after(model, params, living["z"].to_numpy(), years, rng, name)
        dead = living.drop(index=pd.Index(found.origin[~found.recruited])).assign(
            z=np.nan, fate="dead", parent=""
        )
        new = _tagged(name, group, index, plots[index], tags, rng)
        living = pd.concat([_as_seen(living, found, tags), new], ignore_index=True)
        yield _as_recorded(pd.concat([living, dead]), visit.date)


class _Tags:
    def __init__(self, group: str) -> None:
        self._prefix, self._used = f"sim-{group}-", 0

    def take(self, count: int) -> list[str]:
        self._used += count
        return [f"{self._prefix}{number + 1}" for number in range(self._used - count, self._used)]


def _tagged(
    name: str,
    group: TrueGroup,
    visit: int,
    plots: pd.DataFrame,
    tags: _Tags,
    rng: np.random.Generator,
) -> pd.DataFrame:
    count = group.colonies[visit] if visit < len(group.colonies) else 0
    places = plots.iloc[rng.integers(len(plots), size=count)].reset_index(drop=True)
    return places.assign(
        colony=pd.Series(tags.take(count), dtype="str"),
        taxon=rng.choice(group.taxa or [name], count),
        z=rng.normal(group.sizes.mean, group.sizes.sd, count),
        fate="alive",
        parent="",
    )


def _after(
    model: Model,
    params: Params,
    sizes: np.ndarray,
    years: float,
    rng: np.random.Generator,
    name: str,
) -> Offspring:
    """The colonies at the interval's end, each traced to one at its start."""
    now = Offspring(sizes, np.arange(len(sizes)), np.zeros(len(sizes), dtype=bool))
    for share in filter(None, [*[1.0] * int(years), years % 1]):
        expected = sum(flow.expected(params, now.sizes).sum() for flow in model.flows)
        if not expected <= _MOST_COLONIES:
            cause = f"it would grow to over {_MOST_COLONIES:,} colonies, the limit."
            raise InputError(f"group {name}", cause, "Lower its recruitment or its colonies.")
        step = step_colonies(model, params, now.sizes, rng, share)
        now = Offspring(
            step.sizes, now.origin[step.origin], now.recruited[step.origin] | step.recruited
        )
    return now


def _as_seen(before: pd.DataFrame, found: Offspring, tags: _Tags) -> pd.DataFrame:
    seen = before.iloc[found.origin].reset_index(drop=True).assign(z=found.sizes)
    fragment = seen["colony"].where(~found.recruited).duplicated() & ~found.recruited
    seen["parent"] = seen["colony"].where(fragment, "")
    seen["fate"] = np.where(found.recruited, "recruit", "alive")
    new = fragment | found.recruited
    seen.loc[new, "colony"] = tags.take(int(new.sum()))
    return seen


def _as_recorded(colonies: pd.DataFrame, date: object) -> pd.DataFrame:
    """To five significant digits."""
    size = [float(f"{area:.5g}") for area in np.exp(colonies["z"])]
    return colonies.assign(date=str(date), size=size)
