"""The steps that start from files which a study may list, or have downloaded."""

from collections.abc import Sequence
from pathlib import Path

from coralcast.climate.model_files import Listing, list_model_files
from coralcast.climate.observations import Observations, observe
from coralcast.climate.observed_files import read_observed
from coralcast.climate.siting import naming_the_site
from coralcast.downloads.fetched import Fetched
from coralcast.errors import InputError
from coralcast.files.sources import Source, find_sources
from coralcast.files.studies import model_sources
from coralcast.study.climate import ClimateSettings, ObservationInputs


def read_observations(
    inputs: ObservationInputs, study_file: Path, fetched: Sequence[Fetched] = ()
) -> Observations:
    climate = inputs.climate
    sources = find_sources(climate.observed, study_file, "climate.observed")
    sources += _downloaded(fetched, climate, study_file, "coraltemp")
    temperatures, station_mmm_c, notes = read_observed(sources, climate, study_file)
    about_download = (note for each in fetched for note in each.notes)
    with naming_the_site(climate):
        return observe(temperatures, inputs, station_mmm_c, (*about_download, *notes))


def list_models(
    climate: ClimateSettings, study_file: Path, fetched: Sequence[Fetched] = ()
) -> list[Listing]:
    sources = model_sources(climate, study_file)[0]
    own = {source.path.resolve() for source in sources}
    downloaded = _downloaded(fetched, climate, study_file, "cmip")
    sources += [source for source in downloaded if source.path.resolve() not in own]
    return list_model_files(sources, study_file)


def _downloaded(
    fetched: Sequence[Fetched], climate: ClimateSettings, study_file: Path, archive: str
) -> list[Source]:
    if climate.download is None:
        return []
    folder, key = climate.cache(study_file), f"climate.download.{archive}"
    paths = [folder / file for each in fetched for file in each.files]
    for path in paths:
        if not path.is_file():
            raise InputError(
                path.name,
                "it was downloaded, and is no longer in the folder of downloads.",
                f"Put it back, or run again with `--forcerun download_{archive}`.",
            )
    return [Source(path, path.name, key) for path in paths]
