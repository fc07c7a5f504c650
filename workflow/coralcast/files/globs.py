"""The files that one path, glob or pattern of a study stands for."""

import glob
import os
import re
from pathlib import Path, PurePosixPath

from coralcast.errors import InputError, suggestion
from coralcast.files.captures import as_glob, captured


def matching_files(pattern: str, folder: Path, place: str) -> dict[Path, dict[str, str]]:
    """Each file, with the values captured from its path."""
    expanded = Path(pattern).expanduser().as_posix()
    literal = folder / expanded
    if literal.is_file():
        return {literal: {}}
    # A folder may have braces in its name.
    if names := _files(expanded, folder, place):
        return {folder / name: {} for name in names}
    if names := _files(as_glob(expanded), folder, place):
        return {folder / name: _path_values(expanded, name, place) for name in names}
    beside = [path.name for path in literal.parent.iterdir()] if literal.parent.is_dir() else []
    raise InputError(
        place,
        f"'{pattern}' is a folder." if literal.is_dir() else f"no file matches '{pattern}'.",
        ("" if literal.is_dir() else suggestion(literal.name, beside))
        + f"Give the path of a file, relative to the study file's folder ({folder}).",
    )


def _files(pattern: str, folder: Path, place: str) -> list[str]:
    """Windows would also match 2019.CSV to *.csv, so elsewhere it is not passed over in silence."""
    names = _globbed(pattern, folder)
    # What is in brackets stays as it is.
    any_case = re.sub(r"\[.*?\]|([a-zA-Z])", _either_case, name := PurePosixPath(pattern).name)
    near = set(_globbed(pattern.removesuffix(name) + any_case, folder)).difference(names)
    if names and near:
        raise InputError(
            place,
            f"'{min(near)}' would match too, but for its capital and small letters.",
            "Rename it to match the others or, if it is not data, move it.",
        )
    return names


def _either_case(match: re.Match[str]) -> str:
    return f"[{match[1].lower()}{match[1].upper()}]" if match[1] else match[0]


def _globbed(pattern: str, folder: Path) -> list[str]:
    # Path.glob takes no absolute pattern.
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    # Excel keeps a lock file, ~$name, beside an open workbook.
    paths = (Path(name) for name in sorted(names) if not Path(name).name.startswith("~$"))
    return [path.as_posix() for path in paths if (folder / path).is_file()]


def _path_values(pattern: str, name: str, place: str) -> dict[str, str]:
    values = captured(pattern, name, place)
    if values is None:
        raise InputError(
            place,
            f"'{name}' has the form of '{pattern}', but its values cannot be told from it.",
            "Write a date in a name as 2018 or 2018-06-14, and a part that recurs the same each "
            "time. If the file is not data, move it or narrow the pattern.",
        )
    return values


def file_label(path: Path, pattern: str, folder: Path) -> str:
    """The path from the study's folder or, where that would tell of the machine, just its end."""
    typed = Path(pattern).expanduser()
    if typed.is_absolute() and not path.is_relative_to(folder):
        # From the first folder that varies, so that the files of one pattern differ.
        varies = (at for at, part in enumerate(typed.parts) if set(part) & set("*?[{"))
        return "/".join(path.parts[max(1, min([*varies, len(path.parts) - 2])) :])
    return Path(os.path.relpath(path, folder)).as_posix()
