"""Which sheets a study's `sheet` stands for. A pattern never passes over data in silence."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from coralcast.errors import InputError, listed, suggestion
from coralcast.files.captures import CAPTURE, captured
from coralcast.files.columns import quoted
from coralcast.files.workbook.extract import CELL_END
from coralcast.files.workbook.loading import Sheet, load_sheets
from coralcast.names import folded, folded_header

_NOTES = re.compile(r"read ?me|notes?|meta ?data|info|about|legend|key|codes|instructions")
_TOP_ROWS = 30


@dataclass(frozen=True)
class Choice:
    """What one entry of a study makes of a workbook's sheets."""

    read: dict[str, dict[str, str]]
    """Sheet: the values captured from its name."""
    left_out: frozenset[str]
    """Those that `!` names."""
    passed_over: tuple[str, ...]
    """Those that may hold data, but that a pattern does not take."""


def sheet_label(label: str, sheet: str) -> str:
    return f"{label} [{sheet}]"


def listing(sheets: Sequence[Sheet]) -> str:
    return listed(quoted(sheet.name) + " (hidden)" * sheet.hidden for sheet in sheets)


def choose_sheets(path: Path, label: str, choices: Sequence[str]) -> Choice:
    """`choices` are names, patterns, and either of those after `!` to leave sheets out."""
    has_patterns = any(choice.startswith("!") or _is_pattern(choice) for choice in choices)
    sheets = load_sheets(path, label, only=None if has_patterns else ())
    names = [sheet.name for sheet in sheets]
    refusals = [each for each in choices if each.startswith("!") and each not in names]
    left_out = {name for each in refusals for name, _ in _fitting(each[1:], names, label)}
    candidates = [sheet for sheet in sheets if sheet.name not in left_out]
    read: dict[str, dict[str, str]] = {}
    by_pattern = False
    for choice in [each for each in choices if each not in refusals] or ["*"]:
        found = dict(_fitting(choice, [sheet.name for sheet in candidates], label))
        if choice not in names and _is_pattern(choice):
            by_pattern = True
            taken = (each for each in candidates if each.name in found and not each.hidden)
            found = {
                each.name: found[each.name] for each in taken if _has_data(each, sheets, label)
            }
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
        tuple(sheet.name for sheet in rest if _has_data(sheet, sheets, label)),
    )


def _is_pattern(choice: str) -> bool:
    return bool(CAPTURE.search(choice) or set(choice) & set("*?["))


def _fitting(choice: str, names: list[str], label: str) -> Iterator[tuple[str, dict[str, str]]]:
    if choice in names:
        yield choice, {}
    elif not _is_pattern(choice):
        yield from ((name, {}) for name in names if folded(name) == folded(choice))
    else:
        for name in names:
            if (values := captured(choice, name.strip(), label)) is not None:
                yield name, values


def _has_data(sheet: Sheet, sheets: Sequence[Sheet], label: str) -> bool:
    """False only of an empty sheet, of prose, and of notes by name that share no headers."""
    rows = _top_rows(sheet, label)
    others = (each for each in sheets if each is not sheet and not isinstance(each.content, str))
    if _NOTES.fullmatch(folded_header(sheet.name)):
        elsewhere = [set(row) for each in others for row in _top_rows(each, label)]
        return any(len(other.intersection(row)) > 1 for row in rows for other in elsewhere)
    # Prose has one cell a row, and is more than a header over values.
    is_list = len(rows) > 1 and sum(" " not in row[0] for row in rows) > len(rows) / 2
    is_long = len(sheet.cells(label).rows) > _TOP_ROWS
    return is_list or is_long or any(len(row) > 1 for row in rows)


def _top_rows(sheet: Sheet, label: str) -> list[list[str]]:
    """The filled cells of each row, folded."""
    cells = sheet.cells(sheet_label(label, sheet.name))
    count = min(len(cells.rows), _TOP_ROWS) * cells.width
    texts = [each.decode() for each in cells.text.split(CELL_END.encode(), count)[:count]]
    rows = (texts[at : at + cells.width] for at in range(0, count, cells.width or 1))
    filled = ([folded_header(cell) for cell in row if cell.strip()] for row in rows)
    return [row for row in filled if row]
