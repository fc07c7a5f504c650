"""What an action gains over doing nothing, and the least of it that would do."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError
from coralcast.intervals import quantile
from coralcast.ipm.mesh import Start
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.projection.baseline import NOTABLE_SHARE_BEYOND, NOTABLE_SHARE_OF_COVER
from coralcast.projection.drivers import Year
from coralcast.projection.project import project
from coralcast.projection.risk import (
    has_collapsed,
    is_extinct,
    median_and_limits,
    paired_summary,
    year_reached,
    yearly_table,
)
from coralcast.projection.scenario import Change, FittedPopulation, Outplants, Scenario
from coralcast.projection.trajectories import Trajectories
from coralcast.study.census import LARGEST_FACTOR
from coralcast.study.projection import CEILING, MOST_OUTPLANTS, Action, Effort, Goal
from coralcast.study.section import LAST_YEAR

HARMFUL_RATES = ("mortality", "storms")
"""Those of which less is better."""


def with_action(scenario: Scenario, action: Action) -> Scenario:
    """The scenario with the action's changes and outplants, from no earlier than its first step."""
    for population in scenario.populations:
        name, start = population.name, population.start.year
        if start is None or not action.is_done_at(name):
            continue
        first, last = max(action.first or 0, start + 1), action.last or LAST_YEAR
        if action.changes(name.group):
            change = Change(
                action.factors,
                population=name,
                cool_dhw=action.cool_dhw,
                tolerance_per_decade=action.tolerance_per_decade,
                first=first,
                last=last,
            )
            scenario = scenario.with_changes(change)
        if (own := action.outplant) and action.plants(name.group):
            colonies, rates = (
                own.colonies * (1 - own.first_year_loss),
                _donor(scenario, action, name),
            )
            planted = Outplants(name, rates, colonies, own.size_cm2, first=first, last=last)
            scenario = replace(scenario, outplants=(*scenario.outplants, planted))
    return scenario


def _donor(scenario: Scenario, action: Action, planted: PopulationName) -> FittedPopulation:
    known = {each.name: each for each in (*scenario.donors, *scenario.populations)}
    if not (name := action.reach.donor_of(planted, known)):
        cause = f"the outplants need the rates of {action.reach.wanted_donor(planted)}."
        raise InputError("outplant.rates_of", cause, "Project that population too.")
    return known[name]


@dataclass(frozen=True)
class Acted:
    """A population under an action, as it is stored."""

    steps: pd.DataFrame
    least_effort: pd.DataFrame
    notes: tuple[Note, ...]
    planted: float = 0.0
    """The colonies in all its years, before any are lost."""
    idle_steps: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Doing nothing, where the action's outplants raise the ceiling that the two share."""

    @property
    def trajectories(self) -> Trajectories:
        return Trajectories.from_frame(self.steps)


def project_action(scenario: Scenario, name: str, action: Action) -> dict[PopulationName, Acted]:
    """Project a community under an action, in the weather and resamples that doing nothing has."""
    for population in scenario.populations:
        if action.touches(population.name.group):
            refuse_idle_years(population.start, name, action, scenario.study_label)
    edited, acted = with_action(scenario, action), {}
    found, idle = project(edited, uncrowded=False), {}
    raised = {
        at: site.space.limit_cm2 / CEILING
        for at, site in edited.sites.items()
        if site.space and site.space != scenario.sites[at].space
    }
    if raised:
        idle = project(replace(scenario, least_cover_cm2=raised), uncrowded=False)
    for population in scenario.populations:
        group, steps = population.name.group, scenario.years(population)[1:]
        planted, efforts, notes = 0.0, pd.DataFrame(), list[Note]()
        if len(steps) and action.touches(group) and action.is_done_at(population.name):
            notes += _notes(edited.sites[population.name.at], population, action)
            if action.outplant and action.plants(group):
                planted = action.outplant.colonies * action.years_among(steps)
            if (goal := action.goal_for(group)) and population.start.area_cm2:
                efforts = _least_efforts(scenario, population, action, goal)
        acted[population.name] = Acted(
            found.get(population.name, Trajectories.none()).to_frame(),
            efforts,
            tuple(replace(note, message=f"Under {name}: {note.message}") for note in notes),
            planted,
            idle.get(population.name, Trajectories.none()).to_frame(),
        )
    return acted


def refuse_idle_years(start: Start, name: str, action: Action, study_label: str) -> None:
    years = {"to": action.last, "solve.year": action.solve.year if action.solve else None}
    for key, year in years.items():
        if year and start.year and year <= start.year:
            raise InputError(
                f"{study_label}, key actions.{name}.{key}",
                f"{year} is not after the projection's start, {start.year}.",
                "Give a later year.",
            )


def _notes(edited: Scenario, population: FittedPopulation, action: Action) -> Iterator[Note]:
    settings, group, form = edited.settings, population.name.group, population.form
    start, steps = edited.years(population)[0], edited.years(population)[1:]
    if action.first and action.first <= start:
        message = (
            f"The projection starts from the colonies of {start}, so the action begins in "
            f"{start + 1}, and not in {action.first}."
        )
        yield Note("action_begins_later", message)
    if action.changes(group):
        cooling_dhw = edited.cooling_dhw(population)
        if action.cools and not settings.by_degree:
            yield from edited.drivers.cooling_notes(steps, cooling_dhw)
        if action.cools and settings.by_degree and settings.by_degree.beyond == "hold":
            heat = edited.drivers.heat(steps, settings.trajectories, settings.seed)
            yield from _held_notes(heat, cooling_dhw, population.hottest_dhw)
        fecundity = population.model.fecundity(population.params(Year(), np.array([0])))
        if "recruitment" in action.factors and not fecundity.any():
            message = "The model has no recruitment of its own, so a change in it does nothing."
            yield Note("action_idle", message)
        if "fission" in action.factors and not (form.pieces_fitted_on or form.large_class):
            yield Note("action_idle", "No colony splits, so a change in fission does nothing.")
    if action.outplant and action.plants(group):
        model, size_cm2 = _donor(edited, action, population.name).model, action.outplant.size_cm2
        if action.outplant.first_year_loss == 1:
            yield Note("action_idle", "Every outplant is lost in its first year.")
        placed_cm2, unit = model.place(np.array([size_cm2])) @ model.area_cm2, settings.words.unit
        if abs(placed_cm2 / size_cm2 - 1) > NOTABLE_SHARE_OF_COVER:
            message = (
                f"The model has no state for an outplant of {size_cm2:g} {unit}, so each counts "
                f"as {placed_cm2:.4g} {unit}."
            )
            yield Note("outplant_size_changed", message)
    if action.goal_for(group) and not population.start.area_cm2:
        yield Note("nothing_to_hold", "It starts empty, so nothing is solved.")


def _held_notes(heat_dhw: Array, cooling_dhw: Array, hottest_dhw: float) -> Iterator[Note]:
    """Beyond the census's heat the rates are held, so there a cooler year is no better."""
    is_held = (heat_dhw - cooling_dhw >= hottest_dhw)[..., cooling_dhw > 0]
    if is_held.size and (share := is_held.mean(axis=(0, 2)).max()) > NOTABLE_SHARE_BEYOND:
        message = (
            f"In up to {share:.0%} of its years, even the cooled heat is above any that the census "
            "met. The rates are held there, so those years show no gain, and it is understated."
        )
        yield Note("cooling_beyond_census", message)


@dataclass(frozen=True, eq=False)
class Paired:
    """An action against doing nothing, trajectory by trajectory, over the same years."""

    acted: Trajectories
    idle: Trajectories
    collapse_below: float

    @classmethod
    def of(cls, acted: Trajectories, idle: Trajectories, collapse_below: float) -> "Paired":
        """Where nothing is done there may be no colonies at all. The start is doing nothing's."""
        idle = idle.plus(acted.emptied())
        acted = acted.plus(idle.emptied())
        return cls(replace(acted, log_start_cm2=idle.log_cover_cm2[..., :1]), idle, collapse_below)

    def gain_table(self) -> pd.DataFrame:
        """By scenario and year: the paired difference in cover, and the cover with the action."""
        relative = self.acted.relative_cover
        untold = self.acted.is_held & self.idle.is_held
        in_cm2 = paired_summary(self._gains(0.0), untold, "gain")
        with np.errstate(over="ignore"):
            cover_cm2 = quantile(np.exp(self.acted.log_cover_cm2), 0.5)
        return yearly_table(
            self.acted,
            **paired_summary(self._gains(self.idle.log_start), untold, "gain"),
            **{f"{name}_cm2": values for name, values in in_cm2.items()},
            cover=quantile(relative, 0.5),
            cover_cm2=cover_cm2,
            holds=np.where(np.isnan(relative), np.nan, relative >= 1).mean(axis=0),
            risk=has_collapsed(self.acted, self.collapse_below).mean(axis=0),
            at_ceiling=untold.mean(axis=0),
        )

    def delay_table(self) -> pd.DataFrame:
        """A row for each scenario. Years are bought only in a trajectory that has a collapse."""
        with_it, without = (
            has_collapsed(each, self.collapse_below) for each in (self.acted, self.idle)
        )
        bought, rows = (without - with_it).sum(axis=-1), []
        for at, scenario in enumerate(self.acted.scenarios):
            falls = (with_it[:, at, -1] == 1) | (without[:, at, -1] == 1)
            limits = median_and_limits(bought[falls, at], "years_bought")
            # One that is still standing at the end may stand for any time longer.
            unending = np.where(with_it[falls, at, -1] == 0, np.inf, bought[falls, at])
            rows.append(
                {"scenario": scenario, **{name: float(value) for name, value in limits.items()}}
                | {"at_least": bool(quantile(unending, 0.5) > limits["years_bought"])}
            )
        return pd.DataFrame(rows).assign(
            risk=with_it[..., -1].mean(axis=0),
            risk_without=without[..., -1].mean(axis=0),
            median_year=year_reached(self.acted, with_it),
            median_year_without=year_reached(self.idle, without),
            extinction=is_extinct(self.acted)[..., -1].mean(axis=0),
            extinction_without=is_extinct(self.idle)[..., -1].mean(axis=0),
        )

    def _gains(self, log_unit: Array | float) -> Array:
        acted, idle = self.acted.log_cover_cm2, self.idle.log_cover_cm2
        # From the logs' difference, so that two vast covers that are equal differ by nothing.
        with np.errstate(invalid="ignore", over="ignore"):
            larger = np.exp(np.maximum(acted, idle) - log_unit)
            gains = np.sign(acted - idle) * larger * -np.expm1(-np.abs(acted - idle))
        return np.where(acted == idle, np.where(np.isnan(log_unit), np.nan, 0.0), gains)


def solve(
    outcome: Callable[[float], float], target: float, trials: Sequence[float], precision: float
) -> float | None:
    """The first amount, on the way through `trials`, at which outcome(amount) ≥ target.

    The trials may rise or fall. Between the last that falls short and the first that does not, the
    amount is found by bisection, to `precision`. It is None if every trial falls short.
    """
    if outcome(trials[0]) >= target:
        return trials[0]
    bracket = next((pair for pair in pairwise(trials) if outcome(pair[1]) >= target), None)
    if bracket is None:
        return None
    short, enough = bracket
    steps = round(abs(enough - short) / precision)

    def amount(step: int) -> float:
        return short + (enough - short) * step / steps

    return amount(bisect_left(range(steps), True, 1, key=lambda at: outcome(amount(at)) >= target))


def _least_efforts(
    scenario: Scenario, population: FittedPopulation, action: Action, goal: Goal
) -> pd.DataFrame:
    """A row for each scenario. Where no effort is enough, `reached` is what the most would give."""
    # A neighbour that starts after the goal's year takes up space before it, if it is projected.
    last = max(goal.year, *((each.start.year or 0) + 1 for each in scenario.populations))
    shorter = scenario.with_settings(until=last, whole_colonies=False)
    # Among connected sites, the effort is that which would do with none at the others.
    here = action.model_copy(update={"at": {name: (level,) for name, level in population.name.at}})
    search = _Search(shorter, population, here, goal)
    rows = [{"scenario": name, **search.least(at)} for at, name in enumerate(search.scenarios)]
    table = pd.DataFrame(rows).assign(solved_for=goal.effort, year=goal.year, goal=goal.probability)
    own, steps, cost = action.outplant, scenario.years(population)[1:], np.nan
    if own and own.cost is not None and goal.effort == "colonies":
        cost = own.cost * action.years_among(steps[steps <= goal.year])
    return table.assign(cost=table["effort"] * cost)


def _amounts(effort: Effort) -> Array:
    """From none to the most, each as a user would type it."""
    if effort in HARMFUL_RATES:
        return np.arange(1000, -1, -1) / 1000
    digits = np.arange(100, 1000)
    if effort == "colonies":
        amounts = [np.arange(100), *(digits * 10**power for power in range(5)), [MOST_OUTPLANTS]]
    else:
        amounts = [np.arange(1000, 2000) / 1000, digits[100:] / 100, digits / 10, digits]
        amounts.append([LARGEST_FACTOR])
    return np.concatenate(amounts).astype(float)


class _Search:
    """The share of the trajectories that hold their starting cover, at each level of effort.

    More effort seldom does harm, so a first search projects only the trajectories still in doubt.
    """

    def __init__(
        self, scenario: Scenario, population: FittedPopulation, action: Action, goal: Goal
    ) -> None:
        self._scenario, self._name, self._action, self._goal = (
            scenario,
            population.name,
            action,
            goal,
        )
        self._amounts, self._every = (
            _amounts(goal.effort),
            np.arange(scenario.settings.trajectories),
        )
        self.scenarios = next(scenario.lineages()).weather.scenarios
        shape = (len(self._every), len(self.scenarios))
        self._fails_at, self._holds_at = np.full(shape, -1), np.full(shape, len(self._amounts))
        self._shares: dict[int, Array] = {}

    def least(self, at: int) -> dict[str, float]:
        """Under one climate scenario. A second search, from the first's answer up, projects all."""
        most, wanted = len(self._amounts) - 1, self._goal.probability
        trials = np.linspace(0, most, 5).round().tolist()
        likely = solve(lambda level: self._likely_share(round(level), at), wanted, trials, 1)
        first = most if likely is None else likely
        trials = sorted({min(first + 2**power - 1, most) for power in range(most.bit_length() + 1)})
        level = solve(lambda level: self._share(round(level))[at], wanted, trials, 1)
        if level is None:
            return {"effort": np.nan, "reached": self._share(most)[at]}
        return {"effort": self._amounts[round(level)], "reached": self._share(round(level))[at]}

    def _likely_share(self, level: int, at: int) -> float:
        fails_at, holds_at = self._fails_at[:, at], self._holds_at[:, at]
        if (holds_at <= level).mean() < self._goal.probability <= (fails_at < level).mean():
            self._holds(level, np.flatnonzero((fails_at < level) & (level < holds_at)))
        return float((holds_at <= level).mean())

    def _share(self, level: int) -> Array:
        if level not in self._shares:
            self._shares[level] = self._holds(level, self._every).mean(axis=0)
        return self._shares[level]

    def _holds(self, level: int, trajectories: Integers) -> Mask:
        action = self._action.with_effort(self._goal.effort, float(self._amounts[level]))
        own = project(with_action(self._scenario, action), trajectories, uncrowded=False)[
            self._name
        ]
        cover = own.log_cover_cm2
        holds: Mask = cover[..., self._goal.year - own.years[0]] >= cover[..., 0]
        self._holds_at[trajectories] = np.minimum(
            self._holds_at[trajectories], np.where(holds, level, len(self._amounts))
        )
        self._fails_at[trajectories] = np.maximum(
            self._fails_at[trajectories], np.where(holds, -1, level)
        )
        return holds
