"""A projection: population vectors, carried from year to year.

A population is a vector n of the colonies in each state. One year takes it to

    n′ = kept × [G (P + H) s n + room × (r F s n + larvae) + outplants]

1. The year's kind (normal or stress, its heat, any changed rates) and the trajectory's resample
   give the kernel: P for survival and growth, H for fission, and F for recruitment.
2. The year is also better or worse than most of its kind. s scales each state's survival, G the
   area of every survivor, and r the recruits. Over many years each changes nothing on average.
3. On a substrate, `room` is the free space now ÷ that at the last census. It scales the recruits
   that settle, and in P, up to 1, each colony's expected gain in area.
4. Outplants are added. Between connected sites, F takes in the larvae of the others.
5. If the community would then pass its substrate or its ceiling, only a share of each population
   that gained is `kept`.

With no year effects, no limit on space, and no larvae or outplants, a year is n′ = K n.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from coralcast.arrays import Array, Integers
from coralcast.errors import InputError
from coralcast.ipm import rates as curves
from coralcast.ipm.kernel import each_matrix
from coralcast.ipm.long_run import MARGINS
from coralcast.ipm.perturbation import multiplied
from coralcast.names import PopulationName
from coralcast.projection.colonies import when_gone
from coralcast.projection.connectivity import fecundity_and_settlement
from coralcast.projection.drivers import Schedule
from coralcast.projection.scenario import COLONIES, COVER, SIZE_CLASSES, Level, Lineage, Scenario
from coralcast.projection.space import Space
from coralcast.projection.trajectories import Trajectories, assemblage

YEARS_HELD = 5
"""A population counts as at the ceiling for so many years from when that last held it down."""

# Shares this small count for nothing, and as denormal numbers they would slow every product.
_NEGLIGIBLE = 1e-150
# Rescaling this often keeps a century of decline or of growth within the range of a float.
_STEPS_BETWEEN_RESCALING = 6
# With more rows than these to a kernel, one product for all of them is quicker.
_MOST_ROWS_ONE_BY_ONE, _MOST_CLOSED_ROWS_ONE_BY_ONE = 8, 24
# Crowded growth is interpolated between kernels at these shares of the gain in area.
_GAINS = np.linspace(0, 1, 4)
# Enough rows at once to spread the cost of each call, and few enough for the processor's cache.
_MOST_TRAJECTORIES, _MOST_BYTES = 64, 200e6
_CELLS_AT_ONCE, _STATES_AT_ONCE, _CELLS_GATHERED = 16 * 200**2, 64 * 200, 40_000
_MOST_BYTES_OF_A_SYSTEM = 800e6
_ROOM, _KEPT, _IMMIGRANTS, _UNCROWDED = range(SIZE_CLASSES.stop, SIZE_CLASSES.stop + 4)
"""These follow a lineage's measures."""


def project(
    scenario: Scenario, trajectories: Integers | None = None, *, uncrowded: bool = True
) -> dict[PopulationName, Trajectories]:
    """Project each population that ever has a colony, under every climate scenario.

    Each trajectory has its own weather and, unless `resample` is off, its own resample of the vital
    rates. `trajectories` are the numbers of those to project, by default all. `uncrowded` is
    whether to project them with no limit on space too, as λₛ needs. With `whole_colonies`, each is
    followed colony by colony too, in the space that the vectors leave.
    """
    settings, lineages = scenario.settings, list(scenario.lineages())
    if trajectories is None:
        trajectories = np.arange(settings.trajectories)
    parts: dict[PopulationName, list[Trajectories]] = {}
    habitat = _Habitat.of(scenario, lineages)
    # With no limit on space and no larvae between sites, no lineage bears on another.
    for together in [lineages] if habitat else [[each] for each in lineages]:
        resamples = max(each.resamples for each in together) * settings.resample
        draws = 1 + trajectories % resamples if resamples else 0 * trajectories
        found = _under_draws(together, habitat, trajectories, draws, uncrowded)
        for at, (lineage, logs) in enumerate(zip(together, found, strict=True)):
            space, gone = scenario.sites[lineage.owner.name.at].space, None
            if settings.whole_colonies:
                crowding = habitat.crowding(at, logs) if habitat else np.array([1.0, 1, 0, 0, 1])
                gone = when_gone(lineage, trajectories, draws, crowding, settings.seed)
            own = Trajectories(
                lineage.weather.scenarios,
                lineage.years,
                logs[..., COLONIES],
                logs[..., COVER],
                logs[..., _UNCROWDED if habitat else COLONIES] if uncrowded else None,
                _lately(logs[..., _KEPT] < 0) if space and not space.is_substrate else None,
                gone,
                logs[..., SIZE_CLASSES],
            )
            parts.setdefault(lineage.owner.name, []).append(own)
    return {name: assemblage(own) for name, own in parts.items()}


@dataclass(frozen=True, eq=False)
class _Habitat:
    """What ties some lineages together. They go by their numbers."""

    spaces: Sequence[tuple[Space, list[int]]]
    """Each with those that share it."""
    transfer: Array | None
    """[source, sink], between connected sites."""

    @classmethod
    def of(cls, scenario: Scenario, lineages: Sequence[Lineage]) -> "_Habitat | None":
        if len({each.weather.scenarios for each in lineages}) > 1 and scenario.connectivity:
            raise InputError(
                f"{scenario.study_label}, key projection.connectivity",
                "the sites share their larvae, and their climates have different scenarios.",
                "Give every site the same ones.",
            )
        at_sites: dict[Level, list[int]] = {}
        for number, lineage in enumerate(lineages):
            at_sites.setdefault(lineage.owner.name.at, []).append(number)
        spaces = [(own, at_sites[at]) for at in at_sites if (own := scenario.sites[at].space)]
        transfer = scenario.connectivity.among_lineages(lineages) if scenario.connectivity else None
        return cls(spaces, transfer) if lineages and (spaces or transfer is not None) else None

    def crowding(self, number: int, logs: Array) -> Array:
        """As `when_gone` takes it."""
        room, kept, cover_cm2, immigrants = np.exp(logs[..., [_ROOM, _KEPT, COVER, _IMMIGRANTS]]).T
        # A ceiling changes no rate below it, so it must not thin colonies that have had bad luck.
        is_spared = any(number in own and not space.is_substrate for space, own in self.spaces)
        retained = 1.0 if self.transfer is None else self.transfer[number, number]
        return np.array([room, kept, cover_cm2 * is_spared, immigrants, 0 * room + retained]).T


def _lately(happened: np.ndarray) -> np.ndarray:
    so_far = happened.cumsum(axis=-1)
    so_far[..., YEARS_HELD:] -= so_far[..., :-YEARS_HELD].copy()
    return np.asarray(so_far > 0)


def _through_the_years(lineages: Sequence["_Vectors"], habitat: _Habitat | None) -> list[Array]:
    """The logs of each one's measures, [row, year, measure]. One that starts later waits."""
    steps, rows = max(each.steps for each in lineages), len(lineages[0].cover_cm2)
    if habitat is None:
        for each in lineages:
            for _ in range(each.steps):
                each.step(np.ones(rows))
        return [each.logs() for each in lineages]
    # [lineage, row, year, room or kept or immigrants]
    crowding = np.tile([1.0, 1.0, 0.0], (len(lineages), rows, steps + 1, 1))
    belongs = [_by_owner([lineages[at] for at in own]) for _, own in habitat.spaces]
    transfer = habitat.transfer
    retained = np.ones(len(lineages)) if transfer is None else np.diag(transfer)
    exported = None if transfer is None else (transfer - np.diag(retained)).T
    for step in range(steps):
        room, kept, immigrants = crowding[:, :, step + 1].transpose(2, 0, 1)
        before_cm2 = np.array([each.cover_cm2 for each in lineages])
        for space, own in habitat.spaces:
            room[own] = space.room(before_cm2[own].sum(axis=0))
        larvae = None if exported is None else exported @ [each.larvae() for each in lineages]
        for at, each in enumerate(lineages):
            if steps - step <= each.steps:
                immigrants[at] = 0.0 if larvae is None else each.settling(larvae[at])
                each.step(room[at], retained[at], immigrants[at])
        after_cm2 = np.array([each.cover_cm2 for each in lineages])
        for (space, own), owners in zip(habitat.spaces, belongs, strict=True):
            kept[own] = owners.T @ space.kept(owners @ before_cm2[own], owners @ after_cm2[own])
        for at in np.flatnonzero(kept.min(axis=1) < 1).tolist():
            lineages[at].thin(kept[at])
    with np.errstate(divide="ignore"):
        return [
            np.concatenate([each.logs(), np.log(own[:, -each.steps - 1 :])], axis=-1)
            for each, own in zip(lineages, crowding, strict=True)
        ]


def _by_owner(lineages: Sequence["_Vectors"]) -> Array:
    """[population, lineage]: 1 where it belongs to that one."""
    owners = dict.fromkeys(each.owner for each in lineages)
    return np.array([[each.owner is owner for each in lineages] for owner in owners], float)


class _Kernels:
    """A lineage's kernels under a few draws, numbered by kind of year and then by draw.

    Recruitment is kept apart, as F = offspring ⊗ fecundity.
    """

    def __init__(self, lineage: Lineage, draws: Integers) -> None:
        self.rates, self.draws = lineage.rates.on_mesh_of(draws[0]), len(draws)
        self.starts = lineage.starts(draws)
        model = self.model = self.rates.model
        self._params = [self.rates.params(year, draws) for year in lineage.weather.kinds]
        self.count = len(self._params) * len(draws)
        self.fecundity, self.offspring, self.recruit, self.survival = (
            np.concatenate([vector(params) for params in self._params])
            for vector in (model.fecundity, model.offspring, model.recruit, model.survival)
        )
        self.year_sds = {rate: sds[draws] for rate, sds in self.rates.year_sds.items()}
        sds = np.tile(self.year_sds.get("survival", 0.0 * draws), len(self._params))[:, None]
        self.dying = (1 - self.survival) * np.exp(-curves.survival_centring(self.survival, sds))
        states = len(model.area_cm2)
        self._matrices = np.empty((len(_GAINS) * self.count, states, states))
        self._is_built = np.zeros(len(self._matrices), bool)

    @cached_property
    def larvae(self) -> tuple[Array, Array]:
        """`fecundity` as those that each state makes, and the ψ at which they settle here."""
        parts = (fecundity_and_settlement(self.model, params) for params in self._params)
        made, settlement = map(np.concatenate, zip(*parts, strict=True))
        return made, settlement

    def times(self, numbers: Integers, vectors: Array) -> Array:
        """Each row of `vectors` by its number's P + H. Each of `_GAINS` has `count` numbers."""
        while not (is_built := self._is_built[numbers]).all():
            self._build(int(numbers[is_built.argmin()]) // self.draws)
        matrices, moved = self._matrices, np.empty(vectors.shape)
        if len(numbers) > _MOST_ROWS_ONE_BY_ONE * self.count:
            for number in np.unique(numbers).tolist():
                own = numbers == number
                moved[own] = vectors[own] @ matrices[number].T
        elif (at_once := _CELLS_GATHERED // matrices[0].size) >= 10:
            for own in (slice(first, first + at_once) for first in range(0, len(moved), at_once)):
                np.matvec(matrices.take(numbers[own], axis=0), vectors[own], out=moved[own])
        else:
            for number, vector, product in zip(numbers.tolist(), vectors, moved, strict=True):
                np.dot(matrices[number], vector, product)
        return moved

    def _build(self, turn: int) -> None:
        """The matrices of every draw, for one gain in one kind of year."""
        level, kind = divmod(turn, len(self._params))
        params = multiplied(self._params[kind], {"growth": _GAINS[level]})
        staying = each_matrix(self.model, multiplied(params, {"recruitment": 0}))
        for number, matrix in enumerate(staying, turn * self.draws):
            self._matrices[number], self._is_built[number] = _flushed(matrix), True


@dataclass(frozen=True, eq=False)
class _Rows:
    """What tells a lineage's vectors apart. Each is one trajectory under one scenario."""

    draw: Integers
    """Its place among the draws of the `_Kernels`."""
    schedule: Schedule
    scores: dict[str, Array]
    """By rate, [row, step]: how good each year is, in standard deviations."""


class _Vectors:
    """A lineage's vectors, with a row for each of `_Rows`."""

    def __init__(self, lineage: Lineage, kernels: _Kernels, rows: _Rows, is_open: bool) -> None:
        self._is_closed = lineage.is_closed and not is_open
        self.owner, (count, self.steps) = lineage.owner, rows.schedule.shape
        self._lineage, self._kernels, self._measures = lineage, kernels, kernels.rates.measures
        self._numbers = rows.schedule.astype(np.int64) * kernels.draws + rows.draw[:, None]
        sds = {rate: own[rows.draw, None] for rate, own in kernels.year_sds.items()}
        self._factors = {
            rate: curves.year_factor(sd * rows.scores[rate], sd * (rate != "survival"))
            for rate, sd in sds.items()
        }
        self._outplant = kernels.model.place(np.array([lineage.planted_cm2]))
        self._vectors, self._scale, self._done = kernels.starts[rows.draw], np.ones((count, 1)), 0
        self._sums = np.empty((self.steps + 1, count, self._measures.shape[1]))
        self._sums[0] = self._vectors @ self._measures
        self._log_scales = np.zeros((self.steps + 1, count, 1))

    def step(self, room: Array, retained: float = 1.0, immigrants: Array | None = None) -> None:
        """n′ = G (P + H) s n + room × (r F s n + larvae) + outplants

        Between sites, F is that of the larvae which are `retained`, and `immigrants` join them.
        """
        kernels, lineage, numbers = self._kernels, self._lineage, self._numbers[:, self._done]
        year = {rate: own[:, self._done, None] for rate, own in self._factors.items()}
        surviving, parents = self._surviving()
        staying = self._crowded_products(numbers, surviving, room)
        offspring = np.einsum("rs,rs->r", kernels.fecundity[numbers], parents)[:, None]
        offspring *= retained * year.get("recruitment", 1.0)
        if immigrants is not None and not self._is_closed:
            offspring += immigrants[:, None] / self._scale
        if "growth" in year:
            mesh = kernels.model.stages[0]
            staying[:, mesh.states] = mesh.resized(staying[:, mesh.states], year["growth"][:, 0])
        self._vectors = staying + room[:, None] * offspring * kernels.offspring[numbers]
        if lineage.larvae:
            self._vectors += lineage.larvae * room[:, None] / self._scale * kernels.recruit[numbers]
        if lineage.planted is not None and lineage.planted[self._done]:
            self._vectors += lineage.planted[self._done] * self._outplant / self._scale
        self._done += 1
        if not self._done % _STEPS_BETWEEN_RESCALING:
            self._rescale()
        self._sums[self._done] = self._vectors @ self._measures

    def larvae(self) -> Array:
        """Φ, its total fecundity in the coming step."""
        made = self._kernels.larvae[0][self._numbers[:, self._done]]
        return np.asarray(np.einsum("rs,rs->r", made, self._surviving()[1]) * self._scale[:, 0])

    def settling(self, larvae: Array) -> Array:
        """The recruits that larvae from other sites would give in the coming step."""
        year = self._factors.get("recruitment")
        settlement = self._kernels.larvae[1][self._numbers[:, self._done]]
        return np.asarray(larvae * settlement * (1.0 if year is None else year[:, self._done]))

    def _surviving(self) -> tuple[Array, Array]:
        """s n, and the parents. If those need not survive to breed, s does not reach them."""
        kernels, numbers, surviving = self._kernels, self._numbers[:, self._done], self._vectors
        if "survival" in self._factors:
            # The year's factor is on the odds of survival.
            dying = kernels.dying[numbers] / self._factors["survival"][:, self._done, None]
            surviving = surviving / (kernels.survival[numbers] + dying)
        return surviving, surviving if kernels.model.births.chances else self._vectors

    def thin(self, kept: Array) -> None:
        self._vectors *= kept[:, None]
        self._sums[self._done] *= kept[:, None]

    @property
    def cover_cm2(self) -> Array:
        return self._sums[self._done, :, COVER] * self._scale[:, 0]

    def logs(self) -> Array:
        with np.errstate(divide="ignore"):
            return (np.log(self._sums) + self._log_scales).swapaxes(0, 1)

    def _crowded_products(self, numbers: Integers, vectors: Array, room: Array) -> Array:
        """Between two of `_GAINS` it is their mixture, which has just the right gain in area."""
        kernels = self._kernels
        position = np.minimum(room, 1.0) * (len(_GAINS) - 1)
        above = np.ceil(position).astype(np.int64)
        moved = kernels.times(numbers + above * kernels.count, vectors)
        if (between := np.flatnonzero(above > position)).size:
            below = kernels.times(
                (numbers + (above - 1) * kernels.count)[between], vectors[between]
            )
            moved[between] += (above - position)[between, None] * (below - moved[between])
        return moved

    def _rescale(self) -> None:
        largest = self._vectors.max(axis=1, keepdims=True)
        logs = self._log_scales[-1] + np.log(np.where(largest > 0, largest, 1.0))
        # What comes from outside is added at the true scale, and must not overflow.
        logs = logs if self._is_closed else np.maximum(logs, 0.0)
        self._vectors = _flushed(self._vectors * np.exp(self._log_scales[-1] - logs))
        self._log_scales[self._done :] = logs
        self._scale = np.exp(np.minimum(logs, 600.0))


def _under_draws(
    lineages: Sequence[Lineage],
    habitat: _Habitat | None,
    trajectories: Integers,
    draws: Integers,
    uncrowded: bool,
) -> list[Array]:
    """The logs of each lineage's measures: [trajectory, scenario, year, measure].

    Each trajectory has one of `draws`. A draw's kernels are built once, and held only in its turn.
    """
    first, results = lineages[0], list[Array]()
    is_plain = not habitat and first.is_closed and not first.rates.year_sds
    parts = (
        _by_products(first, trajectories, draws)
        if is_plain
        else _by_steps(lineages, habitat, trajectories, draws, uncrowded)
    )
    for own, copies, found in parts:
        shape = (len(trajectories), copies.shape[1])
        results = results or [np.empty((*shape, *each.shape[1:])) for each in found]
        for result, logs in zip(results, found, strict=True):
            result[own] = logs[copies]
    for each, result in zip(lineages, results, strict=True):
        if each.planted is None and not each.starts_stable:
            # The first sizes are known, and a resample's coarse mesh would blur their classes.
            with np.errstate(divide="ignore"):
                counts = np.log(each.rates.placed @ each.rates.measures)
            result[:, :, 0, SIZE_CLASSES] = counts[SIZE_CLASSES]
    return results


Part = tuple[Integers, Integers, list[Array]]
"""Some trajectories' places; the row that each has under each scenario; and each lineage's rows."""


def _by_steps(
    lineages: Sequence[Lineage],
    habitat: _Habitat | None,
    trajectories: Integers,
    draws: Integers,
    uncrowded: bool,
) -> Iterator[Part]:
    states = [
        len(each.rates.on_mesh_of(draws[0] * bool(each.resamples)).placed) for each in lineages
    ]
    cells = sum(
        len(each.weather.kinds) * own**2 for each, own in zip(lineages, states, strict=True)
    )
    most = max(_STATES_AT_ONCE // max(states), _MOST_TRAJECTORIES)
    is_crowded = habitat and any(space.is_substrate for space, _ in habitat.spaces)
    is_open = bool(habitat and habitat.transfer is not None)
    most_bytes = _MOST_BYTES_OF_A_SYSTEM if is_open else _MOST_BYTES
    at_once = most_bytes / (8 * cells * (len(_GAINS) if is_crowded else 1))
    for some in _draws_in_turn(
        draws, max(int(min(at_once, _CELLS_AT_ONCE / max(states) ** 2, most)), 1)
    ):
        # Rates that are all given serve every resample of the others.
        kernels = [_Kernels(each, some if each.resamples else 0 * some[:1]) for each in lineages]
        places = np.flatnonzero(np.isin(draws, some))
        for own in np.split(places, range(most, len(places), most)):
            rows, copies = _distinct(lineages, trajectories[own], some.searchsorted(draws[own]))
            every = list(zip(lineages, kernels, rows, strict=True))
            found = _through_the_years([_Vectors(*each, is_open) for each in every], habitat)
            if habitat and uncrowded:
                more = zip(found, _uncrowded(every, habitat, found), strict=True)
                found = [np.concatenate([logs, its[..., None]], axis=-1) for logs, its in more]
            yield own, copies, found


def _uncrowded(
    every: Sequence[tuple[Lineage, _Kernels, _Rows]], habitat: _Habitat, found: Sequence[Array]
) -> Iterator[Array]:
    """The log of the colonies that each would have with no limit on space."""
    if habitat.transfer is not None:
        if any(logs[..., [_ROOM, _KEPT]].any() for logs in found):
            vectors = [_Vectors(*each, True) for each in every]
            found = _through_the_years(vectors, replace(habitat, spaces=()))
        yield from (logs[..., COLONIES] for logs in found)
        return
    for each, logs in zip(every, found, strict=True):
        kept = logs[..., _KEPT]
        if not logs[..., _ROOM].any() and (each[0].is_closed or not kept.any()):
            # Thinning has only scaled the vector.
            yield logs[..., COLONIES] - kept.cumsum(axis=-1)
        else:
            yield _through_the_years([_Vectors(*each, False)], None)[0][..., COLONIES]


def _draws_in_turn(draws: Integers, at_once: int) -> Iterator[Integers]:
    """A few at a time, which have the same mesh."""
    used = np.unique(draws)
    for turn in np.unique(used % len(MARGINS)):
        alike = used[used % len(MARGINS) == turn]
        yield from np.split(alike, range(at_once, len(alike), at_once))


def _distinct(
    lineages: Sequence[Lineage], trajectories: Integers, draws: Integers
) -> tuple[list[_Rows], Integers]:
    """Runs that are alike are stepped once.

    Returns each lineage's distinct rows, and which of them each [trajectory, scenario] has.
    """
    shape = (len(trajectories), len(lineages[0].weather.scenarios))
    trajectory, scenario = np.indices(shape).reshape(2, -1)
    schedules = [each.weather.schedule[trajectories[trajectory], scenario] for each in lineages]
    kept = same = np.arange(len(trajectory))
    if not any(each.rates.year_sds for each in lineages):
        firsts: dict[bytes, int] = {}
        keys = np.hstack([draws[trajectory, None], *schedules])
        same = np.array([firsts.setdefault(key.tobytes(), at) for at, key in enumerate(keys)])
        kept = np.array([*firsts.values()])
    rows = [
        _Rows(
            draws[trajectory[kept]] * bool(each.resamples),
            schedule[kept],
            each.year_scores(trajectories[trajectory[kept]], scenario[kept]),
        )
        for each, schedule in zip(lineages, schedules, strict=True)
    ]
    return rows, kept.searchsorted(same).reshape(shape)


def _by_products(lineage: Lineage, trajectories: Integers, draws: Integers) -> Iterator[Part]:
    """Where a year is n′ = K n."""
    for some in _draws_in_turn(draws, _MOST_TRAJECTORIES):
        rates = lineage.rates.on_mesh_of(some[0])
        kernels = (rates.kernels(year, some) for year in lineage.weather.kinds)
        for draw, start, *own in zip(some, lineage.starts(some), *kernels, strict=True):
            places = np.flatnonzero(draws == draw)
            (rows,), copies = _distinct([lineage], trajectories[places], 0 * places)
            yield places, copies, [step_through(own, rows.schedule, start, rates.measures)]


def step_through(
    kernels: Sequence[Array], schedule: Schedule, start: Array, measures: Array
) -> Array:
    """The quick way where a year is n′ = K n. Each row of `schedule` has its steps' kernels.

    `measures` has a column for each thing to add up over n, such as the area of each state.
    Returns the logs of those sums: [row, year, measure].
    """
    carry = _one_by_one if len(schedule) <= _MOST_CLOSED_ROWS_ONE_BY_ONE else _in_leaps
    sums, scales = carry([*map(_flushed, kernels)], schedule, start, measures)
    with np.errstate(divide="ignore"):
        logs: Array = np.log(sums) + np.cumsum(np.log(scales), axis=1)[..., None]
    return logs


def _one_by_one(
    kernels: Sequence[Array], schedule: Schedule, start: Array, measures: Array
) -> tuple[Array, Array]:
    """The sums of `measures` in each year, and what was divided out just before that year."""
    rows, steps = schedule.shape
    vectors, scales = np.empty((rows, steps + 1, len(start))), np.ones((rows, steps + 1))
    vectors[:, 0] = start
    for years, own, indexes in zip(vectors, scales, schedule.tolist(), strict=True):
        vector = start
        for step, index in enumerate(indexes):
            if not step % _STEPS_BETWEEN_RESCALING:
                own[step + 1] = total = vector.sum() or 1.0
                vector = vector / total
            vector = np.dot(kernels[index], vector, out=years[step + 1])
    return vectors @ measures, scales


def _in_leaps(
    kernels: Sequence[Array], schedule: Schedule, start: Array, measures: Array
) -> tuple[Array, Array]:
    """The same, several years at a time. Rows that meet the same run of years share its product."""
    (rows, steps), (states, count) = schedule.shape, measures.shape

    def cost(length: int) -> float:
        """A product of two kernels costs about a step of as many rows as they have states."""
        products = sum(len(kernels) ** years for years in range(2, length + 1))
        return float(rows * steps / length + 2 * states * products)

    @cache
    def leap(run: tuple[int, ...]) -> Array:
        """From a row vector to the measures in each year of the run, and to the last vector."""
        kernel = kernels[run[-1]].T
        if len(run) == 1:
            return np.hstack([kernel @ measures, kernel])
        before = leap(run[:-1])
        product = before[:, -states:] @ kernel
        return np.hstack([before[:, :-states], product @ measures, product])

    length = min(range(1, _STEPS_BETWEEN_RESCALING + 1), key=cost)
    sums, scales = np.empty((rows, steps + 1, count)), np.ones((rows, steps + 1))
    sums[:, 0], vectors, place = start @ measures, np.tile(start, (rows, 1)), np.arange(rows)
    for first in range(0, steps, length):
        runs = schedule[:, first : first + length]
        codes = runs @ len(kernels) ** np.arange(runs.shape[1])
        order = np.argsort(codes, kind="stable")
        # The vectors stay in the order of the last leap, and `place` says where each row's is.
        vectors, place[order] = vectors[place[order]], np.arange(rows)
        if not first % (_STEPS_BETWEEN_RESCALING // length * length):
            totals = vectors.sum(axis=1)
            scales[order, first + 1] = totals = np.where(totals > 0, totals, 1.0)
            vectors /= totals[:, None]
        reached = np.empty((rows, runs.shape[1] * count + states))
        for low, high in pairwise([0, *(np.flatnonzero(np.diff(codes[order])) + 1).tolist(), rows]):
            np.dot(vectors[low:high], leap(tuple(runs[order[low]].tolist())), reached[low:high])
        sums[order, first + 1 : first + 1 + length] = reached[:, :-states].reshape(rows, -1, count)
        vectors = reached[:, -states:]
    leap.cache_clear()
    return sums, scales


def _flushed(matrix: Array) -> Array:
    return matrix * (matrix >= _NEGLIGIBLE)
