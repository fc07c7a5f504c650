"""The life cycle, colony by colony: every event is drawn."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError
from coralcast.population.arrivals import LOST, Years
from coralcast.population.curves import FEWEST_PIECES, Curve, Params
from coralcast.population.flows import Flow, Model

_FEWEST = {"H": FEWEST_PIECES, "F": 0}
_MOST_OFFSPRING = 30_000_000


@dataclass(frozen=True, eq=False)
class Offspring:
    """The colonies after a step."""

    sizes: Array
    origin: Integers
    """The index of the colony that each is, or came from."""
    recruited: Mask


@dataclass(frozen=True, eq=False)
class Landed:
    """The same, in a model's states."""

    states: Integers
    origin: Integers
    recruited: Mask


@dataclass(frozen=True, eq=False)
class OwnParams(Mapping[str, Array]):
    """Parameters that differ among the colonies: each colony has one of the `rows` of `table`."""

    table: Mapping[str, Array]
    rows: Integers
    _taken: dict[str, Array] = field(default_factory=dict)

    def of(self, colonies: Integers) -> "OwnParams":
        return OwnParams(self.table, self.rows[colonies])

    def __getitem__(self, name: str) -> Array:
        if name not in self._taken:
            self._taken[name] = self.table[name][self.rows]
        return self._taken[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.table)

    def __len__(self) -> int:
        return len(self.table)


def stacked(batches: list[Params]) -> dict[str, Array]:
    """A `table` of the batches' draws, one after another. A missing multiplier is 1."""
    ones = [np.ones(np.size(each["recruitment.settlement"])) for each in batches]
    return {
        name: np.concatenate(
            [np.ravel(each.get(name, 1.0)) * one for each, one in zip(batches, ones, strict=True)]
        )
        for name in dict.fromkeys(name for each in batches for name in each)
    }


def step_colonies(
    model: Model, params: Params, sizes: Array, rng: np.random.Generator, years: float = 1.0
) -> Offspring:
    """One year, or the share `years` of one, with no mesh. The model must have one stage."""
    everyone = {model.stages[0].name: np.arange(len(sizes))}
    parts = [
        (flow.arrival.draw(params, sizes[origin], rng, years), *_traced(flow, origin))
        for flow, origin in _departures(
            model, lambda _: params, sizes, everyone, rng, np.broadcast_to(years, len(sizes))
        )
    ]
    return Offspring(*map(np.concatenate, zip(*parts, strict=True)))


def step_states(
    model: Model, params: OwnParams, states: Integers, rng: np.random.Generator, years: Years = 1.0
) -> Landed:
    """The same on the model's own states, so that the mean of many steps is the kernel."""
    sizes = np.concatenate([stage.sizes for stage in model.stages])[states]
    members = {
        stage.name: np.flatnonzero((states >= stage.first) & (states < stage.states.stop))
        for stage in model.stages
    }
    shares, parts = np.broadcast_to(years, len(states)), []
    for flow, origin in _departures(model, params.of, sizes, members, rng, shares):
        landed = flow.arrival.land(
            params.of(origin), sizes[origin], flow.target, rng, shares[origin]
        )
        parts.append((landed[landed != LOST], *_traced(flow, origin[landed != LOST])))
    return Landed(*map(np.concatenate, zip(*parts, strict=True)))


def states_of(model: Model, area_cm2: Array, rng: np.random.Generator) -> Integers:
    """A state for each colony, whose mean is what `Model.place` gives."""
    home = model.stage_of(area_cm2)
    return np.choose(home, [stage.about(area_cm2, rng) for stage in model.stages]).astype(np.int64)


def _departures(
    model: Model,
    params_of: Callable[[Integers], Params],
    sizes: Array,
    members: Mapping[str, Integers],
    rng: np.random.Generator,
    years: Array,
) -> Iterator[tuple[Flow, Integers]]:
    """Each flow, and the colony behind each of its arrivals. `members` are by stage."""
    # Flows that share an event share its outcome: a colony that died neither grows nor splits.
    happened: dict[tuple[str, Curve], Mask] = {}
    for flow in model.flows:
        own = members[flow.source.name]
        takes = np.ones(len(own), dtype=bool)
        for chance in flow.chances:
            if (key := (flow.source.name, chance.event)) not in happened:
                spared = (1 - chance.event(params_of(own), sizes[own])) ** years[own]
                happened[key] = rng.random(len(own)) >= spared
            takes &= happened[key] == chance.happens
        origin = own[takes]
        if flow.part != "P":
            mean = flow.count(params_of(origin), sizes[origin])
            mean = mean * years[origin] if flow.part == "F" else mean
            _refuse_a_flood(mean)
            origin = np.repeat(origin, _FEWEST[flow.part] + rng.poisson(mean - _FEWEST[flow.part]))
        yield flow, origin


def _refuse_a_flood(offspring: Array) -> None:
    if not offspring.sum() <= _MOST_OFFSPRING:
        cause = f"a colony leaves {offspring.mean():,.0f} offspring a year, too many to draw."
        raise InputError("study key model", cause, "Check its recruitment, or draw no colonies.")


def _traced(flow: Flow, origin: Integers) -> tuple[Integers, Mask]:
    return origin, np.full(len(origin), flow.part == "F")
