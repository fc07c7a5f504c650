"""A scenario: all that a projection needs.

It holds a community, which is all the populations that share some space, with its climate and
whatever is done to it; or several that share their larvae. An action, a variant, a sweep point and
a level of CO₂ are each an edit of a scenario, and `project` takes them all alike. The climate
scenarios, such as SSP2-4.5, are among its drivers, and are projected side by side.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError
from coralcast.fitting.parameters import Parents
from coralcast.ipm.coarse import fewest_bins, with_margin
from coralcast.ipm.draws import DRAWS_IN_A_BATCH, Draws
from coralcast.ipm.eigen import dominant
from coralcast.ipm.kernel import each_matrix
from coralcast.ipm.life_cycle import Form, Model, life_cycle
from coralcast.ipm.long_run import without_help_from_heat
from coralcast.ipm.mesh import Start
from coralcast.ipm.perturbation import multiplied
from coralcast.ipm.rates import Params
from coralcast.names import NORMAL, STRESS, PopulationName, slug
from coralcast.projection.connectivity import Connectivity
from coralcast.projection.drivers import Drivers, Weather, Year, YearScores
from coralcast.projection.space import Space
from coralcast.study.inputs import ProjectionInputs
from coralcast.study.projection import UNLIMITED, Action
from coralcast.study.section import LAST_YEAR, of_group

Names = tuple[PopulationName, ...]
Level = tuple[tuple[str, str], ...]

SIZE_CLASS_EDGES_CM2 = (0.0, 10.0, 100.0, 1000.0, np.inf)
COLONIES, COVER, SIZE_CLASSES = 0, 1, slice(2, 1 + len(SIZE_CLASS_EDGES_CM2))
"""The columns of `FittedPopulation.measures`."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """A community, its climate, and what is done to it."""

    populations: Sequence["FittedPopulation"]
    drivers: Drivers
    settings: ProjectionInputs
    """The last year, the trajectories, the larval supply and the substrate."""
    study_label: str
    donors: Sequence["FittedPopulation"] = ()
    """Populations outside the community, whose vital rates outplants may have."""
    changes: tuple["Change", ...] = ()
    outplants: tuple["Outplants", ...] = ()
    least_cover_cm2: Mapping[Level, float] = field(default_factory=dict)
    """One more cover that a ceiling must allow for, so that two scenarios can share theirs."""
    connectivity: Connectivity | None = None
    """With it the populations are at several sites, whose communities each have their own space."""
    places: Mapping[Level, "Place"] = field(default_factory=dict)
    """What differs at each of those."""
    immigrants: Mapping[PopulationName, float] = field(default_factory=dict)
    """At one of them, the recruits that first come from the others, which its ceiling allows."""

    @cached_property
    def sites(self) -> dict[Level, "Scenario"]:
        """Each community, by its level."""
        members: dict[Level, list[FittedPopulation]] = {}
        for population in self.populations:
            members.setdefault(population.name.at, []).append(population)
        if not self.places:
            return dict.fromkeys(members, self)
        immigrants = self.connectivity.immigrants(self.populations) if self.connectivity else {}
        return {
            at: replace(
                self.with_settings(**self.places[at].space),
                populations=own,
                donors=self.populations,
                drivers=self.places[at].drivers or self.drivers,
                places={},
                immigrants=immigrants,
            )
            for at, own in members.items()
        }

    def with_drivers(self, change: Callable[[Drivers], Drivers]) -> "Scenario":
        """With another climate, at every site."""
        places = {
            at: replace(each, drivers=each.drivers and change(each.drivers))
            for at, each in self.places.items()
        }
        return replace(self, drivers=change(self.drivers), places=places)

    def with_changes(self, *changes: "Change") -> "Scenario":
        """With these on top of its own."""
        return replace(self, changes=(*self.changes, *changes))

    def with_settings(self, **keys: Any) -> "Scenario":
        """With other values of some settings, such as `until`."""
        return replace(self, settings=self.settings.model_copy(update=keys))

    def years(self, population: "FittedPopulation") -> Integers:
        """From the population's start to the last year. Empty if it has no start."""
        return np.arange(population.start.year or LAST_YEAR + 1, self.settings.until + 1)

    def cooling_dhw(self, population: "FittedPopulation") -> Array:
        """The degree heating weeks that are taken from each of the population's steps."""
        steps = self.years(population)[1:]
        own = (each.cooling_dhw(steps) for each in self.changes if each.reaches(population))
        return sum(own, np.zeros(len(steps)))

    @cached_property
    def space(self) -> Space | None:
        """The study's substrate; or with none, a ceiling. None if space is `unlimited`."""
        starts = [each.start for each in self.populations]
        placed_cm2 = float(sum(each.placed @ each.model.area_cm2 for each in self.populations))
        if space := Space.substrate(self.settings, starts, self.study_label):
            space.require_room(placed_cm2, "at the start, on the model's mesh", self.study_label)
        if space or self.settings.substrate_cm2 == UNLIMITED:
            return space
        observed_cm2 = sum(each.observed_cm2 for each in starts)
        started_cm2 = sum(each.cover_cm2 for each in starts)
        sustained_cm2 = sum(
            replace(
                each, larvae=each.larvae + self.immigrants.get(each.owner.name, 0.0)
            ).sustained_cm2
            for each in self.lineages()
        )
        # A stable start has the cover of its colonies, wherever the mesh would put them.
        placed_cm2 = started_cm2 if any(each.stable for each in starts) else placed_cm2
        least_cm2 = self.least_cover_cm2.get(self.populations[0].name.at, 0.0)
        return Space.ceiling(observed_cm2, placed_cm2, sustained_cm2, least_cm2)

    def lineages(self) -> Iterator["Lineage"]:
        """Each population's own colonies, if it has or gains any; and then its outplants."""
        for site in self.sites.values() if self.places else ():
            yield from site.lineages()
        for population in () if self.places else self.populations:
            refuse_early_end(population.start, self.settings.until, self.study_label)
            if not len(years := self.years(population)):
                continue
            larvae = of_group(self.settings.larval_supply, population.name.group, 0.0)
            if population.start.area_cm2 or larvae or self.connectivity:
                yield replace(self._lineage(population, population), larvae=larvae)
            for each in self.outplants:
                planted = np.where(each.is_on(years[1:]), each.colonies, 0.0)
                if each.population == population.name and planted.any():
                    lineage = self._lineage(population, each.rates_of)
                    yield replace(lineage, planted=planted, planted_cm2=each.size_cm2)

    def _lineage(self, owner: "FittedPopulation", rates: "FittedPopulation") -> "Lineage":
        years, settings = self.years(owner), self.settings
        changes = [each for each in self.changes if each.reaches(owner)]
        if share := of_group(settings.recruits_from_elsewhere, rates.name.group, 0.0):
            changes.append(Change({"recruitment": 1 - share}, first=int(years[1])))
        has_stress, cooling_dhw = STRESS in rates.draws.environments, self.cooling_dhw(owner)
        weather = self.drivers.weather(
            years[1:], cooling_dhw, settings, has_stress, rates.hottest_dhw
        )
        first_year = Year()
        for change in (each for each in changes if each.changes_rates):
            is_on = change.is_on(years)
            weather = weather.changed(change, change.environment, is_on[1:])
            first_year = first_year.changed(change, change.environment) if is_on[0] else first_year
        scores = self.drivers.year_scores(years[1:], settings, owner.name)
        return Lineage(owner, rates, years, weather, scores, first_year)


@dataclass(frozen=True, eq=False)
class Place:
    """One of some connected sites."""

    space: Mapping[str, Any]
    """Its `substrate_cm2` and `cover_percent`."""
    drivers: Drivers | None = None
    """Its own climate, if it has one."""


@dataclass(frozen=True, eq=False)
class FittedPopulation:
    """A population's model, with its estimate and resamples, and its first colonies."""

    name: PopulationName
    form: Form
    draws: Draws
    start: Start
    hottest_dhw: float = np.inf
    """The most heat in the intervals that its slopes on heat were fitted to."""
    parents: Parents = field(default_factory=Parents)
    bins: int | None = None
    """Those of a coarser mesh that stands for the form's own."""
    _on_meshes: dict[tuple[float, int | None], "FittedPopulation"] = field(
        default_factory=dict, init=False
    )

    def with_rates(
        self, form: Form, draws: Draws, settings: ProjectionInputs
    ) -> "FittedPopulation":
        """With these rates as they are projected: for the long run, and with no help from heat."""
        draws = draws.long_run
        if not settings.resample:
            draws = draws.estimate
        if not settings.heat_can_help:
            draws = without_help_from_heat(form, draws)
        return replace(self, form=form, draws=draws)

    def on_mesh_of(self, draw: int) -> "FittedPopulation":
        """With the margin that this resample gives the mesh, and the fewest bins that serve."""
        margins = self.draws.values[NORMAL].get("mesh.margin")
        margin = self.form.mesh.margin if margins is None else float(margins[draw])
        bins = self._fewest_bins if draw else None
        if (margin, bins) not in self._on_meshes:
            form = self.form if margins is None else with_margin(self.form, margin)
            self._on_meshes[margin, bins] = replace(self, form=form, bins=bins)
        return self._on_meshes[margin, bins]

    @cached_property
    def _fewest_bins(self) -> int | None:
        return fewest_bins(self.form, self.draws)

    @cached_property
    def year_sds(self) -> dict[str, Array]:
        """Of each rate that differs between years, with a value for each draw."""
        return self.draws.year_sds

    def params(self, year: Year, draws: Integers) -> Params:
        """Its parameters in a kind of year: for each, a column with a row for each of `draws`."""
        every = self.draws.at(year.covariates)
        for event in year.events:
            every = self.draws.with_event(every, event)
        params: Params = {name: values[draws, None] for name, values in every.items()}
        for change in year.changes:
            params = change(params)
        return params

    def batches(self, year: Year, draws: Integers) -> Iterator[Params]:
        """The same, for a few draws at a time."""
        for first in range(0, len(draws), DRAWS_IN_A_BATCH):
            yield self.params(year, draws[first : first + DRAWS_IN_A_BATCH])

    def kernels(self, year: Year, draws: Integers) -> Iterator[Array]:
        """The matrix K of each of `draws`, in a kind of year."""
        for batch in self.batches(year, draws):
            yield from each_matrix(self.model, batch)

    @cached_property
    def model(self) -> Model:
        return life_cycle(self.form, self.bins)

    @cached_property
    def placed(self) -> Array:
        """The vector of the colonies that it starts with."""
        return self.model.place(np.array(self.start.area_cm2), self.start.counts)

    @cached_property
    def measures(self) -> Array:
        """[state, measure]: whether it is a colony, its area, and whether it is in each class."""
        area_cm2 = self.model.area_cm2
        classes = [
            (area_cm2 > 0) & (area_cm2 >= low) & (area_cm2 < high)
            for low, high in pairwise(SIZE_CLASS_EDGES_CM2)
        ]
        if self.bins:
            # A coarse bin may lie across two classes.
            mesh = self.model.stages[0]
            below = np.interp(
                mesh.scale.size(SIZE_CLASS_EDGES_CM2[1:-1]), mesh.edges, range(self.bins + 1)
            )
            shares = np.diff(
                (below[:, None] - range(self.bins)).clip(0, 1), axis=0, prepend=0, append=1
            )
            classes = np.hstack([shares, np.array(classes)[:, self.bins :]]).tolist()
        return np.column_stack([area_cm2 > 0, area_cm2, *classes])


@dataclass(frozen=True, eq=False, kw_only=True)
class Period:
    """The years from `first` to `last`. A step counts by the year in which it ends."""

    first: int = 0
    last: int = LAST_YEAR

    def is_on(self, years: Integers) -> Mask:
        return (years >= self.first) & (years <= self.last)


@dataclass(frozen=True, eq=False)
class Change(Period):
    """Other vital rates, or less heat. By default it holds everywhere, and always did.

    So it also decides the stable sizes that a population starts from, unless `first` is later.
    """

    multiply: Mapping[str, float] = field(default_factory=dict)
    """Rate: a factor on top of any that it has."""
    values: Mapping[str, float] = field(default_factory=dict)
    """Parameter: the value that it takes."""
    environment: str = ""
    """The only one whose rates change."""
    population: PopulationName | None = None
    """The only one that changes, with its outplants."""
    cool_dhw: float = 0.0
    tolerance_per_decade: float = 0.0

    def __call__(self, params: Params) -> Params:
        ones = np.ones_like(params["recruitment.settlement"])[()]
        values = {name: value * ones for name, value in self.values.items()}
        return multiplied(params, self.multiply) | values

    @property
    def changes_rates(self) -> bool:
        return bool(self.values) or any(factor != 1 for factor in self.multiply.values())

    def reaches(self, population: FittedPopulation) -> bool:
        return self.population in (None, population.name)

    def cooling_dhw(self, years: Integers) -> Array:
        """In each of some consecutive years. Tolerance is gained year by year, and then kept."""
        is_on = self.is_on(years)
        cooling: Array = self.cool_dhw * is_on + self.tolerance_per_decade * np.cumsum(is_on) / 10
        return cooling


@dataclass(frozen=True, eq=False)
class Outplants(Period):
    """Colonies of one size that are added to a population each year."""

    population: PopulationName
    rates_of: FittedPopulation
    """Whose vital rates they and their offspring have."""
    colonies: float
    """A year, after any losses to the move."""
    size_cm2: float


@dataclass(frozen=True, eq=False)
class Lineage:
    """Colonies with one model and one origin: a population's own, or its outplants."""

    owner: FittedPopulation
    """Whose colonies they count as."""
    rates: FittedPopulation
    """Whose vital rates they have."""
    years: Integers
    """From the start."""
    weather: Weather
    scores: YearScores
    first_year: Year
    """The kind of year whose stable sizes it starts from, if its owner does that."""
    larvae: float = 0.0
    """The recruits that come from elsewhere each year."""
    planted: Array | None = None
    """The outplants that each step adds. None for the population's own colonies."""
    planted_cm2: float = 1.0

    @property
    def start_cm2(self) -> Array:
        """The area of each colony that it starts with."""
        start = self.owner.start
        whole = np.diff(np.ceil(start.counts.cumsum() - 1e-9), prepend=0).astype(int)
        return np.repeat(np.array(start.area_cm2), whole * (self.planted is None))

    @property
    def starts_stable(self) -> bool:
        return self.owner.start.stable and bool(len(self.start_cm2))

    @property
    def resamples(self) -> int:
        return len(self.rates.draws) - 1

    @property
    def is_closed(self) -> bool:
        return not self.larvae and self.planted is None

    @property
    def sustained_cm2(self) -> float:
        """The most cover that its larvae or outplants would build up, with no local recruits.

        That is in normal years, at the estimate, and with no net gain from fission.
        """
        if self.is_closed:
            return 0.0
        model, params = self.rates.model, self.rates.params(Year(), np.array([0]))
        staying = next(each_matrix(model, multiplied(params, {"recruitment": 0})))
        staying /= max(dominant(staying)[0], 1.0)
        coming, counts = model.recruit(params)[0], np.full(len(self.years) - 1, self.larvae)
        if self.planted is not None:
            coming, counts = model.place(np.array([self.planted_cm2])), self.planted
        vectors = accumulate(
            counts, lambda n, count: staying @ n + count * coming, initial=0 * coming
        )
        return float(max(each @ model.area_cm2 for each in vectors))

    def starts(self, draws: Integers) -> Array:
        """[draw, state]: its first vectors, on the mesh of the first of `draws`."""
        rates = self.rates.on_mesh_of(draws[0])
        if not self.starts_stable:
            return np.tile(rates.placed * (self.planted is None), (len(draws), 1))
        stable = np.array([dominant(each)[1] for each in rates.kernels(self.first_year, draws)])
        cover_cm2 = self.owner.start.cover_cm2
        return np.asarray(stable * cover_cm2 / (stable @ rates.model.area_cm2)[:, None])

    def year_scores(self, trajectories: Integers, scenarios: Integers) -> dict[str, Array]:
        """By rate, [row, step]: how good each year is, in the rows with these numbers."""
        repeats = scenarios * self.scores.repeats // len(self.weather.scenarios)
        return {
            rate: self.scores.of(rate)[trajectories * self.scores.repeats + repeats]
            for rate in self.rates.year_sds
        }


def communities(
    names: Iterable[PopulationName], shares_space: Callable[[PopulationName], bool]
) -> dict[str, Names]:
    """Which populations are projected together, under a name for use in paths.

    All the groups at a level are, unless its space is unlimited.
    """
    found: dict[str, Names] = {}
    for name in names:
        key = slug("\x1f".join(["all", *name.parts[1:]])) if shares_space(name) else name.slug
        found[key] = (*found.get(key, ()), name)
    return found


def touches(action: Action, community: Names) -> bool:
    """Whether the action plants or changes any of the community."""
    return any(action.touches(name.group) for name in community)


def donors(action: Action, community: Names, names: Sequence[PopulationName]) -> Names:
    """Those of `names` outside the community whose vital rates the action's outplants have."""
    found = (action.reach.donor_of(name, names) for name in community if action.plants(name.group))
    return tuple(dict.fromkeys(name for name in found if name and name not in community))


def refuse_early_end(start: Start, until: int, study_label: str, key: str = "projection") -> None:
    if start.year is not None and until <= start.year:
        raise InputError(
            f"{study_label}, key {key}.until",
            f"{until} is not after the start, {start.year}.",
            "Give the calendar year in which the projection should end.",
        )
