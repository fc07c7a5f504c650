"""From fitted groups to their futures."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache, partial

import pandas as pd

from coralcast.api.alerts import alert, alert_table
from coralcast.api.climate import Tabular, as_table
from coralcast.api.populations import FittedGroup, one_study
from coralcast.climate import reading
from coralcast.climate.in_memory import heat_of, observations_of, stress_of
from coralcast.climate.probability import given_probability
from coralcast.projection.projecting import Projection, project_cover
from coralcast.results.climate import add_probabilities
from coralcast.results.collector import Collector
from coralcast.results.futures import add_projections
from coralcast.results.ranking import add_ranking
from coralcast.study.loaded import Study


@dataclass(frozen=True, eq=False)
class Projected:
    """The result tables of the same names, with the assemblage as the group `all`."""

    stochastic_growth: pd.DataFrame
    scenario_differences: pd.DataFrame
    scenario_anova: pd.DataFrame
    cover: pd.DataFrame
    composition: pd.DataFrame
    size_structure: pd.DataFrame
    ranking: pd.DataFrame
    notes: pd.DataFrame


def project(
    groups: FittedGroup | Sequence[FittedGroup], probability: Tabular | None = None
) -> Projected:
    """Project groups of one study through the same weather, as its `projection` key says.

    `probability` has the columns scenario, year and probability. By default it is the study's own.
    """
    groups = [groups] if isinstance(groups, FittedGroup) else groups
    study = one_study(groups, "project")
    site_column, inputs, label = (
        study.settings.site_column,
        study.projection_inputs,
        study.file.name,
    )
    tables = _of_study(study) if probability is None else {"": _given(probability)}
    results = Collector(study.settings.by)

    def projection_of(each: FittedGroup) -> Projection:
        table = tables.get("", tables.get(each.levels.get(site_column, "")))
        return project_cover(
            each.rates.form, each.draws, each.population.start, table, inputs, label
        )

    fetchers = {each.population.name: cache(partial(projection_of, each)) for each in groups}
    add_projections(results, fetchers)
    for site, table in tables.items():
        add_probabilities(results.at({site_column: site} if site else {}), table, years=[])
    add_ranking(results, "" if "" in tables else site_column)
    alert_table(results)
    return Projected(*(results.table(field.name) for field in fields(Projected)))


def _of_study(study: Study) -> dict[str, pd.DataFrame]:
    """By site."""
    if (climate := study.settings.climate) is None or not climate.has_futures:
        return {}
    heat = heat_of(study, observations_of(study))
    stress = stress_of(study, heat)
    for site, own in stress.items():
        alert([*heat[site].notes, *own.notes], site)
    return {site: own.table for site, own in stress.items()}


def _given(probability: Tabular) -> pd.DataFrame:
    roles = reading.PROBABILITY_REQUIRED, reading.PROBABILITY_OPTIONAL
    stress = given_probability(
        reading.tidy_probabilities([as_table(probability, "probability", *roles)])
    )
    alert(stress.notes)
    if not (isinstance(probability, pd.DataFrame) and "basis" in probability):
        return stress.table
    # Years that `stress_probability` extrapolated are still extrapolated when they come back.
    key = ["scenario", "year"]
    earlier = stress.table[key].merge(probability[[*key, "basis"]], how="left")["basis"]
    return stress.table.assign(basis=earlier.fillna(stress.table["basis"]))
