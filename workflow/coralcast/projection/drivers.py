"""The weather of each trajectory: which years are stress years, how hot, and how good otherwise.

The random numbers come from the seed and the calendar year alone. So every population, climate
scenario, action and sweep point meets the same luck, as a heatwave or a storm hits all sites.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import listed
from coralcast.intervals import NORMAL_LIMIT
from coralcast.ipm.draws import Covariates
from coralcast.ipm.rates import Params
from coralcast.names import CONSTANT, NORMAL, STRESS, PopulationName
from coralcast.notes import Note
from coralcast.randomness import stream, year_scores
from coralcast.study.formula import ENVIRONMENT
from coralcast.study.inputs import ProjectionInputs

NEARBY_YEARS = 11

Schedule = NDArray[np.int16]

# Each level costs a kernel in every resample. Above 20 they are 5% apart.
_LEVELS_DHW = np.concatenate([np.arange(0, 20, 0.5), 20 * 1.05 ** np.arange(100)])
_NOTABLE_RISE = 0.02


@dataclass(frozen=True, eq=False)
class Year:
    """One kind of year: all that decides its vital rates, and so its kernel."""

    covariates: Covariates = field(default_factory=dict)
    """Such as its `environment`, by default normal, and its `dhw`."""
    changes: tuple[Callable[[Params], Params], ...] = ()
    events: tuple[str, ...] = ()

    def changed(self, change: Callable[[Params], Params], environment: str = "") -> "Year":
        """With one more change of its rates, unless that is for another environment."""
        applies = environment in ("", self.covariates.get(ENVIRONMENT, NORMAL), *self.events)
        return replace(self, changes=(*self.changes, change)) if applies else self


@dataclass(frozen=True, eq=False)
class Weather:
    """The kind of year in every step of every trajectory."""

    scenarios: tuple[str, ...]
    """The names of the climate scenarios."""
    kinds: tuple[Year, ...]
    schedule: Schedule
    """[trajectory, scenario, step]: an index into `kinds`."""

    def with_event(self, event: str, strikes: Mask) -> "Weather":
        """`strikes` is [trajectory, step]. Only the kinds of year that come are kept."""
        if not strikes.any():
            return self
        kinds = [*self.kinds, *(replace(each, events=(*each.events, event)) for each in self.kinds)]
        codes = self.schedule + len(self.kinds) * strikes[:, None]
        used, schedule = np.unique(codes, return_inverse=True)
        kept = tuple(kinds[at] for at in used)
        return Weather(self.scenarios, kept, schedule.reshape(codes.shape).astype(np.int16))

    def changed(
        self, change: Callable[[Params], Params], environment: str, steps: Mask
    ) -> "Weather":
        """With the vital rates changed in some steps."""
        kinds = tuple(each.changed(change, environment) for each in self.kinds)
        if steps.all():
            return replace(self, kinds=kinds)
        if not steps.any():
            return self
        schedule = (self.schedule + len(kinds) * steps).astype(np.int16)
        return Weather(self.scenarios, (*self.kinds, *kinds), schedule)


@dataclass(frozen=True, eq=False)
class YearScores:
    """How good each year is for a population, whatever its kind, in standard deviations."""

    seed: int
    population: PopulationName
    years: Integers
    trajectories: int
    repeats: int
    _drawn: dict[str, Array] = field(default_factory=dict, init=False)

    def of(self, rate: str) -> Array:
        """[trajectory × repeat, step]"""
        if rate not in self._drawn:
            count, name = self.trajectories * self.repeats, self.population.parts
            self._drawn[rate] = year_scores(self.seed, rate, name, self.years, count)
        return self._drawn[rate]


@dataclass(frozen=True, eq=False)
class Drivers:
    """A site's future climate, from which the trajectories' weather is drawn."""

    probability: pd.DataFrame | None = None
    """Of a stress year: scenario, year, probability. With none, every year is normal."""
    dhw: pd.DataFrame | None = None
    """scenario, model, member, year, dhw_max. Cooling and heat by degree need it."""
    refit: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    """From a table like `dhw` to one like `probability`."""
    shuffled: bool = False
    """By degree, whether every year's heat is drawn from its run's nearest years."""
    repeats: int = 1
    """How many runs of weather each trajectory has. The scenarios are listed once for each."""
    _cooled: dict[float, pd.DataFrame] = field(default_factory=dict, init=False)
    _drawn: dict[object, Weather] = field(default_factory=dict, init=False)
    _scores: dict[object, YearScores] = field(default_factory=dict, init=False)

    def year_scores(
        self, years: Integers, settings: ProjectionInputs, population: PopulationName
    ) -> YearScores:
        """The same for every edit of a scenario."""
        key = years.tobytes(), settings.trajectories, settings.seed, population
        own = YearScores(settings.seed, population, years, settings.trajectories, self.repeats)
        return self._scores.setdefault(key, own)

    def weather(
        self,
        years: Integers,
        cooling_dhw: Array,
        settings: ProjectionInputs,
        has_stress: bool,
        hottest_dhw: float,
    ) -> Weather:
        """Draw the kind of each step. The steps end in `years`, and each has its own cooling.

        A step is one of stress with its year's probability, which with `resample` each trajectory
        draws within its limits. By degree it has the heat of a climate
        model's run instead, and is one of stress if that reaches `stress_dhw`. `has_stress` is
        whether the population has rates for such years, and `hottest_dhw` the most that its
        census met. Each event strikes by its own chance, whatever the heat.
        """
        count, seed = settings.trajectories * self.repeats, settings.seed
        by_degree, stress_dhw = settings.by_degree, settings.stress_dhw if has_stress else None
        of_degrees = by_degree and (by_degree.beyond, stress_dhw, hottest_dhw)
        # A split of the variance has the climate models apart, and they are most of this doubt.
        in_doubt = settings.resample and self.repeats == 1
        key = (
            years.tobytes(),
            cooling_dhw.tobytes(),
            count,
            seed,
            has_stress,
            of_degrees,
            in_doubt,
            repr(settings.events),
        )
        if key in self._drawn:
            return self._drawn[key]
        if by_degree:
            most_dhw = hottest_dhw if by_degree.beyond == "hold" else np.inf
            heat = self.heat(years, count, seed) - cooling_dhw
            drawn = Weather(self._scenarios, *_by_degree(heat, most_dhw, stress_dhw or np.inf))
        elif has_stress and self.probability is not None:
            chances = self._chances(years, cooling_dhw)
            own = chances.to_numpy(float)
            if in_doubt:
                lower, upper = (
                    self._chances(years, cooling_dhw, each).to_numpy(float)
                    for each in ("lower", "upper")
                )
                own = _drawn_chances(own, lower, upper, count, seed)
            is_stress = _luck(years, count, seed)[:, None] < own
            kinds = Year(), Year({ENVIRONMENT: STRESS})
            drawn = Weather(tuple(chances.index), kinds, is_stress.astype(np.int16))
        else:
            drawn = Weather((CONSTANT,), (Year(),), np.zeros((count, 1, len(years)), np.int16))
        for event, chance in settings.events.items():
            points = sorted(chance.items()) if isinstance(chance, dict) else [(0, chance)]
            strikes = _luck(years, count, seed, event) < np.interp(years, *np.transpose(points))
            drawn = drawn.with_event(event, strikes)
        schedule = drawn.schedule.reshape(settings.trajectories, -1, len(years))
        self._drawn[key] = Weather(drawn.scenarios * self.repeats, drawn.kinds, schedule)
        return self._drawn[key]

    def heat(self, years: Integers, trajectories: int, seed: int) -> Array:
        """Each year's DHW in one climate model's run: [trajectory, scenario, step].

        Models take turns, and so do each one's members. A year that a run lacks is drawn from its
        nearest years.
        """
        assert self.dhw is not None
        luck, by_scenario = _luck(years, trajectories, seed), []
        turns = stream(seed, "climate models").permutation(trajectories)
        for _, own in self.dhw.groupby("scenario"):
            heat, models = np.empty(luck.shape), [rows for _, rows in own.groupby("model")]
            rounds, model = np.divmod(turns, len(models))
            for index, of_model in enumerate(models):
                runs = [rows for _, rows in of_model.groupby("member")]
                for member, run in enumerate(runs):
                    takes = (model == index) & (rounds % len(runs) == member)
                    heat[takes] = self._heat_of_run(run, years, luck[takes])
            by_scenario.append(heat)
        return np.stack(by_scenario, axis=1)

    def lacking_notes(self, years: Integers) -> Iterator[Note]:
        """Say which of `years` some run of a climate model lacks."""
        assert self.dhw is not None
        runs = self.dhw.groupby(["scenario", "model", "member"])["year"]
        if lacking := sorted({int(year) for _, own in runs for year in np.setdiff1d(years, own)}):
            message = (
                f"Some runs of the climate models lack {listed(lacking)}. Each such year's heat is "
                f"drawn from the run's {NEARBY_YEARS} nearest years, and so follows no trend."
            )
            yield Note("heat_years_filled", message, "warning" if len(lacking) > 2 else "info")

    def cooling_notes(self, years: Integers, cooling_dhw: Array) -> Iterator[Note]:
        """Say where cooling raises the chance of stress, as two fitted trends can cross."""
        rise = (self._chances(years, cooling_dhw) - self._chances(years, 0 * cooling_dhw)).stack()
        if (most := rise.to_numpy().max()) > _NOTABLE_RISE:
            scenario, year = rise.index[int(rise.to_numpy().argmax())]
            message = (
                f"The trend that is fitted to the cooled years lies above the usual one, by "
                f"{most:.0%} in {year} under {scenario}. There the gain is understated."
            )
            yield Note("cooled_trend_crosses", message)

    @property
    def _scenarios(self) -> tuple[str, ...]:
        assert self.dhw is not None
        return tuple(sorted(self.dhw["scenario"].unique()))

    def _heat_of_run(self, run: pd.DataFrame, years: Integers, luck: Array) -> Array:
        apart = np.abs(years[:, None] - run["year"].to_numpy())
        nearest = np.argsort(apart, axis=1, kind="stable")[:, :NEARBY_YEARS]
        is_drawn = self.shuffled | (apart.min(axis=1) > 0)
        choices = (luck * nearest.shape[1]).astype(np.int64) * is_drawn
        heat: Array = run["dhw_max"].to_numpy(float)[nearest[np.arange(len(years)), choices]]
        return heat

    def _chances(
        self, years: Integers, cooling_dhw: Array, column: str = "probability"
    ) -> pd.DataFrame:
        """Of stress, with a row for each scenario and a column for each year.

        A cooled year's is fitted to all the years, each cooled by as much, so no other year moves.
        """
        parts = []
        for cooling in np.unique(cooling_dhw).tolist():
            table = self._cooled_by(cooling) if cooling else self.probability
            assert table is not None
            parts.append(table[table["year"].isin(years[cooling_dhw == cooling])])
        rows = pd.concat(parts)
        rows[column] = rows.get(column, rows["probability"]).fillna(rows["probability"])
        return rows.pivot(index="scenario", columns="year", values=column)[years]

    def _cooled_by(self, cooling: float) -> pd.DataFrame:
        assert self.dhw is not None
        assert self.refit is not None
        if cooling not in self._cooled:
            cooled = self.dhw.assign(dhw_max=self.dhw["dhw_max"] - cooling)
            self._cooled[cooling] = self.refit(cooled)
        return self._cooled[cooling]


def _drawn_chances(chances: Array, lower: Array, upper: Array, count: int, seed: int) -> Array:
    """[trajectory, scenario, step]: a curve for each, with that median and those 95% limits.

    A trajectory lies as far towards the same limit in every year and scenario.
    """
    reach = stream(seed, "chance of stress").standard_normal((count, 1, 1)) / NORMAL_LIMIT
    return np.asarray(chances + reach * np.where(reach > 0, upper - chances, chances - lower))


def _luck(years: Integers, trajectories: int, seed: int, *event: str) -> Array:
    """[trajectory, step]: uniform numbers."""
    streams = (stream(seed, "weather", int(year), *event) for year in years)
    return np.stack([each.random(trajectories) for each in streams], axis=-1)


def _by_degree(
    heat: Array, most_dhw: float, stress_dhw: float
) -> tuple[tuple[Year, ...], Schedule]:
    """Each year's heat goes to the nearest level, and none lies above `most_dhw`.

    Whether it is a stress year goes by the heat itself, before it is rounded or held.
    """
    levels = np.unique(np.minimum(_LEVELS_DHW, most_dhw))
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, heat)
    used, schedule = np.unique(2 * nearest + (heat >= stress_dhw), return_inverse=True)
    kinds = (
        Year({ENVIRONMENT: STRESS if code % 2 else NORMAL, "dhw": levels[code // 2]})
        for code in used.tolist()
    )
    return tuple(kinds), schedule.reshape(heat.shape).astype(np.int16)
