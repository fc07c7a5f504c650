"""The colonies of a census, carried through their intervals many times over."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.population.colonies import Landed, OwnParams, stacked, states_of, step_states
from coralcast.population.draws import Draws
from coralcast.population.flows import Model

_COLONIES_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Replayed:
    """[replay, colony]: what is there at the next visit."""

    pieces: Array
    """0 for one that died, and 1 for one that is whole."""
    area_cm2: Array
    """Of all its pieces."""
    recruits: Array


def replay(
    model: Model, draws: Draws, taken: Integers, rows: pd.DataFrame, rng: np.random.Generator
) -> Iterator[Replayed]:
    """One replay for each of the draws `taken`, some at a time. Each row meets its own heat."""
    table = stacked([draws.values[name] for name in draws.values])
    first = pd.Index(list(draws.values)).get_indexer(pd.Index(rows["environment"])) * len(draws)
    at_once = max(_COLONIES_AT_ONCE // len(rows), 1)
    for own in np.split(taken, range(at_once, len(taken), at_once)):
        chosen = (own[:, None] + first).ravel()
        params = {name: values[chosen] for name, values in table.items()}
        if "dhw_max" in rows:
            params["dhw"] = np.tile(rows["dhw_max"].to_numpy(float), len(own))
        area_cm2, years = (
            np.tile(rows[name].to_numpy(float), len(own)) for name in ("area_cm2", "years")
        )
        found = _through(model, params, states_of(model, area_cm2, rng), years, rng)
        values = ~found.recruited, ~found.recruited * model.area_cm2[found.states], found.recruited
        totals = (np.bincount(found.origin, each, len(chosen)) for each in values)
        yield Replayed(*(each.reshape(len(own), -1).astype(float) for each in totals))


def _through(
    model: Model, params: dict[str, Array], states: Integers, years: Array, rng: np.random.Generator
) -> Landed:
    """A year at a time, and then what is left. All that grew from a recruit is a recruit."""
    now = Landed(states, np.arange(len(states)), np.zeros(len(states), dtype=bool))
    for done in range(int(np.ceil(years.max()))):
        shares = np.clip(years[now.origin] - done, 0.0, 1.0)
        step = step_states(model, OwnParams(params, now.origin), now.states, rng, shares)
        now = Landed(
            step.states, now.origin[step.origin], now.recruited[step.origin] | step.recruited
        )
    return now
