"""The life cycle, colony by colony: every event is drawn, and there is no mesh."""

from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array, Integers, Mask
from coralcast.population.curves import FEWEST_PIECES, Curve, Params
from coralcast.population.flows import Model

_FEWEST = {"P": 1, "H": FEWEST_PIECES, "F": 0}


@dataclass(frozen=True, eq=False)
class Offspring:
    """The colonies after a step."""

    sizes: Array
    origin: Integers
    """The index of the colony that each is, or came from."""
    recruited: Mask


def step_colonies(
    model: Model, params: Params, sizes: Array, rng: np.random.Generator, years: float = 1.0
) -> Offspring:
    """One year, or the share `years` of one, for a model whose only stage is the mesh."""
    # Flows that share an event share its outcome: a colony that died neither grows nor splits.
    happened: dict[Curve, Mask] = {}
    arrived, origins, recruited = [], [], []
    for flow in model.flows:
        takes = np.ones(len(sizes), dtype=bool)
        for chance in flow.chances:
            if chance.event not in happened:
                spared = (1 - chance.event(params, sizes)) ** years
                happened[chance.event] = rng.random(len(sizes)) >= spared
            takes &= happened[chance.event] == chance.happens
        mean = flow.count(params, sizes[takes]) * (years if flow.part == "F" else 1)
        fewest = _FEWEST[flow.part]
        origin = np.repeat(np.flatnonzero(takes), fewest + rng.poisson(mean - fewest))
        arrived.append(flow.arrival.draw(params, sizes[origin], rng, years))
        origins.append(origin)
        recruited.append(np.full(len(origin), flow.part == "F"))
    return Offspring(np.concatenate(arrived), np.concatenate(origins), np.concatenate(recruited))
