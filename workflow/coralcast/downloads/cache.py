"""The cache folder: its names, records and locks."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeVar

from filelock import FileLock, Timeout

from coralcast.downloads.progress import Progress
from coralcast.errors import InputError
from coralcast.files.records import DamagedError, read_record

Record = TypeVar("Record")


@dataclass(frozen=True)
class Stored:
    """A file that was checked when it arrived."""

    path: str
    size: int

    @classmethod
    def at(cls, path: Path, folder: Path) -> Self:
        return cls(path.relative_to(folder).as_posix(), path.stat().st_size)


def all_in_place(files: Iterable[Stored], folder: Path) -> bool:
    """By size alone: hashing gigabytes at every run would take minutes."""
    return all(
        (folder / file.path).is_file() and (folder / file.path).stat().st_size == file.size
        for file in files
    )


def folder_name(name: str) -> str:
    """One step down from its parent, whatever `name` holds."""
    return re.sub(r"^\.|[^A-Za-z0-9.-]", "_", name) or "_"


def recorded(path: Path, kind: type[Record], place: str) -> Record | None:
    try:
        return read_record(path, kind)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, DamagedError) as error:
        raise InputError(
            place,
            f"the cache's record {path} cannot be read.",
            "Check its permissions. If it is damaged, delete it and run again while online.",
        ) from error


@contextmanager
def locked(directory: Path, place: str, progress: Progress) -> Iterator[None]:
    """Sole use of a directory, until the block or the process ends."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        lock = FileLock(directory / ".lock")
        try:
            lock.acquire(timeout=5)
        except Timeout:
            progress.say(f"waiting for another job that is using {directory}")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
    except OSError as error:
        raise InputError(
            place,
            f"{directory} cannot be written ({error.strerror or error}).",
            "Free some space, or set climate.download.folder to a folder that you may write to.",
        ) from error
