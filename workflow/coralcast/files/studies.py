"""Loading a study, and finding the files that it names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from coralcast.errors import InputError, listed
from coralcast.files.doubts import open_doubts
from coralcast.files.netcdf.recognising import is_netcdf
from coralcast.files.settings import read_settings
from coralcast.files.sites import read_sites
from coralcast.files.sources import Source, find_sources
from coralcast.study.climate import GIVE_THE_SITE, ClimateSettings
from coralcast.study.loaded import Study
from coralcast.study.projection import StartFile
from coralcast.study.schema import StudySettings
from coralcast.study.section import FileEntry
from coralcast.study.size_words import AREA


def read_study(path: Path) -> Study:
    return with_sites(path.absolute(), read_settings(StudySettings, path), open_doubts(path))


def with_sites(file: Path, settings: StudySettings, doubts: str = "") -> Study:
    study = Study(file, settings, doubts, read_sites(settings.sites, file))
    if study.limits_space and settings.size_words != AREA:
        cause = "substrate_cm2 needs areas, and sizes are heights."
        raise InputError(f"{file.name}, key sites", cause, "Remove that column.")
    return study


@dataclass(frozen=True)
class StudyFiles:
    """A study's files, by the stage that reads them."""

    sites: list[Source]
    census: list[Source]
    observed: list[Source]
    netcdf: list[Source]
    heat: list[Source]
    """Tables of the models' temperatures or DHW."""
    probability: list[Source]

    @property
    def every(self) -> list[Source]:
        return [source for sources in vars(self).values() for source in sources]


def find_files(study: Study) -> StudyFiles:
    census, climate = study.settings.census, study.settings.climate
    start = study.settings.projection.start
    of_census = {
        "census.files": census.files if census else (),
        "census.effort": census.effort if census else (),
        "projection.start.file": start.file if isinstance(start, StartFile) else (),
        **{
            f"{'.'.join(place)}.{table.key}.file": table.file
            for place, model in study.settings.every_model()
            for table in model.tables.values()
        },
        **{f"compare_with.{name}": files for name, files in study.settings.compare_with.items()},
    }

    def found(entries: Mapping[str, Iterable[FileEntry]]) -> list[Source]:
        return [each for key in entries for each in find_sources(entries[key], study.file, key)]

    netcdf, tables = model_sources(climate, study.file) if climate else ([], [])
    if netcdf or (climate and climate.download):
        _require_places(study)
    return StudyFiles(
        sites=found({"sites": study.settings.sites}),
        census=found(of_census if study.settings.has_populations else {}),
        observed=found({"climate.observed": climate.observed} if climate else {}),
        netcdf=netcdf,
        heat=tables + found({"climate.dhw": climate.dhw} if climate else {}),
        probability=found({"climate.probability": climate.probability} if climate else {}),
    )


def model_sources(climate: ClimateSettings, study_file: Path) -> tuple[list[Source], list[Source]]:
    """The NetCDF files and the tables under `sst`."""
    netcdf, tables = [], []
    for source in find_sources(climate.sst, study_file, "climate.sst"):
        if is_netcdf(source):
            netcdf.append(source)
        else:
            tables.append(source)
    return netcdf, tables


def _require_places(study: Study) -> None:
    if lacking := [name for name, climate in study.climates.items() if climate.site is None]:
        if study.sites:
            cause = f"NetCDF files and downloads need the place of {listed(lacking)}."
            raise InputError(f"{study.file.name}, key sites", cause, "Give latitude and longitude.")
        cause = "there are NetCDF files, and the study gives no site."
        raise InputError(f"{study.file.name}, key climate.sst", cause, GIVE_THE_SITE)
