"""The populations of a study that has no census, and whose rates are given."""

from dataclasses import fields, replace
from pathlib import Path

import pandas as pd

from coralcast.census.action_checks import check_actions
from coralcast.census.measured_tables import read_measurements
from coralcast.census.populations import Population
from coralcast.census.roster import Roster
from coralcast.census.side_tables import read_comparisons
from coralcast.census.starts import starts_from_file
from coralcast.census.summary import CensusReport
from coralcast.errors import InputError
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.population.start import Start
from coralcast.rates.measurements import why_no_fit
from coralcast.rates.sample import Sample
from coralcast.study.inputs import GroupInputs
from coralcast.study.projection import EmptyStart, StartFile
from coralcast.transitions import no_transitions

_NOT_PROJECTED = Note(
    "no_start",
    "With no census there are no colonies to project. To project some, set projection.start.",
    "info",
)


def list_groups(inputs: GroupInputs, study_file: Path) -> tuple[list[Population], CensusReport]:
    roster, rows = Roster.without_census(inputs), no_transitions()
    roster.check_names(study_file)
    names = [PopulationName(group) for group in roster.groups]
    measurements = read_measurements(names, roster, study_file)
    for name, own in measurements.items():
        if reason := why_no_fit(
            Sample.of(rows, inputs.environments), own, inputs.needs_of(name.group)
        ):
            raise InputError(f"{study_file.name}, group {name}", "it cannot be fitted.", reason)
    check_actions(inputs.actions, names, study_file)
    starts = dict.fromkeys(names, Start(None, (), notes=(_NOT_PROJECTED,)))
    if isinstance(inputs.start, StartFile):
        surveyed = starts_from_file(inputs.start, names, roster, study_file)
        starts = {
            name: replace(own, observed_cm2=sum(own.area_cm2)) for name, own in surveyed.items()
        }
    if isinstance(inputs.start, EmptyStart):
        starts = dict.fromkeys(names, Start(inputs.start.empty, ()))
    tables = {each.name: pd.DataFrame() for each in fields(CensusReport)}
    tables["comparisons"] = read_comparisons(roster, study_file)
    populations = [Population(name, rows, measurements[name], starts[name]) for name in names]
    return populations, CensusReport(**tables)
