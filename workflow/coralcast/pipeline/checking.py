"""Reading all of a study's inputs, with nothing fitted and nothing written."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from coralcast.census.in_memory import populations_of
from coralcast.census.issues import CensusError
from coralcast.census.populations import Population
from coralcast.climate.in_memory import awaited_downloads, heat_of, observations_of
from coralcast.climate.reading import read_probabilities
from coralcast.climate.scenarios import futures_only
from coralcast.climate.swept import refuse_fixed_mmm
from coralcast.errors import listed
from coralcast.files.extras import require_extras
from coralcast.files.studies import find_files, read_study
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.pipeline.sweep_plan import sweep_plan
from coralcast.population.start import Start
from coralcast.projection.acting import refuse_idle_years
from coralcast.projection.membership import communities
from coralcast.projection.projecting import refuse_early_end
from coralcast.projection.space import Space
from coralcast.report.blocks import Block
from coralcast.report.tables import Results
from coralcast.report.terminal import as_text
from coralcast.report.understanding import problems, understanding
from coralcast.results.climate import add_climates
from coralcast.results.collector import Collector
from coralcast.results.columns import refuse_taken_names
from coralcast.results.populations import add_census, add_labels
from coralcast.results.sweeps import census_notes, setting_notes
from coralcast.study.loaded import Study


def check_study(path: Path, in_full: bool, show: Callable[[str], None]) -> None:
    """Where the census is refused, its warnings are shown before the error is raised."""
    study = read_study(path)
    results = Collector(study.settings.level_columns)
    refuse_taken_names(study.settings.by, study.file.name)
    require_extras(study)
    find_files(study)
    try:
        plans = _read_inputs(study, results)
    except CensusError as error:
        found = error.issues if in_full else error.issues[error.issues["severity"] == "warning"]
        if len(found):
            show(as_text(problems(found, in_full)) + "\n")
        raise
    add_labels(results, study.table_inputs)
    show(as_text(understanding(Results(results.tables(), study.settings), in_full, plans)))


def _read_inputs(study: Study, results: Collector) -> list[Block]:
    """Returns what there is to say of the work ahead."""
    sweep, populations = study.sweep_inputs, list[Population]()
    if awaited := awaited_downloads(study):
        message = (
            f"A run will first download {listed(awaited)}. Until then the climate is not checked, "
            "and no interval is sorted by its heat."
        )
        results.note([Note("not_downloaded", message)], "climate")
        study = _without_climate(study)
    observed = observations_of(study)
    if study.settings.has_populations:
        populations, report = populations_of(
            study, {site: each.curve for site, each in observed.items()}
        )
        add_census(results, report)
        for population in populations:
            results.of(population.name).note(population.start.notes, "census")
        _check_futures(study, {each.name: each.start for each in populations})
    heat = heat_of(study, observed)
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
        return []
    results.note([*setting_notes(sweep), *census_notes(sweep, report.summary)], "sweep")
    return [sweep_plan(sweep, populations, scenarios, study.file.name)]


def _check_futures(study: Study, starts: Mapping[PopulationName, Start]) -> None:
    label = study.file.name
    for name, start in starts.items():
        refuse_early_end(start, study.settings.projection.until, label)
        for key, action in study.settings.actions.items():
            if action.touches(name.group):
                refuse_idle_years(start, key, action, label)
    for names in communities(starts, study.substrate_cm2).values():
        if substrate_cm2 := study.substrate_cm2(names[0]):
            Space.of(substrate_cm2, [starts[name] for name in names], label)


def _without_climate(study: Study) -> Study:
    environments = {
        name: each for name, each in study.settings.environments.items() if not each.observed
    }
    changes = {"climate": None, "environments": environments}
    return replace(study, settings=study.settings.model_copy(update=changes))
