"""A workbook's cells as text. This runs as a process of its own, so it imports little."""

import datetime
import pickle
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from coralcast.files.workbook.marks import Marks, Merge
from coralcast.files.workbook.ods_marks import ods_marks
from coralcast.files.workbook.office_marks import xls_marks, xlsx_marks

CELL_END = "\0"
LOCKED, DAMAGED, TOO_LARGE = "locked", "damaged", "too large"
MOST_SHEET_CELLS = 50_000_000

_MARKS = {"xlsx": xlsx_marks, "xls": xls_marks, "ods": ods_marks}
_LARGEST_EXACT = 2**53
# The numbers 1950 to 2100 in a cell formatted as a date, in the 1900 and the 1904 system.
_YEARS_AS_DATES = (("1905-05-03", "1905-09-30"), ("1909-05-04", "1909-10-01"))


class Cells(NamedTuple):
    """The rows of a sheet that are not empty, each from column A."""

    text: bytes
    """UTF-8, with `CELL_END` between cells."""
    rows: list[int]
    width: int
    merges: list[Merge]


def _extract(path: Path, kind: str, sheets: list[str] | None) -> list[tuple[str, bool, Any]]:
    """Each worksheet's name, whether it is hidden and, if asked for, its cells or its fault."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    # Given a path, calamine would go by the suffix.
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    found = []
    for sheet in book.sheets_metadata:
        if sheet.typ != SheetTypeEnum.WorkSheet:
            continue
        content: Any = None
        if sheets is None or sheet.name in sheets:
            try:
                values = book.get_sheet_by_name(sheet.name)
                content = tuple(_cells(values, _MARKS[kind](path, sheet.name)))
            except BaseException as error:
                content = _fault(error)
        found.append((sheet.name, sheet.visible != SheetVisibleEnum.Visible, content))
    return found


def _fault(error: BaseException) -> str:
    """Of any kind at all, as a panic in Rust is not an `Exception`."""
    if type(error).__name__ == "PasswordError":
        return LOCKED
    too_large = isinstance(error, MemoryError) or "limit exceeded" in str(error)
    return TOO_LARGE if too_large else DAMAGED


def _cells(sheet: Any, marks: Marks) -> Cells:
    bottom, right = sheet.end or (-1, -1)
    width = 1 + max([right, *(max(columns) for columns in marks.texts.values())])
    if (max([bottom, *marks.texts]) + 1) * width > MOST_SHEET_CELLS:
        raise MemoryError
    lines: dict[int, str] = {}
    old_dates: dict[int, dict[int, str]] = defaultdict(dict)
    for row, values in _filled_rows(sheet, marks):
        texts = [_spelled(value) for value in values] + [""] * (width - len(values))
        for column, value in enumerate(values):
            if type(value) is datetime.date and value.year < 1950:
                old_dates[column][row] = texts[column]
        for column, digits in marks.digits.get(row, {}).items():
            if texts[column].isdigit() and not isinstance(values[column], str):
                texts[column] = texts[column].zfill(digits)
        for column, text in marks.texts.get(row, {}).items():
            texts[column] = text
        lines[row] = CELL_END.join(texts)
    for column, dates in old_dates.items():
        _flag_years_shown_as_dates(lines, column, dates)
    merged = (Merge(*start, *end) for start, end in sheet.merged_cell_ranges or ())
    rows = sorted(lines)
    joined = CELL_END.join(lines[row] for row in rows).encode()
    return Cells(joined, rows, width, marks.merges or list(merged))


def _filled_rows(sheet: Any, marks: Marks) -> Iterator[tuple[int, list[object]]]:
    only_marked = set(marks.texts)
    if sheet.start is not None:
        # Calamine starts at the first row, but at the first column that is used.
        for row, values in enumerate(sheet.iter_rows()):
            if values.count("") < len(values):
                only_marked.discard(row)
                yield row, [""] * (sheet.end[1] + 1 - len(values)) + values
    yield from ((row, []) for row in only_marked)


def _spelled(value: object) -> str:
    if isinstance(value, str):
        return value.replace(CELL_END, "\ufffd")
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) <= _LARGEST_EXACT
        return str(int(value)) if whole else repr(value)
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value)


def _flag_years_shown_as_dates(lines: dict[int, str], column: int, dates: dict[int, str]) -> None:
    """2018 typed among dates becomes a day in 1905. A real series has other days of that age."""
    if all(
        any(first <= date <= last for first, last in _YEARS_AS_DATES) for date in dates.values()
    ):
        for row in dates:
            texts = lines[row].split(CELL_END)
            texts[column] += " (a year or other number, formatted as a date)"
            lines[row] = CELL_END.join(texts)


if __name__ == "__main__":
    try:
        answer: object = _extract(*pickle.load(sys.stdin.buffer))
    except BaseException as error:
        answer = _fault(error)
    pickle.dump(answer, sys.stdout.buffer)
