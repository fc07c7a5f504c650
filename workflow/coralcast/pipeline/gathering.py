"""The stored results of every stage, read into the result tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from coralcast.analyses.answers import ANSWERS
from coralcast.census.summary import CensusReport
from coralcast.climate.heat import YearlyHeat
from coralcast.climate.observations import Observations
from coralcast.climate.probability import StressProbability
from coralcast.files.records import Record, read_record
from coralcast.files.stored import read_bundle, read_frame
from coralcast.names import PopulationName, slug
from coralcast.pipeline.census_paths import CensusPaths
from coralcast.population.outcomes import Outcomes
from coralcast.projection.acting import Acted
from coralcast.projection.membership import touches
from coralcast.projection.projecting import Projection
from coralcast.projection.sweep_blocks import plan_blocks
from coralcast.projection.sweeping import Swept
from coralcast.projection.variance import Varied
from coralcast.rates.contrasts import Contrasts
from coralcast.rates.fit import Fit
from coralcast.rates.heat_fit import HeatFit
from coralcast.results.actions import add_actions
from coralcast.results.climate import add_climates
from coralcast.results.collector import Collector
from coralcast.results.futures import add_projections
from coralcast.results.populations import (
    add_answer,
    add_census,
    add_contrasts,
    add_fit,
    add_heat_fit,
    add_labels,
    add_outcomes,
    add_series,
)
from coralcast.results.ranking import add_ranking
from coralcast.results.sweeps import add_sweeps
from coralcast.results.variance import add_variance
from coralcast.study.inputs import OutlookInputs, SweepInputs, TableInputs


@dataclass(frozen=True)
class Stored:
    """Where the stages left their results."""

    census: Path | None = None
    fits: Sequence[Path] = ()
    """It and the next hold the same populations, in the same order."""
    outcomes: Sequence[Path] = ()
    projections: Sequence[Path] = ()
    """A folder for each community, and in it one for each population."""
    series: Sequence[Path] = ()
    contrasts: Sequence[Path] = ()
    answers: Sequence[Path] = ()
    """Each is named for its population, in a folder that is named for its analysis."""
    observed: Sequence[Path] = ()
    """It and the next two are empty, or hold every site in the study's order."""
    heat: Sequence[Path] = ()
    stress: Sequence[Path] = ()
    sweeps: Path = Path()
    """A folder for each population, and in it one for each block."""
    slopes: Sequence[Path] = ()
    """Empty, or in the order of `fits`."""
    variance: Sequence[Path] = ()
    """Empty, or as `projections`."""
    actions: Path = Path()
    """A folder for each action, and in it one for each community that it touches."""


def gather_tables(stored: Stored, inputs: TableInputs) -> dict[str, pd.DataFrame]:
    results = Collector(inputs.by, inputs.sweep.sweep.names if inputs.sweep else ())
    add_labels(results, inputs)
    if stored.census:
        census = read_bundle(CensusPaths(stored.census).report, CensusReport)
        _add_futures(results, _add_populations(results, census, stored), stored, inputs.outlook)

    def by_site(folders: Sequence[Path], kind: type[Record]) -> dict[str, Record]:
        bundles = (read_bundle(folder, kind) for folder in folders)
        return dict(zip(inputs.sites or [""], bundles, strict=False))

    add_climates(
        results,
        inputs.site_column,
        by_site(stored.heat, YearlyHeat),
        by_site(stored.observed, Observations),
        by_site(stored.stress, StressProbability),
    )
    add_ranking(results, inputs.site_column)
    if inputs.sweep:
        _add_sweeps(results, inputs.sweep, stored)
    return results.tables()


def _add_populations(
    results: Collector, census: CensusReport, stored: Stored
) -> list[PopulationName]:
    add_census(results, census)
    names, series = [], {path.stem: path for path in stored.series}
    for fit_file, folder in zip(stored.fits, stored.outcomes, strict=True):
        fit, outcomes = read_record(fit_file, Fit), read_bundle(folder, Outcomes)
        names.append(fit.name)
        add_fit(results, fit)
        add_outcomes(results, fit, outcomes)
        traced = read_frame(series[fit.name.slug]) if fit.name.slug in series else None
        add_series(results, fit.name, census.intervals, outcomes, traced)
    by_slug = {name.slug: name for name in names}
    for folder in stored.answers:
        add_answer(results, by_slug[folder.name], read_bundle(folder, ANSWERS[folder.parent.name]))
    add_contrasts(results, [read_bundle(folder, Contrasts) for folder in stored.contrasts])
    for name, folder in zip(names, stored.slopes, strict=False):
        add_heat_fit(results, name, read_bundle(folder, HeatFit))
    return names


def _add_futures(
    results: Collector, names: Sequence[PopulationName], stored: Stored, inputs: OutlookInputs
) -> None:
    def by_name(
        folders: Iterable[Path], kind: type[Record]
    ) -> dict[PopulationName, Callable[[], Record]]:
        paths = {path.name: path for folder in folders for path in folder.iterdir()}
        return {n: partial(read_bundle, paths[n.slug], kind) for n in names if n.slug in paths}

    idle = by_name(stored.projections, Projection)
    communities = {each.name: tuple(by_name([each], Projection)) for each in stored.projections}
    acted = {
        name: by_name(
            (
                stored.actions / slug(name) / key
                for key, own in communities.items()
                if touches(action, own)
            ),
            Acted,
        )
        for name, action in inputs.actions.items()
    }
    add_projections(results, idle, inputs)
    add_actions(results, idle, acted, inputs)
    add_variance(results, {name: read() for name, read in by_name(stored.variance, Varied).items()})


def _add_sweeps(results: Collector, inputs: SweepInputs, stored: Stored) -> None:
    blocks = plan_blocks(inputs)

    def read_blocks(name: PopulationName) -> Iterator[Swept]:
        return (read_bundle(stored.sweeps / name.slug / block, Swept) for block in blocks)

    names = (read_record(path, Fit).name for path in stored.fits)
    add_sweeps(results, inputs, {name: read_blocks(name) for name in names})
