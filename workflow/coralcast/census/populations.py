"""A census, split into the populations that can be fitted."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from coralcast.census.fit_rows import rows_to_fit
from coralcast.census.reading import Census
from coralcast.census.side_tables import read_comparisons, read_fecundity
from coralcast.census.starts import choose_starts
from coralcast.census.summary import CensusReport, report_census
from coralcast.errors import InputError, listed, suggestion
from coralcast.names import folded
from coralcast.population.start import Start
from coralcast.rates.sample import Sample, reason_to_skip
from coralcast.study.inputs import CensusInputs


@dataclass(frozen=True)
class Population:
    """All that one group's fit and projection take from the census."""

    group: str
    transitions: pd.DataFrame
    fecundity: pd.DataFrame
    start: Start


def split_census(
    census: Census, inputs: CensusInputs, study_file: Path
) -> tuple[list[Population], CensusReport]:
    """A group that is too thin is reported as skipped, and the others go on."""
    _check_names(census, inputs, study_file)
    transitions = {
        str(group): rows_to_fit(rows, census.levels)
        for group, rows in census.transitions.groupby("group", observed=False)
    }
    skipped = {
        group: reason
        for group, rows in transitions.items()
        if (reason := reason_to_skip(Sample.of(rows, inputs.environments)))
    }
    fitted = [group for group in census.groups if group not in skipped]
    starts = choose_starts(census, fitted, inputs, study_file)
    fecundity = read_fecundity(census, inputs, study_file)
    populations = [
        Population(group, transitions[group], fecundity[fecundity["group"] == group], starts[group])
        for group in fitted
    ]
    comparisons = read_comparisons(census, inputs, study_file)
    return populations, report_census(census, skipped, comparisons)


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
