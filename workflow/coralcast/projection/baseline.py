"""The projection with nothing done: what qualifies it, and where its doubt comes from."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.projection.drivers import Drivers, Year
from coralcast.projection.project import project
from coralcast.projection.recovery import after_one_year
from coralcast.projection.risk import size_table
from coralcast.projection.scenario import FittedPopulation, Scenario
from coralcast.projection.space import Space
from coralcast.projection.trajectories import Trajectories
from coralcast.study.inputs import ProjectionInputs
from coralcast.study.section import SizeWords, of_group

NOTABLE_SHARE_OF_COVER = 0.001
NOTABLE_SHARE_BEYOND = 0.05
SOURCES = ("vital rates", "weather", "climate model", "scenario")
"""Of the doubt about the last year's cover."""

_NOTABLE_ROOM = 3
_LAST_YEARS = 10
_MOST_TRAJECTORIES_VARIED = 400
_JOIN = "\x1f"


@dataclass(frozen=True)
class Projection:
    """A population's trajectories, as they are stored."""

    steps: pd.DataFrame
    size_structure: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[Note, ...] = ()
    space: Space | None = None
    heat_beyond: pd.DataFrame = field(default_factory=pd.DataFrame)
    recovery_steps: pd.DataFrame = field(default_factory=lambda: Trajectories.none().to_frame())
    """Those after one year of each other environment."""

    @property
    def trajectories(self) -> Trajectories:
        return Trajectories.from_frame(self.steps)

    @property
    def recovering(self) -> Trajectories:
        return Trajectories.from_frame(self.recovery_steps)


def with_recovery(scenario: Scenario) -> dict[PopulationName, Projection]:
    """`project_cover`, and each population's way back from one bad year."""
    projections, recovering = project_cover(scenario), after_one_year(scenario)
    for name, own in recovering.items():
        projections[name] = replace(projections[name], recovery_steps=own.to_frame())
    return projections


def project_cover(scenario: Scenario) -> dict[PopulationName, Projection]:
    """Project a community as it is, with the notes that qualify each population's result."""
    found, projections = project(scenario), {}
    for population in scenario.populations:
        own = found.get(population.name, Trajectories.none())
        site = scenario.sites[population.name.at]
        beyond = _beyond_table(site, population, own)
        notes = (*population.start.notes, *_notes(site, population, own, beyond))
        projections[population.name] = Projection(
            own.to_frame(), size_table(own), notes, site.space, beyond
        )
    return projections


def _beyond_table(
    scenario: Scenario, population: FittedPopulation, own: Trajectories
) -> pd.DataFrame:
    """How often a projected year is hotter than any interval of the census."""
    settings = scenario.settings
    if not (settings.by_degree and len(own)):
        return pd.DataFrame()
    heat = scenario.drivers.heat(own.years[1:], settings.trajectories, settings.seed)
    is_beyond = heat > population.hottest_dhw
    return pd.DataFrame(
        {
            "scenario": own.scenarios,
            "hottest_dhw": population.hottest_dhw,
            "share": is_beyond.mean(axis=(0, 2)),
            "share_last_decade": is_beyond[..., -_LAST_YEARS:].mean(axis=(0, 2)),
            "beyond": settings.by_degree.beyond,
        }
    )


def _notes(
    scenario: Scenario, population: FittedPopulation, own: Trajectories, beyond: pd.DataFrame
) -> Iterator[Note]:
    if not len(own):
        if (year := population.start.year) is not None:
            message = (
                f"It starts in {year} with no measured colony, as projection.start has it, "
                "and no larval supply. So it is projected only under an action that outplants it."
            )
            yield Note("not_projected", message)
        return
    yield from _start_notes(population, scenario.settings.words)
    yield from _supply_notes(population, scenario.settings)
    if len(beyond):
        yield from scenario.drivers.lacking_notes(own.years[1:])
        yield from _beyond_notes(beyond)
    if not (space := scenario.space) or space.observed_cm2 is None:
        return
    if len(population.name.at) > 1 and not scenario.settings.cover_percent:
        message = "Each combination of the `by` columns has the whole substrate to itself."
        yield Note("substrate_of_each_level", message)
    if (most := float(space.room(np.zeros(1))[0])) > _NOTABLE_ROOM:
        message = (
            f"The colonies covered {space.observed_cm2 / space.limit_cm2:.0%} of the substrate "
            f"at the last census. As they thin out, recruitment rises up to {most:.3g} times what "
            "was seen. Check cover_percent or substrate_cm2."
        )
        yield Note("little_free_space", message)


def _beyond_notes(beyond: pd.DataFrame) -> Iterator[Note]:
    worst = beyond.iloc[beyond["share"].argmax()]
    if worst["share"]:
        assumed = {
            "hold": "They take the rates at that value, which is optimistic.",
            "extrapolate": "The slopes are carried on to them, with no data to bear that out.",
        }
        message = (
            f"Under {worst['scenario']}, {worst['share']:.0%} of the projected years are hotter "
            f"than any that the census met ({worst['hottest_dhw']:.3g} DHW). "
            + assumed[worst["beyond"]]
        )
        is_notable = worst["share"] > NOTABLE_SHARE_BEYOND
        yield Note("heat_beyond_census", message, "warning" if is_notable else "info")


def _supply_notes(population: FittedPopulation, settings: ProjectionInputs) -> Iterator[Note]:
    group, model = population.name.group, population.model
    larvae = of_group(settings.larval_supply, group, 0.0)
    share = of_group(settings.recruits_from_elsewhere, group, 0.0)
    if bool(larvae) == bool(share):
        return
    fecundity = model.fecundity(population.params(Year(), np.array([0])))[0]
    if larvae and fecundity.any():
        message = (
            "The larval supply comes on top of the model's own recruitment. If some of the "
            "recruits behind that came from elsewhere, they count twice: set "
            "projection.recruits_from_elsewhere."
        )
        yield Note("supply_on_top", message, "info")
    if share:
        lost = share * fecundity @ population.placed
        message = (
            f"{share:.0%} of the recruits are taken to have come from elsewhere, and with no "
            "projection.larval_supply they stop coming."
        )
        message += f" At the start that is {lost:.3g} a year." * (not model.early)
        yield Note("supply_stops", message)


def _start_notes(population: FittedPopulation, words: SizeWords) -> Iterator[Note]:
    model, start = population.model, population.start
    if not start.area_cm2:
        message = (
            f"It starts with no colonies, so what is relative to the start is left empty: λₛ, "
            f"relative {words.total} and the risk of collapse."
        )
        yield Note("starts_empty", message, "info")
        return
    if model.early and not start.stable:
        message = (
            "The projection starts with nobody in the early stages, so no recruit reaches the "
            f"mesh in the first {len(model.early)} of its years."
        )
        yield Note("early_stages_start_empty", message, "info")
    change = population.placed @ model.area_cm2 / start.cover_cm2 - 1
    if abs(change) > NOTABLE_SHARE_OF_COVER and not start.stable:
        smallest, largest = model.area_cm2[[0, model.stages[-1].states.stop - 1]]
        mesh = f"{smallest:.3g} to {largest:.4g} {words.unit}"
        large_class = len(model.stages) > 1
        cause = (
            f"Each colony of the large class counts as {largest:.4g} {words.unit}"
            if large_class
            else f"Colonies beyond the mesh ({mesh}) start at its end"
        )
        if model.stages[0].within is not None:
            cause = f"Each colony counts as the mean {words.size} of its class"
        message = f"{cause}. That changes the starting {words.total} by {change:+.1%}."
        yield Note("starting_cover_changed", message, "info" if large_class else "warning")


@dataclass(frozen=True)
class Varied:
    """A population's last year with each source of doubt varied, as it is stored."""

    ends: pd.DataFrame
    """trajectory, weather, scenario, model, log_cover_cm2"""
    varies: tuple[str, ...] = ()
    """Those of `SOURCES` that the study lets vary."""


def vary_sources(scenario: Scenario) -> dict[PopulationName, Varied]:
    """Project each of some resamples under every scenario and climate model, in two weathers."""
    count = min(scenario.settings.trajectories, _MOST_TRAJECTORIES_VARIED)
    scenario = scenario.with_drivers(_each_model_twice)
    scenario = scenario.with_settings(trajectories=count, whole_colonies=False)
    projected, found = project(scenario, uncrowded=False), {}
    for lineage in scenario.lineages():
        own = projected[lineage.owner.name]
        cases = [range(count), range(2), list(dict.fromkeys(own.scenarios))]
        rows = pd.MultiIndex.from_product(cases).to_frame(False, ["trajectory", "weather", "case"])
        rows[["scenario", "model"]] = rows.pop("case").str.partition(_JOIN)[[0, 2]]
        rows["log_cover_cm2"] = own.log_cover_cm2[..., -1].ravel()
        varies = (
            scenario.settings.resample and lineage.resamples,
            len(lineage.weather.kinds) > 1 or lineage.rates.year_sds,
            rows.groupby("scenario")["model"].nunique().max() > 1,
            rows["scenario"].nunique() > 1,
        )
        sources = tuple(name for name, does in zip(SOURCES, varies, strict=True) if does)
        found[lineage.owner.name] = Varied(rows, sources)
    return {
        each.name: found.get(each.name, Varied(pd.DataFrame())) for each in scenario.populations
    }


def _each_model_twice(drivers: Drivers) -> Drivers:
    """Each model under each scenario becomes a scenario of its own, with two runs of weather."""
    if drivers.dhw is not None and drivers.refit is not None:
        dhw = drivers.dhw.assign(scenario=drivers.dhw["scenario"] + _JOIN + drivers.dhw["model"])
        drivers = Drivers(drivers.refit(dhw), dhw, shuffled=True)
    return replace(drivers, repeats=2)


def variance_table(varied: Varied) -> pd.DataFrame:
    """The variance of the log of the last year's cover that each source makes, and its share.

    What two runs of weather have in common is not the weather's doing, so their covariance gives
    each other part with no bias. Scenarios count alike, and so do each one's models.
    """
    pairs = varied.ends.pivot(
        index=["trajectory", "scenario", "model"], columns="weather", values="log_cover_cm2"
    )
    by_scenario = pairs.groupby(["trajectory", "scenario"]).mean()
    by_trajectory = by_scenario.groupby("trajectory").mean()

    def mean(values: "pd.Series[float]") -> float:
        return float(values.groupby("scenario").mean().mean())

    parts = (
        (by_trajectory - by_trajectory.mean()).prod(axis=1).mean(),
        mean((pairs[0] - pairs[1]) ** 2 / 2),
        mean((pairs - pairs.groupby(["trajectory", "scenario"]).transform("mean")).prod(axis=1)),
        mean((by_scenario - by_scenario.groupby("trajectory").transform("mean")).prod(axis=1)),
    )
    # A part that is near zero can be estimated below it.
    variance = np.where(np.isin(SOURCES, varied.varies), np.maximum(parts, 0.0), np.nan)
    share = variance / (np.nansum(variance) or np.nan)
    return pd.DataFrame({"source": SOURCES, "variance": variance, "share": share})
