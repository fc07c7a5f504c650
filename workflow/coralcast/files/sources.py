"""The files that a study's paths and globs stand for."""

import glob
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from coralcast.errors import InputError, suggestion
from coralcast.study.section import FileEntry


@dataclass(frozen=True)
class Source:
    """One of a user's files, and how the study says to read it."""

    path: Path
    label: str
    """What messages and tables call it. Never an absolute path."""
    key: str
    """The study key that lists it, such as `census.files`."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """Role: header. A role that is not here goes by its own name."""
    values: Mapping[str, str] = field(default_factory=dict)
    """Role: the one value of a column that the file lacks."""
    entry: FileEntry | None = None
    """The study's entry that it came from."""


def find_sources(entries: Iterable[FileEntry], study_file: Path, key: str) -> list[Source]:
    """Expand the entries under `key` of a study file. A file matched twice is read once."""
    folder = study_file.parent
    found: dict[Path, Source] = {}
    for entry in entries:
        for path in _matches(entry.path, folder, f"{study_file.name}, key {key}"):
            label = _label(path, entry.path, folder)
            source = Source(path, label, key, entry.columns, entry.set, entry)
            earlier = found.setdefault(path.resolve(), source)
            if (earlier.columns, earlier.values) != (source.columns, source.values):
                raise InputError(
                    f"{study_file.name}, key {key}",
                    f"'{source.label}' is listed twice, with different settings.",
                    "List it once. Where it has a column for each series, save a file for each.",
                )
    return list(found.values())


def _matches(pattern: str, folder: Path, place: str) -> list[Path]:
    literal = folder / Path(pattern).expanduser()
    if literal.is_file():
        return [literal]
    # Path.glob takes no absolute pattern.
    names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
    # Excel keeps a lock file, ~$name, beside an open workbook.
    paths = [folder / name for name in sorted(names) if not Path(name).name.startswith("~$")]
    if files := [path for path in paths if path.is_file()]:
        return files
    beside = [path.name for path in literal.parent.iterdir()] if literal.parent.is_dir() else []
    raise InputError(
        place,
        f"'{pattern}' is a folder." if literal.is_dir() else f"no file matches '{pattern}'.",
        ("" if literal.is_dir() else suggestion(literal.name, beside))
        + f"Give the path of a file, relative to the study file's folder ({folder}).",
    )


def _label(path: Path, pattern: str, folder: Path) -> str:
    if Path(pattern).expanduser().is_absolute() and not path.is_relative_to(folder):
        return f"{path.parent.name}/{path.name}"
    return Path(os.path.relpath(path, folder)).as_posix()
