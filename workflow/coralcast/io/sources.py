"""The files and sheets that a study's paths, globs, patterns and addresses stand for."""

import fnmatch
import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from coralcast.errors import InputError, listed, reachable, shortened, suggestion
from coralcast.io.dates import NotADateError, read_date
from coralcast.io.formats import WORKBOOKS, file_kind
from coralcast.io.values import comparable, quoted
from coralcast.io.workbooks import Sheet, listing, load_sheets, sheet_label
from coralcast.names import folded, folded_header, relative_path, typed_path
from coralcast.study.section import FileEntry, in_parts

_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_CAPTURE = re.compile(r"\{([A-Za-z_][A-Za-z0-9_]*)\}")
_DATE_ROLES = ("date", "date_next", "year")
_WILDCARD = re.compile(r"(\*\*/|\*+|\?|\[!?\]?[^\]]*\])")
_NOTES = re.compile(r"read ?me|notes?|meta ?data|info|about|legend|key|codes|instructions")
_TOP_ROWS = 30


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
    sheet: str = ""
    """A workbook's sheet. With none, it is the one that has the required headers."""

    @property
    def stamp(self) -> str:
        """Its size and date, which stand in for the content of a file too large to read whole."""
        status = self.path.stat()
        return f"{status.st_size} {status.st_mtime_ns}"


def find_sources(entries: Iterable[FileEntry], study_file: Path, key: str) -> list[Source]:
    """Expand the entries under `key` of a study file. A table matched twice is read once."""
    folder, place = study_file.parent, f"{study_file.name}, key {key}"
    found: list[Source] = []
    of_file: dict[Path, list[Source]] = defaultdict(list)
    choices: dict[Path, list[Choice]] = defaultdict(list)
    addresses: dict[str, str] = {}
    for entry in entries:
        if entry.sha256 and addresses.setdefault(entry.sha256, str(entry.url)) != entry.url:
            raise InputError(
                place,
                f"{addresses[entry.sha256]} and {entry.url} have the same `sha256`.",
                "Give each its own, or remove the second `sha256` and a run prints the right one.",
            )
        with reachable(place):
            matches = _files_of(entry, folder, place)
        for path, in_path in matches.items():
            label = shortened(file_label(path, entry.path, folder))
            sheets: dict[str, dict[str, str]] = {"": {}}
            if entry.sheet:
                choice = choose_sheets(path, label, entry.sheet, place, entry.visit_labels)
                choices[path.resolve()].append(choice)
                sheets = choice.read
            for sheet, in_name in sheets.items():
                name = sheet_label(label, sheet) if sheet else label
                values = _joined([entry.set, in_path, in_name], name, place)
                source = Source(path, name, key, in_parts(entry.columns), values, entry, sheet)
                if not _is_repeat(source, of_file[path.resolve()], place):
                    of_file[path.resolve()].append(source)
                    found.append(source)
    for path, made in choices.items():
        _refuse_passed_over(made, of_file[path][0], place)
    return found


def is_netcdf(source: Source) -> bool:
    """Whether a file is NetCDF by its content or, as a failed download is, by its suffix."""
    if source.path.suffix.casefold() in (".nc", ".nc4"):
        return True
    try:
        with source.path.open("rb") as file:
            return file.read(4) in _NETCDF_SIGNATURES
    except OSError:
        return False


def _joined(origins: Iterable[Mapping[str, str]], label: str, place: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for role, value in (item for origin in origins for item in origin.items()):
        if values.setdefault(role, value) != value:
            raise InputError(
                place,
                f"'{label}' gets both '{values[role]}' and '{value}' for {role}.",
                f"Give {role} in just one of the path, `sheet` and `set`.",
            )
    return values


def _is_repeat(source: Source, earlier: Iterable[Source], place: str) -> bool:
    """Whether the same rows and columns were listed earlier. If with other settings, it refuses."""

    def part(each: Source) -> object:
        assert each.entry is not None
        return each.columns, each.entry.keep, each.entry.drop

    def settings(each: Source) -> object:
        assert each.entry is not None
        return each.values, each.entry.model_dump(exclude={"path", "url", "sha256", "sheet", "set"})

    for other in earlier:
        if part(other) != part(source):
            continue
        if bool(other.sheet) != bool(source.sheet):
            cause = f"'{source.path.name}' is listed both with and without `sheet`."
            raise InputError(place, cause, "Name its sheets each time.")
        if other.sheet != source.sheet:
            continue
        if settings(other) != settings(source):
            raise InputError(
                place,
                f"'{source.label}' is listed twice, with different settings.",
                "List it once, or give each entry its own rows with `keep` or its own `columns`.",
            )
        return True
    return False


# Files


def _files_of(entry: FileEntry, folder: Path, place: str) -> dict[Path, dict[str, str]]:
    if not entry.url:
        return matching_files(entry.path, folder, place, entry.visit_labels)
    # Few studies need the libraries that it imports, and every job would wait for them.
    from coralcast.io.addresses import fetched_file

    return {fetched_file(entry, folder, place): {}}


def matching_files(
    pattern: str, folder: Path, place: str, visits: Sequence[str]
) -> dict[Path, dict[str, str]]:
    """Each file, with the values captured from its path. The labels of `visits` are dates."""
    expanded = typed_path(pattern).as_posix()
    literal = folder / expanded
    if literal.is_file():
        return {literal: {}}
    # A folder may have braces in its name.
    if names := _files(expanded, folder, place):
        return {folder / name: {} for name in names}
    if names := _files(_CAPTURE.sub("?*", expanded), folder, place):
        return {folder / name: _path_values(expanded, name, place, visits) for name in names}
    beside = [path.name for path in literal.parent.iterdir()] if literal.parent.is_dir() else []
    raise InputError(
        place,
        f"'{pattern}' is a folder." if literal.is_dir() else f"no file matches '{pattern}'.",
        ("" if literal.is_dir() else suggestion(literal.name, beside))
        + f"Give the path of a file, relative to the study file's folder ({folder}).",
    )


def _files(pattern: str, folder: Path, place: str) -> list[str]:
    """A glob's files. One that only Windows would match, as 2019.CSV to *.csv, is refused."""
    _refuse_closed_folders(pattern, folder)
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


def _refuse_closed_folders(pattern: str, folder: Path) -> None:
    """A glob passes over a folder that cannot be read, and its surveys would be lost in silence."""
    for parent in PurePosixPath(pattern).parents if glob.has_magic(pattern) else ():
        if parent == PurePosixPath(pattern).parent or glob.has_magic(str(parent)):
            for name in glob.glob(f"{parent}/", root_dir=folder, recursive=True):  # noqa: PTH207
                os.scandir(folder / name).close()


def _either_case(match: re.Match[str]) -> str:
    return f"[{match[1].lower()}{match[1].upper()}]" if match[1] else match[0]


def _globbed(pattern: str, folder: Path) -> list[str]:
    # Path.glob takes no absolute pattern.
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    # Excel keeps a lock file, ~$name, beside an open workbook.
    paths = (Path(name) for name in sorted(names) if not Path(name).name.startswith("~$"))
    return [path.as_posix() for path in paths if (folder / path).is_file()]


def _path_values(pattern: str, name: str, place: str, visits: Sequence[str]) -> dict[str, str]:
    values = captured(pattern, name, place, visits)
    if values is None:
        raise InputError(
            place,
            f"'{name}' has the form of '{pattern}', but its values cannot be told from it.",
            "Write a date in a name as 2018 or 2018-06-14, or list a label such as T0 under "
            "census.visit_dates. Write a part that recurs the same each time. If the file is not "
            "data, move it or narrow the pattern.",
        )
    return values


def file_label(path: Path, pattern: str, folder: Path) -> str:
    """The path from the study's folder or, where that would tell of the machine, just its end."""
    typed = typed_path(pattern)
    if typed.is_absolute() and not path.is_relative_to(folder):
        # From the first folder that varies, so that the files of one pattern differ.
        varies = (at for at, part in enumerate(typed.parts) if set(part) & set("*?[{"))
        return "/".join(path.parts[max(1, min([*varies, len(path.parts) - 2])) :])
    return relative_path(path, folder)


# Sheets


@dataclass(frozen=True)
class Choice:
    """What one entry of a study makes of a workbook's sheets."""

    read: dict[str, dict[str, str]]
    """Sheet: the values captured from its name."""
    left_out: frozenset[str]
    """Those that `!` names."""
    passed_over: tuple[str, ...]
    """Those that may hold data, but that a pattern does not take."""


def choose_sheets(
    path: Path, label: str, choices: Sequence[str], place: str, visits: Sequence[str]
) -> Choice:
    """The sheets that `choices` take: names and patterns, which leave sheets out after a `!`."""
    if file_kind(path, label) not in WORKBOOKS:
        raise InputError(
            place,
            f"'{label}' is not a workbook, so it has no sheets.",
            "Remove `sheet`, or list this file apart from the workbooks.",
        )
    sheets = load_sheets(path, label)
    names = [sheet.name for sheet in sheets]
    refusals = [each for each in choices if each.startswith("!") and each not in names]
    left_out = {name for each in refusals for name, _ in _fitting(each[1:], names, label, visits)}
    candidates = [sheet for sheet in sheets if sheet.name not in left_out]
    read: dict[str, dict[str, str]] = {}
    by_pattern = False
    for choice in [each for each in choices if each not in refusals] or ["*"]:
        found = dict(_fitting(choice, [sheet.name for sheet in candidates], label, visits))
        if choice not in names and _is_pattern(choice):
            by_pattern = True
            taken = (each for each in candidates if each.name in found and not each.hidden)
            found = {each.name: found[each.name] for each in taken if _has_data(each, sheets)}
        if not found:
            raise InputError(
                label,
                f"no sheet{' with data' * _is_pattern(choice)} matches '{choice}'.",
                f"{suggestion(choice, names)}The sheets are {listing(sheets)}.",
            )
        for name, values in found.items():
            if read.setdefault(name, values) != values:
                raise InputError(
                    sheet_label(label, name),
                    "`sheet` takes it twice, with different values.",
                    "Write the names and patterns so that each sheet fits only one.",
                )
    rest = [sheet for sheet in candidates if by_pattern and sheet.name not in read]
    return Choice(
        {name: read[name] for name in names if name in read},
        frozenset(left_out),
        tuple(sheet.name for sheet in rest if _has_data(sheet, sheets)),
    )


def _is_pattern(choice: str) -> bool:
    return bool(_CAPTURE.search(choice) or set(choice) & set("*?["))


def _fitting(
    choice: str, names: list[str], label: str, visits: Sequence[str]
) -> Iterator[tuple[str, dict[str, str]]]:
    if choice in names:
        yield choice, {}
    elif not _is_pattern(choice):
        yield from ((name, {}) for name in names if folded(name) == folded(choice))
    else:
        for name in names:
            if (values := captured(choice, name.strip(), label, visits)) is not None:
                yield name, values


def _has_data(sheet: Sheet, sheets: Sequence[Sheet]) -> bool:
    """Whether a sheet may hold data: it is not empty, nor prose, nor named as notes are."""
    rows = _top_rows(sheet)
    others = (each for each in sheets if each is not sheet)
    if _NOTES.fullmatch(folded_header(sheet.name)):
        elsewhere = [set(row) for each in others for row in _top_rows(each)]
        return any(len(other.intersection(row)) > 1 for row in rows for other in elsewhere)
    # Prose has one cell a row, and is more than a header over values.
    is_list = len(rows) > 1 and sum(" " not in row[0] for row in rows) > len(rows) / 2
    is_long = len(sheet.grid.lines) > _TOP_ROWS
    return is_list or is_long or any(len(row) > 1 for row in rows)


def _top_rows(sheet: Sheet) -> list[list[str]]:
    """The filled cells of each row, folded."""
    return [[folded_header(cell) for cell in row if cell] for row in sheet.grid.top(_TOP_ROWS)]


def _refuse_passed_over(choices: Sequence[Choice], source: Source, place: str) -> None:
    settled = {name for choice in choices for name in (*choice.read, *choice.left_out)}
    if names := [name for each in choices for name in each.passed_over if name not in settled]:
        raise InputError(
            place,
            f"'{source.path.name}' may have data in sheets that are hidden or that `sheet` does "
            f"not match: {listed(map(quoted, dict.fromkeys(names)))}.",
            "To read such a sheet, rename or unhide it, or list it by its name. "
            f'To leave it out, add "!{names[0]}" to the list under `sheet`.',
        )


# The values that a pattern such as `{site}_{date}.csv` takes from a name


def captured(pattern: str, name: str, place: str, visits: Sequence[str]) -> dict[str, str] | None:
    """Role: value, or None if the name does not fit. A name that fits in two ways is refused."""
    ways: list[dict[str, str]] = []
    for way in _ways(_CAPTURE.split(pattern), name, {}, visits):
        if way not in ways:
            ways.append(way)
        if len(ways) > 1:
            one, other = (listed(f"{role} '{way[role]}'" for role in way) for way in ways)
            raise InputError(
                place,
                f"'{name}' fits '{pattern}' in more than one way: as {one}, or as {other}.",
                "Rename it so that the mark between the parts is not also within one, "
                "or list it by its name and give these values under `set`.",
            )
    return ways[0] if ways else None


def _ways(
    parts: list[str], text: str, values: dict[str, str], visits: Sequence[str]
) -> Iterator[dict[str, str]]:
    """Each way in which the text fits `parts`, which are globs with a role between each two."""
    fixed = _regex(parts[0])
    if len(parts) == 1:
        if fixed.fullmatch(text):
            yield values
        return
    role = parts[1]
    for start in (at for at in range(len(text)) if fixed.fullmatch(text, 0, at)):
        for end in range(start + 1, len(text) + 1):
            if text[end - 1] == "/":
                break
            value = text[start:end].strip()
            if value and values.get(role, value) == value and _suits(role, value, visits):
                yield from _ways(parts[2:], text[end:], values | {role: value}, visits)


def _suits(role: str, value: str, visits: Sequence[str]) -> bool:
    if role not in _DATE_ROLES or comparable(value) in map(comparable, visits):
        return True
    try:
        read_date(value)
    except NotADateError:
        return False
    return True


def _regex(glob: str) -> re.Pattern[str]:
    pieces = []
    for position, piece in enumerate(_WILDCARD.split(glob)):
        if position % 2 == 0:
            pieces.append(re.escape(piece))
        elif piece.startswith("["):
            # Without the anchor that ends it.
            pieces.append(fnmatch.translate(piece)[:-2])
        else:
            pieces.append({"**/": "(?:.*/)?", "**": ".*", "?": "[^/]"}.get(piece, "[^/]*"))
    return re.compile("".join(pieces))
