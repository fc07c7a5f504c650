"""`coralcast check`: reading all of a study's inputs, with nothing fitted and nothing written."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from coralcast.census.issues import CensusError
from coralcast.census.populations import (
    NothingToFitError,
    Population,
    refuse_nothing_to_fit,
)
from coralcast.climate.from_study import (
    awaited_downloads,
    refuse_fixed_mmm,
)
from coralcast.climate.series import futures_only
from coralcast.climate.tables import read_probabilities
from coralcast.errors import listed
from coralcast.fitting.bootstrap import too_few_notes
from coralcast.io.addresses import awaited_files
from coralcast.io.study_file import read_settings, read_study
from coralcast.ipm.mesh import Start
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.projection.actions import refuse_idle_years
from coralcast.projection.scenario import communities, refuse_early_end
from coralcast.projection.space import Space
from coralcast.projection.sweep import START_UP, Work, plan_blocks, refuse_early_sweep_end
from coralcast.report.page import SweepPlan, problems, understood
from coralcast.report.tables import Results
from coralcast.results.climate import add_climates
from coralcast.results.populations import add_census, add_study_notes
from coralcast.results.projections import census_notes, setting_notes
from coralcast.results.tables import Collector
from coralcast.steps import registry
from coralcast.steps.memory import Memory
from coralcast.steps.plan import checked_plan
from coralcast.study.inputs import SweepInputs
from coralcast.study.load import Study
from coralcast.study.schema import StudySettings

# What `coralcast check` says of a sweep: its size, and roughly its cost.


def sweep_plan(
    inputs: SweepInputs,
    populations: Sequence[Population],
    communities: int,
    scenarios: Mapping[str, int],
    study_label: str,
) -> SweepPlan:
    """`scenarios` are counted by site. A site that is not there awaits its download."""
    axes, blocks = inputs.sweep.axes, plan_blocks(inputs).values()
    kinds = Counter((tuple(each.lengths.items()), fmean(each.last_years)) for each in blocks)
    jobs = len(blocks) * communities
    seconds = jobs * START_UP
    for population in populations:
        start, site = population.start.year, population.name.levels.get(inputs.site_column, "")
        if start is None or not population.start.area_cm2:
            continue
        refuse_early_sweep_end(inputs.block(axes), population.start, study_label)
        work = Work.of(inputs, scenarios.get(site))
        for (lengths, until), count in kinds.items():
            seconds += count * work.seconds(dict(lengths), until - start)
    return SweepPlan(axes, len(populations), jobs, seconds / 3600)


# Reading all of a study's inputs, with nothing fitted and nothing written.


def check_study(path: Path, in_full: bool, show: Callable[[str], None]) -> None:
    """Where the census is refused, its warnings are shown before the error is raised."""
    if awaited := awaited_files(read_settings(StudySettings, path), path):
        lines = "".join(f"  {address}\n" for address in awaited)
        show(f"A run will first download:\n{lines}Until then only the study's keys are checked.")
        return
    study = read_study(path)
    # Setting out the rows for a series of λ is slow, and finds no fault.
    study = replace(study, settings=study.settings.model_copy(update={"lambda_by_interval": False}))
    checked_plan(study)
    results = Collector(study.settings.level_columns)
    add_study_notes(results, study.table_inputs)
    try:
        sweep = _read_inputs(study, results)
    except CensusError as error:
        found = error.issues if in_full else error.issues[error.issues["severity"] == "warning"]
        if len(found):
            show(problems(found, in_full) + "\n")
        raise
    except NothingToFitError:
        show(understood(Results(results.tables(), study.settings), in_full, can_run=False) + "\n")
        raise
    show(understood(Results(results.tables(), study.settings), in_full, sweep))


def _read_inputs(study: Study, results: Collector) -> SweepPlan | None:
    """Returns what there is to say of the work ahead."""
    sweep, populations = study.sweep_inputs, list[Population]()
    results.note(too_few_notes(study.settings.uncertainty), "rates")
    if awaited := awaited_downloads(study):
        message = (
            f"A run will first download {listed(awaited)}. Until then the climate is not checked, "
            "and no interval is sorted by its heat."
        )
        results.note([Note("not_downloaded", message)], "climate")
        study = _without_climate(study)
    memory = Memory(study)
    observed = dict(memory.every(registry.read_observations))
    if study.settings.has_populations:
        populations, report = memory.read_census()
        add_census(results, report)
        refuse_nothing_to_fit(report, study.file)
        for population in populations:
            results.of(population.name).note(population.start.notes, "census")
        _check_futures(study, {each.name: each.start for each in populations})
    heat = dict(memory.every(registry.compute_dhw))
    add_climates(results, study.settings.site_column, heat, observed, None)
    scenarios = {}
    for site, climate in study.climates.items():
        if climate.has_futures:
            rows = (
                read_probabilities(climate, study.file) if climate.probability else heat[site].dhw
            )
            scenarios[site] = futures_only(rows)[0]["scenario"].nunique()
        if sweep and "mmm" in sweep.sweep.names and site in observed:
            refuse_fixed_mmm(climate, observed[site], study.file.name)
    if sweep is None:
        return None
    results.note([*setting_notes(sweep), *census_notes(sweep, report.summary)], "sweep")
    together = communities((each.name for each in populations), study.shares_space)
    return sweep_plan(sweep, populations, len(together), scenarios, study.file.name)


def _check_futures(study: Study, starts: Mapping[PopulationName, Start]) -> None:
    label = study.file.name
    for name, start in starts.items():
        refuse_early_end(start, study.settings.projection.until, label)
        if study.truth:
            study.truth.group(name.group, label)
        for key, action in study.settings.actions.items():
            if action.touches(name.group):
                refuse_idle_years(start, key, action, label)
    for names in communities(starts, study.shares_space).values():
        Space.substrate(study.projection_inputs(names[0]), [starts[name] for name in names], label)


def _without_climate(study: Study) -> Study:
    environments = {
        name: each for name, each in study.settings.environments.items() if not each.observed
    }
    changes = {"climate": None, "environments": environments}
    return replace(study, settings=study.settings.model_copy(update=changes))
