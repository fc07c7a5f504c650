"""Loading a study, and finding the files that it names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from coralcast.files.doubts import open_doubts
from coralcast.files.settings import read_settings
from coralcast.files.sources import Source, find_sources
from coralcast.study.projection import StartFile
from coralcast.study.schema import Study, StudySettings
from coralcast.study.section import FileEntry


def read_study(path: Path) -> Study:
    return Study(path.absolute(), read_settings(StudySettings, path), open_doubts(path))


@dataclass(frozen=True)
class StudyFiles:
    """A study's files, by the stage that reads them."""

    census: list[Source]
    heat: list[Source]
    probability: list[Source]

    @property
    def every(self) -> list[Source]:
        return [*self.census, *self.heat, *self.probability]


def find_files(study: Study) -> StudyFiles:
    census, climate = study.settings.census, study.settings.climate
    start = study.settings.projection.start
    of_census = {
        "census.files": census.files if census else (),
        "projection.start.file": start.file if isinstance(start, StartFile) else (),
        "model.fecundity.file": study.settings.model.fecundity.file,
        **{f"compare_with.{name}": files for name, files in study.settings.compare_with.items()},
    }

    def found(entries: Mapping[str, Iterable[FileEntry]]) -> list[Source]:
        return [each for key in entries for each in find_sources(entries[key], study.file, key)]

    return StudyFiles(
        census=found(of_census if census else {}),
        heat=found({"climate.sst": climate.sst, "climate.dhw": climate.dhw} if climate else {}),
        probability=found({"climate.probability": climate.probability} if climate else {}),
    )
