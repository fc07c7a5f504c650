"""The stored results of every stage, read into the result tables."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from coralcast.census.summary import CensusReport
from coralcast.climate.heat import YearlyHeat
from coralcast.climate.observations import Observations
from coralcast.climate.probability import StressProbability
from coralcast.files.records import read_record
from coralcast.files.stored import read_bundle
from coralcast.pipeline.census_paths import CensusPaths
from coralcast.population.outcomes import Outcomes
from coralcast.projection.projecting import Projection
from coralcast.rates.fit import Fit
from coralcast.results.climate import add_heat, add_stress
from coralcast.results.collector import Collector
from coralcast.results.futures import add_projections
from coralcast.results.populations import add_census, add_fit, add_labels, add_outcomes
from coralcast.study.inputs import TableInputs


def gather_tables(
    census: Path | None,
    fits: Sequence[Path],
    outcomes: Sequence[Path],
    projections: Sequence[Path],
    observed: Path | None,
    heat: Path | None,
    stress: Path | None,
    labels: TableInputs,
) -> dict[str, pd.DataFrame]:
    """The three sequences hold the same populations, in the same order."""
    results = Collector()
    add_labels(results, labels)
    if census:
        add_census(results, read_bundle(CensusPaths(census).report, CensusReport))
    groups = []
    for fit_file, folder in zip(fits, outcomes, strict=True):
        fit = read_record(fit_file, Fit)
        groups.append(fit.group)
        add_fit(results, fit)
        add_outcomes(results, fit.group, read_bundle(folder, Outcomes))
    fetchers = (partial(read_bundle, folder, Projection) for folder in projections)
    add_projections(results, dict(zip(groups, fetchers, strict=True)))
    if heat:
        observations = read_bundle(observed, Observations) if observed else None
        add_heat(results, read_bundle(heat, YearlyHeat), observations)
        add_stress(results, read_bundle(stress, StressProbability) if stress else None)
    return results.tables()
