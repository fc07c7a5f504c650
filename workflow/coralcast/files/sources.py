"""The tables that a study's entries stand for: files, and sheets of workbooks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from coralcast.errors import InputError, listed
from coralcast.files.columns import quoted
from coralcast.files.globs import file_label, matching_files
from coralcast.files.kinds import WORKBOOKS, file_kind
from coralcast.files.workbook.choosing import Choice, choose_sheets, sheet_label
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
    for entry in entries:
        for path, in_path in matching_files(entry.path, folder, place).items():
            label = file_label(path, entry.path, folder)
            sheets: dict[str, dict[str, str]] = {"": {}}
            if entry.sheet:
                choices[path.resolve()].append(choice := _choice(path, label, entry.sheet, place))
                sheets = choice.read
            for sheet, in_name in sheets.items():
                name = sheet_label(label, sheet) if sheet else label
                values = _joined([entry.set, in_path, in_name], name, place)
                source = Source(path, name, key, entry.columns, values, entry, sheet)
                if not _is_repeat(source, of_file[path.resolve()], place):
                    of_file[path.resolve()].append(source)
                    found.append(source)
    for path, made in choices.items():
        _refuse_passed_over(made, of_file[path][0], place)
    return found


def _choice(path: Path, label: str, sheets: Sequence[str], place: str) -> Choice:
    if file_kind(path, label) not in WORKBOOKS:
        raise InputError(
            place,
            f"'{label}' is not a workbook, so it has no sheets.",
            "Remove `sheet`, or list this file apart from the workbooks.",
        )
    return choose_sheets(path, label, sheets)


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
    """Other rows or other columns of one table are another source; other settings alone clash."""

    def part(each: Source) -> object:
        assert each.entry is not None
        return each.columns, each.entry.keep, each.entry.drop

    def settings(each: Source) -> object:
        assert each.entry is not None
        return each.values, each.entry.model_dump(exclude={"path", "sheet", "set"})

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
