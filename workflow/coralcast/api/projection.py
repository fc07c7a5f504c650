"""From fitted groups to their futures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import TypeVar

import pandas as pd

from coralcast.api.alerts import alert, alert_table
from coralcast.api.climate import Tabular, as_table
from coralcast.api.populations import FittedGroup, one_study
from coralcast.climate import reading
from coralcast.climate.in_memory import heat_of, observations_of, stress_of
from coralcast.climate.probability import given_probability
from coralcast.climate.refitting import future_heat, refitter
from coralcast.errors import InputError
from coralcast.names import PopulationName
from coralcast.projection.acting import Acted, project_action
from coralcast.projection.members import Member
from coralcast.projection.membership import communities, touches
from coralcast.projection.outlook import Outlook
from coralcast.projection.projecting import Community, project_cover
from coralcast.projection.variance import vary_sources
from coralcast.results.actions import add_actions
from coralcast.results.climate import add_probabilities
from coralcast.results.collector import Collector
from coralcast.results.futures import add_projections
from coralcast.results.ranking import add_ranking
from coralcast.results.variance import add_variance
from coralcast.study.actions import Action
from coralcast.study.loaded import Study

Result = TypeVar("Result")
Climate = tuple[pd.DataFrame, pd.DataFrame | None]
"""The probability of stress, and any DHW behind it."""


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
    risk: pd.DataFrame
    collapse: pd.DataFrame
    actions: pd.DataFrame
    years_bought: pd.DataFrame
    least_effort: pd.DataFrame
    heat_beyond: pd.DataFrame
    variance: pd.DataFrame
    notes: pd.DataFrame


def project(
    groups: FittedGroup | Sequence[FittedGroup], probability: Tabular | None = None
) -> Projected:
    """Project groups of one study through the same weather, as its keys say.

    `probability` has the columns scenario, year and probability. By default it is the study's own.
    """
    groups = [groups] if isinstance(groups, FittedGroup) else groups
    study = one_study(groups, "project")
    settings, results = study.settings, Collector(study.settings.by)
    climates = _of_study(study) if probability is None else {"": _given_climate(study, probability)}
    every = list(_communities(groups, study, climates))

    def of_all(
        step: Callable[[Community], Mapping[PopulationName, Result]],
    ) -> dict[PopulationName, Result]:
        return {name: found for community in every for name, found in step(community).items()}

    idle = _fetchers(of_all(project_cover))
    acted = {
        name: _fetchers(of_all(partial(_acted, name, each)))
        for name, each in settings.actions.items()
    }
    add_projections(results, idle, study.outlook_inputs)
    add_actions(results, idle, acted, study.outlook_inputs)
    add_variance(results, of_all(vary_sources) if settings.variance_split else {})
    for site, (table, _) in climates.items():
        add_probabilities(results.at({settings.site_column: site} if site else {}), table, years=[])
    add_ranking(results, "" if "" in climates else settings.site_column)
    alert_table(results)
    return Projected(*(results.table(field.name) for field in fields(Projected)))


def _communities(
    groups: Sequence[FittedGroup], study: Study, climates: Mapping[str, Climate]
) -> Iterator[Community]:
    members = {each.population.name: member_of(each) for each in groups}
    for names in communities(members, study.substrate_cm2).values():
        inputs, site = (
            study.refit_inputs(names[0]),
            names[0].levels.get(study.settings.site_column, ""),
        )
        probability, dhw = climates.get("", climates.get(site, (None, None)))
        outlook = Outlook(probability, dhw, refitter(inputs))
        own = [members[name] for name in names]
        yield Community(own, outlook, inputs, study.file.name, list(members.values()))


def member_of(group: FittedGroup) -> Member:
    member = Member(group.population.name, group.rates.form, group.draws, group.population.start)
    return member.by_degree(group.heat) if group.heat else member


def _acted(name: str, action: Action, community: Community) -> dict[PopulationName, Acted]:
    is_touched = touches(action, tuple(each.name for each in community.members))
    return project_action(community, name, action) if is_touched else {}


def _fetchers(found: Mapping[PopulationName, Result]) -> dict[PopulationName, Callable[[], Result]]:
    return {name: partial(found.__getitem__, name) for name in found}


def _of_study(study: Study) -> dict[str, Climate]:
    """By site."""
    if (climate := study.settings.climate) is None or not climate.has_futures:
        return {}
    heat = heat_of(study, observations_of(study))
    stress = stress_of(study, heat)
    for site, own in stress.items():
        alert([*heat[site].notes, *own.notes], site)
    return {
        site: (own.table, None if climate.probability else future_heat(heat[site].dhw))
        for site, own in stress.items()
    }


def _given_climate(study: Study, probability: Tabular) -> Climate:
    settings = study.settings
    if settings.projection.by_degree or any(each.cools for each in settings.actions.values()):
        cause = "cooling and `by_degree` need the heat itself, which a probability lacks."
        raise InputError("probability", cause, "Leave it out, to use the study's own climate.")
    return _given(probability), None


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
