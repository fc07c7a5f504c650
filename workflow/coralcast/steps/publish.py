"""A run's last act: putting all its results in place at once.

The jobs write under `.work/`. A copy of what people read is built beside the study's folder, and
the two folders then change places, so that no kill or full disk can leave a mix of two runs.
"""

import ctypes
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import Field

from coralcast.errors import InputError
from coralcast.io.store import read_record, remove, write_record
from coralcast.results.tables import COLUMNS

_LIST, _HALF_BUILT = ".published.json", ".half-built"
_POPULATION = r"[a-z0-9-]+-[0-9a-f]{8}"
_USUAL_RESULTS = re.compile(
    r"report\.html|record\.json|history\.json|pages/.*|figures/overview/.*"
    rf"|tables/({'|'.join(COLUMNS)})\.csv|rates/{_POPULATION}\.json"
    rf"|(figures|kernels)/{_POPULATION}/.*"
)
"""What is taken for a result in a folder that has no list, as format version 1 left it."""
_RESULT_FOLDERS = ("tables", "rates", "figures", "kernels", "pages")
_JobResult = Annotated[str, Field(pattern=r"^\.work(/[a-z0-9_-]+)+$")]


@dataclass
class Published:
    """The files that a run put in its study's folder, by their paths from there."""

    files: list[str] = field(default_factory=list)
    originals: dict[_JobResult, list[str]] = field(default_factory=dict)
    """For each job's result under `.work/`, the files in it that were copied."""


@dataclass(frozen=True)
class Edition:
    """A study's next results, while they are put together in `path`."""

    folder: Path
    path: Path
    published: Published = field(default_factory=Published)

    def copy(self, result: Path, place: str, part: str = "") -> None:
        """Copy a job's result, or a folder in it, but not the file by which Snakemake dates it."""
        source = result / part
        files = [path for path in sorted(source.rglob("[!.]*")) if path.is_file()]
        for path in files:
            copy = self.path / place / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        self.published.originals[result.relative_to(self.folder).as_posix()] = _names(files, result)


@contextmanager
def publishing(folder: Path) -> Iterator[Edition]:
    """An empty edition, whose files then take the place of the last run's in `folder`.

    Whatever else is in `folder`, such as the logs and a user's own files, is kept.
    """
    live, new, old = _folders(folder)
    try:
        new.mkdir()
        (new / _HALF_BUILT).touch()
        shutil.copymode(live, new)
        yield (edition := Edition(folder, new))
        edition.published.files += _names(filter(Path.is_file, new.rglob("[!.]*")), new)
        write_record(new / _LIST, edition.published)
        (new / _HALF_BUILT).unlink()
        try:
            if not _exchange(live, new):
                live.rename(old)
                new.rename(live)
        except PermissionError:
            remedy = "Close any of its files that are open in another program, and run again."
            raise InputError(str(folder), "its results cannot be replaced.", remedy) from None
    finally:
        settle(folder)


def remake_deleted(folder: Path, receipt: Path) -> None:
    """If a published file is gone, remove the results of the jobs that must make it again.

    Snakemake deletes a job's result before it runs the job. So it tracks none of the published
    files, but only the last job's `receipt`.
    """
    published = _published_in(folder)
    if published and _has_all(folder, published.files):
        return
    remove(receipt)
    for result, files in published.originals.items() if published else ():
        if not _has_all(folder / result, files):
            remove(folder / result)


def published_files(folder: Path) -> list[Path]:
    published = _published_in(folder) or Published()
    return [folder / file for file in (_LIST, *published.files)]


def settle(folder: Path) -> None:
    """Finish, or undo, a change of places that may have been cut short."""
    live, new, old = _folders(folder)
    if old.exists() and not live.exists():
        old.rename(live)
    for aside in (old, new):
        if (aside / _HALF_BUILT).exists():
            # The mark goes last, in case this too is cut short.
            for path in sorted(aside.iterdir(), key=lambda path: path.name == _HALF_BUILT):
                remove(path)
        if aside.exists():
            published = _published_in(aside)
            results = {_LIST, *published.files} if published else None
            _keep(aside, live, results.__contains__ if results else _USUAL_RESULTS.fullmatch)
            shutil.rmtree(aside)


def _names(files: Iterable[Path], folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in files)


def _has_all(folder: Path, files: Iterable[str]) -> bool:
    return all((folder / file).exists() for file in files)


def _published_in(folder: Path) -> Published | None:
    try:
        return read_record(folder / _LIST, Published)
    except (FileNotFoundError, InputError):
        return None


def _folders(folder: Path) -> tuple[Path, Path, Path]:
    """The study's folder may be a link to another disk, and a rename cannot cross disks."""
    live = folder.resolve()
    return live, live.with_name(f".{live.name}.new"), live.with_name(f".{live.name}.old")


def _keep(aside: Path, live: Path, is_result: Callable[[str], object], within: str = "") -> None:
    """Move back all that is no result."""
    for path in list(aside.iterdir()):
        name, place = within + path.name, live / path.name
        may_hold_results = name.partition("/")[0] in _RESULT_FOLDERS
        if is_result(name):
            continue
        if path.is_dir() and not path.is_symlink() and (may_hold_results or place.is_dir()):
            _keep(path, place, is_result, f"{name}/")
        else:
            while os.path.lexists(place):
                place = place.with_stem(f"{place.stem} (yours)")
            live.mkdir(parents=True, exist_ok=True)
            path.rename(place)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False on Windows, and on disks that cannot."""
    if sys.platform == "win32":
        return False
    libc, here, swap = ctypes.CDLL(None, use_errno=True), -100, 2
    if hasattr(libc, "renameat2"):
        failed = libc.renameat2(here, bytes(first), here, bytes(second), swap)
    elif hasattr(libc, "renamex_np"):
        failed = libc.renamex_np(bytes(first), bytes(second), swap)
    else:
        return False
    return not failed
