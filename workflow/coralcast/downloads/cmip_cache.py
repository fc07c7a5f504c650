"""Where one model's files and records lie in the cache."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from coralcast.downloads.cache import Stored, all_in_place, folder_name, recorded
from coralcast.files.records import write_record
from coralcast.notes import Note
from coralcast.study.downloads import ALL_MEMBERS, CmipDownload

PLACE = "climate.download.cmip"


@dataclass(frozen=True)
class Choices:
    """Made once for a model, so that runs fetched at different times still join."""

    member: str | None
    grids: dict[str, str]
    """By member."""


@dataclass(frozen=True)
class Selection:
    """What `all`, or the default, came to for one experiment."""

    members: tuple[str, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Run:
    """One member's whole experiment. It is recorded after the last of its files."""

    dataset: str
    files: tuple[Stored, ...]
    notes: tuple[Note, ...]


class ModelCache:
    def __init__(self, settings: CmipDownload, model: str, folder: Path) -> None:
        self.model = model
        self.folder = folder
        self.root = folder / settings.project.lower() / folder_name(model)
        self.asked = settings.members_of(model)

    def directory(self, *names: str) -> Path:
        return self.root.joinpath(*map(folder_name, names))

    def choices(self) -> Choices:
        return recorded(self.root / "choices.json", Choices, PLACE) or Choices(None, {})

    def keep_choices(self, choices: Choices) -> None:
        write_record(self.root / "choices.json", choices)

    def selection(self, experiment: str) -> Selection | None:
        if self.asked not in ((), ALL_MEMBERS):
            return Selection(in_order(self.asked), ())
        return recorded(self._selection_path(experiment), Selection, PLACE)

    def keep_selection(self, experiment: str, selection: Selection) -> None:
        if self.asked in ((), ALL_MEMBERS):
            write_record(self._selection_path(experiment), selection)

    def run(self, experiment: str, member: str) -> Run | None:
        """Only if all of its files are still there."""
        run = recorded(self.directory(experiment, member) / "run.json", Run, PLACE)
        return run if run and all_in_place(run.files, self.folder) else None

    def keep_run(self, experiment: str, member: str, run: Run) -> None:
        write_record(self.directory(experiment, member) / "run.json", run)

    def _selection_path(self, experiment: str) -> Path:
        return self.directory(experiment) / ("all.json" if self.asked else "default.json")


def in_order(members: Iterable[str]) -> tuple[str, ...]:
    """r2 before r10."""
    return tuple(sorted(members, key=lambda name: ([*map(int, re.findall(r"\d+", name))], name)))
