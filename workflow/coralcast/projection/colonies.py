"""The projection's twin in whole colonies, in which every event is drawn.

`follow_colonies` reads the same flows as the kernel does, so the mean of many of its years is the
kernel. It serves the risk of extinction, hindcasts, residuals and simulated censuses.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError
from coralcast.ipm.distributions import LOST, Years
from coralcast.ipm.life_cycle import Flow, Model
from coralcast.ipm.mesh import Stage
from coralcast.ipm.perturbation import multiplied
from coralcast.ipm.rates import FEWEST_PIECES, Curve, Params, year_factor
from coralcast.projection.scenario import Lineage
from coralcast.randomness import stream

MOST_COLONIES = 1000
"""In the risk of extinction, a larger population has each colony stand for several."""

_FEWEST = {"H": FEWEST_PIECES, "F": 0}
_MOST_DRAWN = 30_000_000
_ROWS_AT_ONCE = 200

Limit = Callable[[Array, Integers], Array]
"""From the recruits that some parents would leave, and their origins, to those that they may."""


@dataclass(frozen=True, eq=False)
class Colonies:
    """Whole colonies, each traced to where it began."""

    at: NDArray[Any]
    """Each one's state in the model; or, with no mesh, its size."""
    origin: Integers
    """The number of the colony or the trajectory that it is, or came from."""
    recruited: Mask
    """Whether it, or a colony that it came from, was a recruit."""

    @classmethod
    def of(cls, at: NDArray[Any], origin: Integers | None = None) -> "Colonies":
        """By default, each is its own origin."""
        return cls(at, np.arange(len(at)) if origin is None else origin, np.zeros(len(at), bool))

    @classmethod
    def joined(cls, parts: Sequence["Colonies"]) -> "Colonies":
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in parts), strict=True)))

    def repeated(self, copies: Integers) -> "Colonies":
        return Colonies(*(np.repeat(each, copies) for each in vars(self).values()))


def follow_colonies(
    model: Model,
    params: Params,
    colonies: Colonies,
    years: Years,
    rng: np.random.Generator,
    *,
    on_mesh: bool = True,
    most: int = _MOST_DRAWN,
    limited: Limit = lambda means, _: means,
) -> Colonies:
    """The colonies that there are after so many years, with each one's fate drawn.

    Time passes a year at a time, and then by what is left. In the share s of a year, an event of
    yearly chance p has the chance 1 − (1 − p)^s, and recruits and growth take that share.

    `years` and each parameter are one number, or an array with a value for each origin. Without
    `on_mesh`, colonies keep their exact sizes, and the model must have one stage. More than `most`
    colonies are refused, unless the recruits are `limited`.
    """
    for done in range(int(np.ceil(np.max(years)))):
        left = _ByOrigin({"years": years}, colonies.origin)["years"] - done
        shares = np.broadcast_to(np.clip(left, 0.0, 1.0), len(colonies.at))
        arrivals = _one_year(model, params, colonies, shares, rng, on_mesh, most, limited)
        colonies = Colonies.joined(list(arrivals))
    return colonies


def states_of(model: Model, area_cm2: Array, rng: np.random.Generator) -> Integers:
    """A state for each colony, whose mean is what `Model.place` gives."""
    home = model.stage_of(area_cm2)
    return np.choose(home, [stage.about(area_cm2, rng) for stage in model.stages]).astype(np.int64)


def stacked(batches: Sequence[Params]) -> dict[str, Array]:
    """Each parameter's values in the batches, one after another. A missing multiplier is 1."""
    ones = [np.ones(np.size(each["recruitment.settlement"])) for each in batches]
    return {
        name: np.concatenate(
            [np.ravel(each.get(name, 1.0)) * one for each, one in zip(batches, ones, strict=True)]
        )
        for name in dict.fromkeys(name for each in batches for name in each)
    }


def _one_year(
    model: Model,
    params: Params,
    colonies: Colonies,
    shares: Array,
    rng: np.random.Generator,
    on_mesh: bool,
    most: int,
    limited: Limit,
) -> Iterator[Colonies]:
    """Those that arrive by each flow. Each colony has its own share of the year."""
    sizes, in_stage = colonies.at.astype(float), {}
    for stage in (*model.stages, *model.early):
        is_in = (colonies.at >= stage.first) & (colonies.at < stage.states.stop)
        own = in_stage[stage.name] = np.flatnonzero(is_in | (not on_mesh))
        if on_mesh:
            sizes[own] = stage.draw_sizes(colonies.at[own], rng)

    def of(some: Integers) -> tuple[Params, Array]:
        return _ByOrigin(params, colonies.origin[some]), sizes[some]

    # Flows that share an event share its outcome: a colony that died neither grows nor splits.
    happened: dict[tuple[str, Curve], Mask] = {}
    for flow in model.flows:
        own = in_stage[flow.source.name]
        takes = np.ones(len(own), dtype=bool)
        for chance in flow.chances:
            if (key := (flow.source.name, chance.event)) not in happened:
                happened[key] = rng.random(len(own)) >= (1 - chance.event(*of(own))) ** shares[own]
            takes &= happened[key] == chance.happens
        parents = own[takes]
        if flow.part != "P":
            means = flow.count(*of(parents))
            if flow.part == "F":
                means = limited(means * shares[parents], colonies.origin[parents])
            parents = np.repeat(parents, _offspring(flow, means, most - len(sizes), rng))
        if on_mesh:
            at: NDArray[Any] = flow.arrival.land(*of(parents), flow.target, rng, shares[parents])
            at, parents = at[at != LOST], parents[at != LOST]
            if "year.growth" in params and flow.part != "F" and flow.target is model.stages[0]:
                at = _resized(flow.target, at, of(parents)[0], shares[parents], rng)
        else:
            at = flow.arrival.draw(*of(parents), rng, shares[parents])
        yield Colonies(
            at, colonies.origin[parents], colonies.recruited[parents] | (flow.part == "F")
        )


def _resized(
    mesh: Stage, states: Integers, params: Params, shares: Array, rng: np.random.Generator
) -> Integers:
    """The survivors' states, once their areas have had their share of the year's effect."""
    factors = year_factor(params["year.growth"], params["year_sd.growth"]) ** shares
    area_cm2 = mesh.scale.area_cm2(mesh.draw_sizes(states, rng))
    return mesh.rounded(mesh.position(area_cm2 * factors), rng)


def in_year(params: Params, scores: Mapping[str, Array]) -> dict[str, Any]:
    """The parameters with one year's effects, from its standard score for each rate."""
    effects = {f"year.{rate}": own * params[f"year_sd.{rate}"] for rate, own in scores.items()}
    return {**params, **effects}


def _offspring(flow: Flow, means: Array, most: int, rng: np.random.Generator) -> Integers:
    """Recruits are Poisson, and so are the pieces beyond two."""
    if len(means) and not means.sum() <= most:
        cause = f"a colony leaves {means.mean():,.0f} offspring a year, too many to draw."
        raise InputError("study key model", cause, "Check its recruitment, or draw no colonies.")
    return _FEWEST[flow.part] + rng.poisson(np.maximum(means - _FEWEST[flow.part], 0.0))


@dataclass(frozen=True, eq=False)
class _ByOrigin(Mapping[str, Any]):
    """The parameters of some colonies. Only those that are read are looked up."""

    params: Params
    origin: Integers
    _read: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        if name not in self._read:
            value = self.params[name]
            self._read[name] = value[self.origin] if np.ndim(value) else value
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self.params

    def __iter__(self) -> Iterator[str]:
        return iter(self.params)

    def __len__(self) -> int:
        return len(self.params)


def when_gone(
    lineage: Lineage, trajectories: Integers, draws: Integers, crowding: Array, seed: int
) -> Mask:
    """Whether the lineage has no colony, nor a larva that will be one.

    The result is [trajectory, scenario, year], and each trajectory has one of `draws`. `crowding`
    has along a last axis each year's `room`, the share `kept`, the cover in cm² below which none is
    thinned, the larvae from other sites, and the factor on its own.
    """
    schedule = lineage.weather.schedule[trajectories].astype(np.int64)
    shape = (*schedule.shape[:2], len(lineage.years))
    draws = np.repeat(draws * bool(lineage.resamples), shape[1])
    table, will_settle = _parameters(lineage)
    rows = schedule.reshape(len(draws), -1) * (lineage.resamples + 1) + draws[:, None]
    crowding = np.broadcast_to(crowding, (*shape, 5)).reshape(len(draws), -1, 5)
    trajectory, scenario = np.indices(shape[:2]).reshape(2, -1)
    scores = lineage.year_scores(trajectories[trajectory], scenario)
    purpose = ("colonies" if lineage.planted is None else "outplants", *lineage.owner.name.parts)
    gone = np.empty((len(draws), shape[2]), dtype=bool)
    for first in range(0, len(draws), _ROWS_AT_ONCE):
        own = slice(first, first + _ROWS_AT_ONCE)
        sample = _Sample(lineage, draws[own], will_settle, stream(seed, *purpose, first))
        gone[own, 0] = sample.counts == 0
        for step in range(shape[2] - 1):
            params = {name: values[rows[own, step]] for name, values in table.items()}
            params = in_year(params, {rate: each[own, step] for rate, each in scores.items()})
            sample.step(step, params, crowding[own, step + 1])
            gone[own, step + 1] = sample.counts == 0
    return gone.reshape(shape)


def _parameters(lineage: Lineage) -> tuple[dict[str, Any], Array]:
    """Those of each kind of year and draw, in that order; and each state's chance to be a colony.

    Of a Poisson number of larvae, those that will settle are Poisson too, so no others are drawn.
    """
    rates, kinds = lineage.rates, lineage.weather.kinds
    table = stacked([rates.params(year, np.arange(len(rates.draws))) for year in kinds])
    will_settle, chance = np.ones(len(rates.model.area_cm2)), 1.0
    for stage in reversed(rates.model.early):
        lives = table[f"early_survival.{stage.name}"]
        will_settle[stage.first] = chance = chance * lives[0]
        lives[:] = 1.0
    return multiplied(table, {"recruitment": chance}), will_settle


class _Sample:
    """A lineage's colonies in many rows, each of which is one trajectory under one scenario.

    In a row with over `MOST_COLONIES`, each colony stands for 2, 4 or more.
    """

    def __init__(
        self, lineage: Lineage, draws: Integers, will_settle: Array, rng: np.random.Generator
    ) -> None:
        self._lineage, self._model, self._rng = lineage, lineage.rates.model, rng
        self._will_settle = will_settle[self._model.births.target.first]
        area_cm2 = lineage.start_cm2
        if lineage.starts_stable:
            used, which = np.unique(draws, return_inverse=True)
            vectors = lineage.starts(np.append(0, used))[1:][which] * will_settle
            totals = np.maximum(vectors.sum(axis=1), 1.0)
            self._stands_for = _stands_for(totals)
            shares = vectors / vectors.sum(axis=1, keepdims=True)
            counts = rng.multinomial(self._whole(totals / self._stands_for), shares)
            row, states = np.divmod(
                np.repeat(np.arange(counts.size), counts.ravel()), len(shares.T)
            )
        else:
            self._stands_for = _stands_for(np.full(len(draws), float(len(area_cm2))))
            luck = rng.random((len(draws), len(area_cm2)))
            row, colony = np.nonzero(luck < 1 / self._stands_for[:, None])
            states = states_of(self._model, area_cm2[colony], rng)
        self._colonies = Colonies.of(states, row)

    @property
    def counts(self) -> Integers:
        return np.bincount(self._colonies.origin, minlength=len(self._stands_for))

    def step(self, step: int, params: Params, crowding: Array) -> None:
        """One year, in the order that `project` has."""
        room, kept, spared_cm2, immigrants, retained = crowding.T
        factors = {"recruitment": room * retained, "growth": np.minimum(room, 1.0)}
        crowded = multiplied(params, factors)
        self._colonies = follow_colonies(self._model, crowded, self._colonies, 1.0, self._rng)
        planted = self._lineage.planted
        larvae = self._lineage.larvae + immigrants * self._will_settle
        coming = larvae * room if planted is None else np.full_like(room, planted[step])
        if coming.any():
            self._resize(np.maximum(self._stands_for, _stands_for(coming)))
            arrivals = self._arrivals(params, coming / self._stands_for)
            self._colonies = Colonies.joined([self._colonies, arrivals])
        if (kept < 1).any():
            self._thin(kept, spared_cm2)
        # A row near the limit is left alone, or it would be halved and doubled in turn.
        colonies = self.counts * self._stands_for
        self._resize(np.clip(self._stands_for, _stands_for(colonies), _stands_for(2 * colonies)))

    def _arrivals(self, params: Params, means: Array) -> Colonies:
        """A set number of outplants, or a Poisson number of larvae."""
        model, rng, rows = self._model, self._rng, np.arange(len(means))
        if self._lineage.planted is not None:
            row = np.repeat(rows, self._whole(means))
            area_cm2 = np.full(len(row), self._lineage.planted_cm2)
            return Colonies.of(states_of(model, area_cm2, rng), row)
        row, flow = np.repeat(rows, rng.poisson(means)), model.settling
        states = flow.arrival.land(
            _ByOrigin(params, row), np.zeros(len(row)), flow.target, rng, 1.0
        )
        return Colonies.of(states, row)

    def _thin(self, kept: Array, spared_cm2: Array) -> None:
        area_cm2 = self._model.area_cm2[self._colonies.at]
        cover_cm2 = np.bincount(self._colonies.origin, area_cm2, len(kept)) * self._stands_for
        spared = np.divide(spared_cm2, cover_cm2, out=np.zeros(len(kept)), where=cover_cm2 > 0)
        self._scale(np.minimum(np.maximum(kept, spared), 1.0))

    def _resize(self, stands_for: Array) -> None:
        self._scale(self._stands_for / stands_for)
        self._stands_for = stands_for

    def _scale(self, factors: Array) -> None:
        """Each row's colonies are copied or dropped by chance, to `factors` times their number."""
        if (factors != 1).any():
            self._colonies = self._colonies.repeated(self._whole(factors[self._colonies.origin]))

    def _whole(self, numbers: Array) -> Integers:
        """Rounded up or down by chance."""
        return np.floor(numbers + self._rng.random(len(numbers))).astype(np.int64)


def _stands_for(colonies: Array) -> Array:
    halvings = np.ceil(np.log2(np.maximum(colonies / MOST_COLONIES, 1.0)))
    return 2.0 ** np.minimum(halvings, 900)
