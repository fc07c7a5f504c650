"""The tables of heat stress and of the projections."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from coralcast.climate.heat import YearlyHeat
from coralcast.climate.probability import StressProbability
from coralcast.climate.scenarios import year_spans
from coralcast.names import ASSEMBLAGE
from coralcast.notes import Note
from coralcast.projection.comparison import compare_scenarios
from coralcast.projection.projecting import Projection
from coralcast.projection.summaries import composition_table, cover_table, growth_table, range_notes
from coralcast.projection.trajectories import Trajectories, assemblage
from coralcast.projection.weather import CONSTANT
from coralcast.results.collector import Collector

_NOTABLE_DIFFERENCE = 0.1
_OUTSIDE_THE_DATA = {
    "extrapolated": "the climate data have no such year, so the probability follows their trend",
    "held": "no probability is given, so the nearest year's is used",
    "interpolated": "no probability is given, so it comes from the years on either side",
}


def add_projections(
    results: Collector, projections: Mapping[str, Callable[[], Projection]]
) -> None:
    """Each group's and the assemblage's. A projection is fetched when needed, to spare memory."""
    whole = assemblage(fetch().trajectories for fetch in projections.values())
    for group, fetch in projections.items():
        projection = fetch()
        results.note(projection.notes, "projection", group)
        if len(trajectories := projection.trajectories):
            _add_trajectories(results, group, trajectories)
            results.add("composition", composition_table(trajectories, whole), group=group)
            results.add("size_structure", projection.size_structure, group=group)
    if len(whole):
        _add_trajectories(results, ASSEMBLAGE, whole)


def add_climate(results: Collector, heat: YearlyHeat, stress: StressProbability) -> None:
    results.add("dhw", heat.dhw)
    results.add("heat_baselines", heat.baselines)
    r2 = float("nan") if stress.nagelkerke_r2 is None else stress.nagelkerke_r2
    results.add("stress_model", stress.summary.assign(nagelkerke_r2=r2))
    results.note([*heat.notes, *stress.notes], "climate")
    add_probabilities(
        results, stress.table, [*stress.summary["first_year"], *stress.summary["last_year"]]
    )


def add_probabilities(results: Collector, probability: pd.DataFrame, years: list[int]) -> None:
    """For the span of `years` and of the projections, which must have been added already."""
    cover = results.table("cover")
    under_heat = cover[cover["scenario"].isin(probability["scenario"])]
    years = [
        *years,
        *under_heat.loc[under_heat["year"] > under_heat["year"].min(), "year"].unique(),
    ]
    table = probability[probability["year"].between(min(years, default=0), max(years, default=0))]
    results.add("stress_probability", table)
    results.note([*_outside_notes(table), *_crossing_notes(table)], "climate")
    if len(cover) and under_heat.empty:
        message = (
            "The study has a climate but no environment named stress, so heat cannot change its "
            f"vital rates. It is projected in the normal environment, as the scenario {CONSTANT}. "
            "Add a stress environment, by `years` or with `like` and `multiply`."
        )
        results.note([Note("no_stress_environment", message)], "projection")


def _add_trajectories(results: Collector, group: str, trajectories: Trajectories) -> None:
    cover = cover_table(trajectories)
    differences, anova = compare_scenarios(trajectories)
    results.add("stochastic_growth", growth_table(trajectories), group=group)
    results.add("scenario_differences", differences, group=group)
    results.add("scenario_anova", anova, group=group)
    results.add("cover", cover, group=group)
    results.note(range_notes(cover), "projection", group)


def _outside_notes(table: pd.DataFrame) -> Iterator[Note]:
    for basis, words in _OUTSIDE_THE_DATA.items():
        years = table[table["basis"] == basis].groupby("scenario")["year"].agg(year_spans)
        for span, scenarios in years.groupby(years).groups.items():
            message = f"Under {', '.join(scenarios)}, for {span}, {words}."
            yield Note(f"years_{basis}", message)


def _crossing_notes(table: pd.DataFrame) -> Iterator[Note]:
    """A steep trend, fitted on its own, can start well below a gentle one."""
    fitted = table[table["basis"].isin(["fitted", "extrapolated"])]
    if fitted.empty:
        return
    chances = fitted.pivot(index="year", columns="scenario", values="probability")
    first, last = chances.iloc[0], chances.iloc[-1]
    mildest, hottest = str(last.idxmin()), str(last.idxmax())
    if first[mildest] - first[hottest] > _NOTABLE_DIFFERENCE:
        yield Note(
            "scenarios_cross",
            f"In {chances.index[0]} the fitted chance of stress is {first[mildest]:.0%} under "
            f"{mildest} and {first[hottest]:.0%} under {hottest}, which ends as the hotter. Each "
            "scenario has a straight trend of its own, so do not rank them by the early years.",
        )
