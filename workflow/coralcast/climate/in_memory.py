"""A study's climate in one process, for notebooks and for `coralcast check`."""

import sys

from coralcast.climate.heat import YearlyHeat
from coralcast.climate.model_files import extract_sst
from coralcast.climate.observations import Observations
from coralcast.climate.origins import list_models, read_observations
from coralcast.climate.stages import compute_dhw
from coralcast.downloads.cmip import cached_cmip, fetch_cmip
from coralcast.downloads.coraltemp import cached_coraltemp, fetch_coraltemp
from coralcast.study.schema import Study


def awaited_downloads(study: Study) -> list[str]:
    """What a run would have to fetch, in words."""
    climate = study.settings.climate
    if not (climate and climate.download and climate.site):
        return []
    folder, awaited = study.cache, []
    if climate.coraltemp and not cached_coraltemp(climate.coraltemp, climate.site, folder):
        awaited.append("CoralTemp")
    if cmip := climate.cmip:
        awaited += [" ".join(run) for run in cmip.runs if not cached_cmip(cmip, *run, folder)]
    return awaited


def observations_of(study: Study) -> Observations | None:
    if not (climate := study.settings.observed_climate):
        return None
    fetched = []
    if climate.coraltemp and climate.site:
        fetched.append(fetch_coraltemp(climate.coraltemp, climate.site, study.cache, sys.stderr))
    return read_observations(study.observation_inputs, study.file, fetched)


def heat_of(study: Study, observed: Observations | None) -> YearlyHeat:
    if not (climate := study.settings.climate):
        return YearlyHeat()
    fetched = []
    if cmip := climate.cmip:
        fetched = [fetch_cmip(cmip, *run, study.cache, sys.stderr) for run in cmip.runs]
    listings = list_models(climate, study.file, fetched)
    extracts = [extract_sst(each, study.extraction_inputs, study.file) for each in listings]
    return compute_dhw(climate, study.file, observed, extracts, fetched)
