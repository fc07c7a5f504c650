"""From fitted groups to their futures."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache, partial

import pandas as pd

from coralcast.api.alerts import alert
from coralcast.api.climate import Tabular, as_table
from coralcast.api.populations import FittedGroup
from coralcast.climate import reading, stages
from coralcast.climate.in_memory import heat_of, observations_of
from coralcast.climate.probability import given_probability
from coralcast.errors import InputError
from coralcast.notes import Note
from coralcast.projection.projecting import Projection, project_cover
from coralcast.results.climate import add_probabilities
from coralcast.results.collector import Collector
from coralcast.results.futures import add_projections
from coralcast.study.schema import Study


@dataclass(frozen=True, eq=False)
class Projected:
    """The result tables of the same names, with the assemblage as the group `all`."""

    stochastic_growth: pd.DataFrame
    scenario_differences: pd.DataFrame
    scenario_anova: pd.DataFrame
    cover: pd.DataFrame
    composition: pd.DataFrame
    size_structure: pd.DataFrame
    notes: pd.DataFrame


def project(
    groups: FittedGroup | Sequence[FittedGroup], probability: Tabular | None = None
) -> Projected:
    """Project groups of one study through the same weather, as its `projection` key says.

    `probability` has the columns scenario, year and probability. By default it is the study's own.
    """
    groups = [groups] if isinstance(groups, FittedGroup) else groups
    if not groups or any(each.study != groups[0].study for each in groups):
        raise InputError(
            "project", "the groups are not those of one study.", "Project each study apart."
        )
    study = groups[0].study
    table = _of_study(study) if probability is None else _given(probability)
    inputs, label = study.projection_inputs, study.file.name
    results = Collector()

    def projection_of(each: FittedGroup) -> Projection:
        return project_cover(
            each.rates.form, each.draws, each.population.start, table, inputs, label
        )

    add_projections(results, {each.group: cache(partial(projection_of, each)) for each in groups})
    if table is not None:
        add_probabilities(results, table, years=[])
    notes = results.table("notes")
    for group, severity, check, message in notes[
        ["group", "severity", "check", "message"]
    ].to_numpy():
        alert([Note(check, message, severity)], group)
    return Projected(*(results.table(field.name) for field in fields(Projected)))


def _of_study(study: Study) -> pd.DataFrame | None:
    if (climate := study.settings.climate) is None or not climate.has_futures:
        return None
    heat = heat_of(study, observations_of(study))
    stress = stages.fit_stress(heat.dhw, climate, study.file)
    alert([*heat.notes, *stress.notes])
    return stress.table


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
