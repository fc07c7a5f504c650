"""A study's climate in one process, for notebooks and for `coralcast check`."""

import sys
from collections.abc import Mapping

from coralcast.climate.heat import YearlyHeat
from coralcast.climate.model_files import extract_sst
from coralcast.climate.observations import Observations
from coralcast.climate.origins import list_models, read_observations
from coralcast.climate.probability import StressProbability
from coralcast.climate.stages import compute_dhw, fit_stress
from coralcast.climate.swept import SweptClimate
from coralcast.downloads.cmip import cached_cmip, fetch_cmip
from coralcast.downloads.coraltemp import cached_coraltemp, fetch_coraltemp
from coralcast.downloads.fetched import Fetched
from coralcast.files.netcdf.extracted import Extract
from coralcast.files.studies import find_files
from coralcast.notes import Note
from coralcast.study.loaded import Study


def awaited_downloads(study: Study) -> list[str]:
    """What a run would have to fetch, in words."""
    awaited = [
        f"CoralTemp{f' for {name}' * bool(name)}"
        for name, each in study.climates.items()
        if each.coraltemp
        and each.site
        and not cached_coraltemp(each.coraltemp, each.site, study.cache)
    ]
    if study.settings.climate and (cmip := study.settings.climate.cmip):
        awaited += [" ".join(run) for run in cmip.runs if not cached_cmip(cmip, *run, study.cache)]
    return awaited


def observations_of(study: Study) -> dict[str, Observations]:
    """By site."""
    observed = {}
    for name, climate in study.climates.items() if study.settings.observed_climate else ():
        fetched = []
        if climate.coraltemp and climate.site:
            fetched = [fetch_coraltemp(climate.coraltemp, climate.site, study.cache, sys.stderr)]
        observed[name] = read_observations(study.observation_inputs(name), study.file, fetched)
    return observed


def heat_of(study: Study, observed: Mapping[str, Observations]) -> dict[str, YearlyHeat]:
    return _heat(study, observed, *_models_of(study))


def swept_climates(study: Study) -> tuple[dict[str, SweptClimate], list[Note]]:
    """By site, with the notes on the study's own heat and stress."""
    observed, (extracts, fetched) = observations_of(study), _models_of(study)
    heat = _heat(study, observed, extracts, fetched)
    stress = stress_of(study, heat)
    climates = {
        name: SweptClimate(
            own, study.file, stress[name].table, heat[name].dhw, observed.get(name), extracts
        )
        for name, own in study.climates.items()
    }
    return climates, [note for name in heat for note in (*heat[name].notes, *stress[name].notes)]


def _models_of(study: Study) -> tuple[list[Extract], list[Fetched]]:
    if not (climate := study.settings.climate):
        return [], []
    find_files(study)
    fetched = []
    if cmip := climate.cmip:
        fetched = [fetch_cmip(cmip, *run, study.cache, sys.stderr) for run in cmip.runs]
    listings = list_models(climate, study.file, fetched)
    return [extract_sst(each, study.extraction_inputs, study.file) for each in listings], fetched


def _heat(
    study: Study,
    observed: Mapping[str, Observations],
    extracts: list[Extract],
    fetched: list[Fetched],
) -> dict[str, YearlyHeat]:
    return {
        name: compute_dhw(own, study.file, observed.get(name), extracts, fetched)
        for name, own in study.climates.items()
    }


def stress_of(study: Study, heat: Mapping[str, YearlyHeat]) -> dict[str, StressProbability]:
    return {
        name: fit_stress(heat[name].dhw, own, study.file)
        for name, own in study.climates.items()
        if own.has_futures
    }
