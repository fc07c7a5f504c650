"""A census, split into the populations that can be fitted."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from coralcast.census.reading import Census
from coralcast.census.starts import choose_starts
from coralcast.census.summary import CensusReport, summarise
from coralcast.population.start import Start
from coralcast.rates.sample import Sample, reason_to_skip
from coralcast.study.inputs import CensusInputs


@dataclass(frozen=True)
class Population:
    """All that one group's fit and projection take from the census."""

    group: str
    transitions: pd.DataFrame
    start: Start


def split_census(
    census: Census, inputs: CensusInputs, study_file: Path
) -> tuple[list[Population], CensusReport]:
    """A group that is too thin is reported as skipped, and the others go on."""
    transitions = {group: census.to_fit(group) for group in census.groups}
    skipped = {
        group: reason
        for group, rows in transitions.items()
        if (reason := reason_to_skip(Sample.of(rows, inputs.environments)))
    }
    fitted = [group for group in census.groups if group not in skipped]
    starts = choose_starts(census, fitted, inputs, study_file)
    populations = [Population(group, transitions[group], starts[group]) for group in fitted]
    return populations, CensusReport(summarise(census, skipped), census.issues)
