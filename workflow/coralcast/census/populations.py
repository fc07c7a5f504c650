"""A census, split into the populations that can be fitted."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from coralcast.census.action_checks import check_actions
from coralcast.census.borrowing import rows_with_loans
from coralcast.census.dated import dated_rows
from coralcast.census.measured_tables import read_measurements
from coralcast.census.membership import by_population
from coralcast.census.reading import Census
from coralcast.census.roster import Roster
from coralcast.census.series import series_of
from coralcast.census.side_tables import read_comparisons
from coralcast.census.starts import choose_starts
from coralcast.census.summary import CensusReport, report_census
from coralcast.errors import InputError, listed, suggestion
from coralcast.names import PopulationName, folded
from coralcast.population.start import Start
from coralcast.rates.measurements import why_no_fit
from coralcast.rates.sample import Sample
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import BY

_SIZES = ["year", "area_cm2"]
_NO_TRANSITIONS = "The census follows no measured colony of this group from one visit to the next."


@dataclass(frozen=True)
class Population:
    """All that one population's fit and projection take from the census."""

    name: PopulationName
    transitions: pd.DataFrame
    measurements: pd.DataFrame
    start: Start
    by_interval: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows behind its series of λ. Empty where that needs no fit of its own."""
    sizes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The `area_cm2` of its colonies in each census `year`, if some analysis shows them."""
    dated: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Its own rows with their intervals, if some analysis needs those."""


def split_census(
    census: Census, inputs: CensusInputs, study_file: Path
) -> tuple[list[Population], CensusReport]:
    """A population that is too thin, even with loans, is skipped, and the others go on."""
    roster = Roster.of(census, inputs)
    roster.check_names(study_file)
    _check_references(census, inputs, study_file)
    own, outside = by_population(census.transitions), by_population(census.outside)
    names = list(own) if inputs.by else [PopulationName(group) for group in census.groups]
    groups = dict(list(census.transitions.groupby("group", observed=False)))
    transitions = {
        name: rows_with_loans(name, own[name], groups[name.group], census.levels, inputs)
        for name in names
    }
    measurements = read_measurements(names, roster, study_file)
    skipped = {
        name: why_no_fit(
            Sample.of(rows, inputs.environments), measurements[name], inputs.needs_of(name.group)
        )
        or _NO_TRANSITIONS * rows.empty
        for name, rows in transitions.items()
    }
    fitted = [name for name in names if not skipped[name]]
    check_actions(inputs.actions, fitted, study_file)
    starts = choose_starts(census, fitted, inputs, study_file)
    sizes = by_population(census.standing if inputs.keeps_sizes else census.standing.head(0))

    populations, intervals = [], []
    for name in fitted:
        rows, by_interval, needs = transitions[name], pd.DataFrame(), inputs.needs_of(name.group)
        if inputs.lambda_by_interval and (needs.fits_survival or needs.fits_growth):
            every = pd.concat([own[name], outside[name]])
            table, by_interval = series_of(name, every, census.levels, borrows="lent" in rows)
            intervals.append(table.assign(population=name.slug))
        seen = sizes[name][_SIZES].dropna().sort_values(_SIZES)
        dated = dated_rows(name, own[name], outside[name], census.levels, inputs, study_file)
        populations.append(
            Population(name, rows, measurements[name], starts[name], by_interval, seen, dated)
        )
    comparisons = read_comparisons(roster, study_file)
    return populations, report_census(census, skipped, comparisons, intervals)


def _check_references(census: Census, inputs: CensusInputs, study_file: Path) -> None:
    for column, level in inputs.reference.items():
        levels = census.transitions[BY + column].unique()
        if folded(level) not in map(folded, levels):
            raise InputError(
                f"{study_file.name}, key reference",
                f"the census has no {column} '{level}'.",
                f"{suggestion(level, levels)}It has {listed(levels)}.",
            )
