"""Reading all of a study's inputs, with nothing fitted and nothing written."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from coralcast.census.issues import CensusError
from coralcast.census.populations import split_census
from coralcast.census.reading import read_census
from coralcast.climate.in_memory import awaited_downloads, heat_of, observations_of
from coralcast.climate.reading import read_probabilities
from coralcast.climate.scenarios import futures_only
from coralcast.errors import listed
from coralcast.files.studies import find_files, read_study
from coralcast.notes import Note
from coralcast.report.tables import Results
from coralcast.report.terminal import as_text
from coralcast.report.understanding import problems, understanding
from coralcast.results.climate import add_climates
from coralcast.results.collector import Collector
from coralcast.results.columns import refuse_taken_names
from coralcast.results.populations import add_census, add_labels
from coralcast.study.loaded import Study


def check_study(path: Path, in_full: bool, show: Callable[[str], None]) -> None:
    """Where the census is refused, its warnings are shown before the error is raised."""
    study = read_study(path)
    results = Collector(study.settings.level_columns)
    refuse_taken_names(study.settings.by, study.file.name)
    find_files(study)
    try:
        _read_inputs(study, results)
    except CensusError as error:
        found = error.issues if in_full else error.issues[error.issues["severity"] == "warning"]
        if len(found):
            show(as_text(problems(found, in_full)) + "\n")
        raise
    add_labels(results, study.table_inputs)
    show(as_text(understanding(Results(results.tables(), study.settings), in_full)))


def _read_inputs(study: Study, results: Collector) -> None:
    if awaited := awaited_downloads(study):
        message = (
            f"A run will first download {listed(awaited)}. Until then the climate is not checked, "
            "and no interval is sorted by its heat."
        )
        results.note([Note("not_downloaded", message)], "climate")
        study = _without_climate(study)
    observed = observations_of(study)
    if study.settings.census:
        curves = {site: each.curve for site, each in observed.items()}
        census = read_census(study.census_inputs, study.file, curves)
        populations, report = split_census(census, study.census_inputs, study.file)
        add_census(results, report)
        for population in populations:
            results.of(population.name).note(population.start.notes, "census")
    heat = heat_of(study, observed)
    add_climates(results, study.settings.site_column, heat, observed, None)
    for site, climate in study.climates.items():
        if climate.probability:
            read_probabilities(climate, study.file)
        elif climate.has_futures:
            futures_only(heat[site].dhw)


def _without_climate(study: Study) -> Study:
    environments = {
        name: each for name, each in study.settings.environments.items() if not each.observed
    }
    changes = {"climate": None, "environments": environments}
    return replace(study, settings=study.settings.model_copy(update=changes))
