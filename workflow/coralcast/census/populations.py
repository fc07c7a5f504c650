"""A census, split into the populations that can be fitted."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from coralcast.census.borrowing import rows_with_loans
from coralcast.census.membership import by_population
from coralcast.census.reading import Census
from coralcast.census.series import series_of
from coralcast.census.side_tables import read_comparisons, read_fecundity
from coralcast.census.starts import choose_starts
from coralcast.census.summary import CensusReport, report_census
from coralcast.errors import InputError, listed, suggestion
from coralcast.names import PopulationName, folded
from coralcast.population.start import Start
from coralcast.rates.sample import Sample, reason_to_skip
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import BY


@dataclass(frozen=True)
class Population:
    """All that one population's fit and projection take from the census."""

    name: PopulationName
    transitions: pd.DataFrame
    fecundity: pd.DataFrame
    start: Start
    by_interval: pd.DataFrame
    """The rows behind its series of λ. Empty where that needs no fit of its own."""


def split_census(
    census: Census, inputs: CensusInputs, study_file: Path
) -> tuple[list[Population], CensusReport]:
    """A population that is too thin, even with loans, is skipped, and the others go on."""
    _check_names(census, inputs, study_file)
    own, outside = by_population(census.transitions), by_population(census.outside)
    names = list(own) if inputs.by else [PopulationName(group) for group in census.groups]
    groups = dict(list(census.transitions.groupby("group", observed=False)))
    transitions = {
        name: rows_with_loans(name, own[name], groups[name.group], census.levels, inputs)
        for name in names
    }
    skipped = {
        name: reason_to_skip(Sample.of(rows, inputs.environments))
        for name, rows in transitions.items()
    }
    fitted = [name for name in names if not skipped[name]]
    starts = choose_starts(census, fitted, inputs, study_file)
    fecundity = read_fecundity(census, inputs, study_file)

    populations, intervals = [], []
    for name in fitted:
        rows, by_interval = transitions[name], pd.DataFrame()
        if inputs.lambda_by_interval:
            every = pd.concat([own[name], outside[name]])
            table, by_interval = series_of(name, every, census.levels, borrows="lent" in rows)
            intervals.append(table.assign(population=name.slug))
        eggs = fecundity[fecundity["group"] == name.group]
        populations.append(Population(name, rows, eggs, starts[name], by_interval))
    comparisons = read_comparisons(census, inputs, study_file)
    return populations, report_census(census, skipped, comparisons, intervals)


def _check_names(census: Census, inputs: CensusInputs, study_file: Path) -> None:
    """A setting for a misspelt group would do nothing, in silence."""
    known = {folded(name) for name in (*census.groups, *inputs.exclude)}
    for key, names in inputs.named_groups.items():
        for name in names:
            if folded(name) not in known:
                raise InputError(
                    f"{study_file.name}, key {key}",
                    f"there is no group '{name}'.",
                    f"{suggestion(name, census.groups)}The groups are {listed(census.groups)}.",
                )
    for column, level in inputs.reference.items():
        levels = census.transitions[BY + column].unique()
        if folded(level) not in map(folded, levels):
            raise InputError(
                f"{study_file.name}, key reference",
                f"the census has no {column} '{level}'.",
                f"{suggestion(level, levels)}It has {listed(levels)}.",
            )
