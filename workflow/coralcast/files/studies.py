"""Loading a study, and finding the files that it names."""

from dataclasses import dataclass
from pathlib import Path

from coralcast.files.settings import read_settings
from coralcast.files.sources import Source, find_sources
from coralcast.study.projection import StartFile
from coralcast.study.schema import Study, StudySettings


def read_study(path: Path) -> Study:
    return Study(path.absolute(), read_settings(StudySettings, path))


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
    entries = {
        "census.files": census.files if census else (),
        "projection.start.file": start.file if census and isinstance(start, StartFile) else (),
        **{f"climate.{key}": getattr(climate, key, ()) for key in ("sst", "dhw", "probability")},
    }
    surveys, starts, sst, dhw, probability = (
        find_sources(files, study.file, key) for key, files in entries.items()
    )
    return StudyFiles(surveys + starts, sst + dhw, probability)
