"""The tables of heat stress."""

from collections.abc import Iterator, Mapping

import pandas as pd

from coralcast.climate.dhw import YearlyHeat, by_model
from coralcast.climate.observations import Observations
from coralcast.climate.series import year_spans
from coralcast.climate.stress import StressProbability
from coralcast.errors import listed
from coralcast.names import CONSTANT
from coralcast.notes import Note
from coralcast.results.tables import Collector

_NOTABLE_DIFFERENCE = 0.1
_OUTSIDE_THE_DATA = {
    "extrapolated": "the climate data have no such year, so the probability follows their trend",
    "held": "no probability is given, so the nearest year's is used",
    "interpolated": "no probability is given, so it comes from the years on either side",
}


def add_climates(
    results: Collector,
    site_column: str,
    heat: Mapping[str, YearlyHeat],
    observed: Mapping[str, Observations],
    stress: Mapping[str, StressProbability] | None,
) -> None:
    """Add each site's tables of heat. With `stress`, add the projections first."""
    for site, own in heat.items():
        at_site = results.at({site_column: site} if site else {})
        _add_heat(at_site, own, observed.get(site))
        if stress is not None:
            _add_stress(at_site, stress.get(site))
    if len(heat) > 1:
        results.merge_notes(site_column, len(heat))
        results.note(_scenario_notes(stress or {}), "climate")


def _scenario_notes(stress: Mapping[str, StressProbability]) -> Iterator[Note]:
    own = {site: set(each.summary["scenario"]) for site, each in stress.items()}
    every = set[str]().union(*own.values())
    lacks = [
        f"{site} lacks {listed(sorted(every - its))}" for site, its in own.items() if every - its
    ]
    if lacks:
        message = f"Sites are ranked only among those with the same scenario: {'; '.join(lacks)}."
        yield Note("sites_have_different_scenarios", message)


def _add_heat(results: Collector, heat: YearlyHeat, observed: Observations | None) -> None:
    results.add("dhw", by_model(heat.dhw))
    results.add("dhw_by_member", heat.dhw)
    results.add("sea_cells", heat.cells)
    results.add("temperatures", heat.temperatures)
    results.add("bias_correction", heat.corrections)
    results.add("heat_baselines", heat.baselines)
    results.note(heat.notes, "climate")
    if observed:
        results.add("observed_gaps", observed.gaps)
        if len(curve := observed.curve):
            known = curve.index[curve["sst_c"].notna() | curve["dhw"].notna()]
            results.add("observed_dhw", curve.loc[known[0] : known[-1]])


def _add_stress(results: Collector, stress: StressProbability | None) -> None:
    if stress is None:
        if results.has("cover"):
            message = (
                "The climate has observations and no future, so every projected year is normal: "
                f"the scenario {CONSTANT}. For futures, give climate.sst, dhw or probability."
            )
            results.note([Note("no_future_climate", message)], "projection")
        return
    r2 = float("nan") if stress.nagelkerke_r2 is None else stress.nagelkerke_r2
    results.add("stress_model", stress.summary.assign(nagelkerke_r2=r2))
    results.add("stress_tests", stress.tests)
    results.add("stress_contrasts", stress.contrasts)
    if len(stress.onset):
        results.add("stress_onset", stress.onset.astype({"first_year": "Int64"}))
    results.note(stress.notes, "climate")
    add_probabilities(
        results, stress.table, [*stress.summary["first_year"], *stress.summary["last_year"]]
    )


def add_probabilities(results: Collector, probability: pd.DataFrame, years: list[int]) -> None:
    """The table `stress_probability`, over `years` and those of the projections already added."""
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


def _outside_notes(table: pd.DataFrame) -> Iterator[Note]:
    for basis, words in _OUTSIDE_THE_DATA.items():
        years = table[table["basis"] == basis].groupby("scenario")["year"].agg(year_spans)
        for span, scenarios in years.groupby(years).groups.items():
            message = f"Under {', '.join(scenarios)}, for {span}, {words}."
            yield Note(f"years_{basis}", message)


def _crossing_notes(table: pd.DataFrame) -> Iterator[Note]:
    """Warn where the hottest scenario's steep trend starts well below the mildest one's."""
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
