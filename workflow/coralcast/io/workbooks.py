"""Workbooks, from Excel, OpenDocument or R: their sheets, and which of them holds a table."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from coralcast.errors import InputError, listed
from coralcast.io.formats import (
    LARGEST_UNPACKED_BYTES,
    SPLIT_IT,
    WORKBOOKS,
    Grid,
    Kind,
    damaged,
    file_kind,
    frame_grid,
    frame_of_rows,
    read_bytes,
)
from coralcast.io.headers import Wanted, find_header
from coralcast.io.r_data import read_frames
from coralcast.io.values import quoted, spelled
from coralcast.names import folded_header

UNCALCULATED = "#UNCALCULATED!"
"""The text of a formula that has no saved result."""

# Calamine gives no merged ranges of an .ods. One that runs from column A along its row is a title.
_ODS_MERGE = re.compile(
    rb'rows-spanned="(?!1")|(?:cell>|/>)\s*<table:table-cell [^>]*columns-spanned="(?!1")'
)
_NAME_THE_SHEETS = (
    "Say which to read, as in `{path: …, sheet: NAME}`. "
    '`sheet: "*"` reads all, and `sheet: "{date}"` takes the date from the name of each.'
)


class Merge(NamedTuple):
    """A merged range, with both ends included. Rows count from 1 and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


_Content = tuple[Iterable[Sequence[object]], list[Merge]]
"""A sheet's rows of values, from the cell A1, and its merged ranges."""


@dataclass
class Sheet:
    """A worksheet, whose cells are read when they are first asked for."""

    name: str
    hidden: bool
    label: str
    read: Callable[[], _Content | pd.DataFrame]

    @cached_property
    def _content(self) -> tuple[Grid, list[Merge]]:
        with _refusing(self.label):
            if isinstance(content := self.read(), pd.DataFrame):
                # Under a header on row 0, the rows have the numbers that R gives them.
                headers, grid = frame_grid(content)
                top = frame_of_rows([(0, headers)], self.label)
                return Grid.of(pd.concat([top, grid.cells])), []
            values, merges = content
            filled = (each for each in enumerate(values, 1) if each[1].count("") < len(each[1]))
            rows = [(line, [spelled(value) for value in row]) for line, row in filled]
        return Grid.of(frame_of_rows(rows, self.label)), merges

    @property
    def grid(self) -> Grid:
        return self._content[0]

    @property
    def merges(self) -> list[Merge]:
        return self._content[1]

    def with_merges_filled(self, wanted: Wanted) -> Grid:
        """The grid, with a value that is merged down repeated in each row that is not empty."""
        down = [merge for merge in self.merges if merge.bottom > merge.top]
        if not down or not len(self.grid.lines):
            return self.grid
        filled = _filled(self.grid, down)
        # A header merged down is not a value of the row below it.
        header = int(filled.lines[find_header(filled.top(), wanted).position])
        cut = [
            each._replace(bottom=header) if each.top <= header < each.bottom else each
            for each in down
        ]
        return filled if cut == down else _filled(self.grid, cut)


def _filled(grid: Grid, merges: Sequence[Merge]) -> Grid:
    cells, lines = grid.cells.to_numpy(copy=True), grid.lines
    for top, left, bottom, _ in merges:
        first, end = np.searchsorted(lines, [top, bottom + 1])
        if first < end and lines[first] == top and left < cells.shape[1] and cells[first, left]:
            cells[first:end, left] = cells[first, left]
    return Grid.of(pd.DataFrame(cells, lines, dtype="str"))


def load_sheets(path: Path, label: str) -> list[Sheet]:
    """A workbook's worksheets in order, hidden ones too; none for a file of another format."""
    kind = file_kind(path, label)
    return _sheets(read_bytes(path, label), kind, label) if kind in WORKBOOKS else []


def find_sheet(path: Path, label: str, name: str, wanted: Wanted) -> Sheet:
    """The sheet of this name or, with no name, the only one that could be the table."""
    sheets = load_sheets(path, label.removesuffix(sheet_label("", name)))
    if name:
        if named := [sheet for sheet in sheets if sheet.name == name]:
            return named[0]
        raise InputError(label, "there is no such sheet.", f"The sheets are {listing(sheets)}.")
    headers: dict[str, set[str]] = {}
    fitting = []
    for sheet in sheets:
        if top := sheet.with_merges_filled(wanted).top():
            header = find_header(top, wanted)
            headers[sheet.name] = {folded_header(cell) for cell in top[header.position] if cell}
            fitting += [sheet] * header.has_required
    filled = [sheet for sheet in sheets if sheet.name in headers]
    if len(filled) <= 1:
        return (filled or sheets)[0]
    if not fitting:
        needed = ", ".join(map(quoted, sorted(wanted.required)))
        cause = f"none of the sheets {listing(filled)} has all the headers {needed}."
        raise InputError(label, cause, f"{_NAME_THE_SHEETS} Name other headers under `columns`.")
    # A year whose headers were retyped is still a survey.
    first = fitting[0].name
    alike = [
        each
        for each in filled
        if each in fitting
        or _differ_in_one(headers[first], headers[each.name])
        or _without_years(first) == _without_years(each.name)
    ]
    if len(alike) > 1:
        cause = f"more than one sheet could be the table: {listing(alike)}."
        raise InputError(label, cause, _NAME_THE_SHEETS)
    if fitting[0].hidden:
        cause = f"of the sheets {listing(filled)}, only a hidden one has the headers."
        raise InputError(label, cause, _NAME_THE_SHEETS)
    return fitting[0]


def _without_years(name: str) -> str:
    return re.sub(r"(19|20)\d\d", "*", name.strip())


def _differ_in_one(headers: set[str], other: set[str]) -> bool:
    return len(headers) == len(other) > 2 and len(headers - other) == 1


def sheet_label(label: str, sheet: str) -> str:
    """How messages name a sheet, such as `reef.xlsx [2018]`."""
    return f"{label} [{sheet}]"


def listing(sheets: Sequence[Sheet]) -> str:
    """The sheets' names, for a message."""
    return listed(quoted(sheet.name) + " (hidden)" * sheet.hidden for sheet in sheets)


# The last workbook is kept, as its sheets are wanted one by one.
@lru_cache(maxsize=1)
def _sheets(content: bytes, kind: Kind, label: str) -> list[Sheet]:
    if kind == "r":
        with _refusing(label, "file of R's"):
            frames = read_frames(content, label)
        return [Sheet(name, False, sheet_label(label, name), frames[name].copy) for name in frames]
    if "EncryptedPackage".encode("utf-16-le") in content or b"encrypted-package" in content:
        raise _locked(label)
    with _refusing(label):
        found = _xls_sheets(content) if kind == "xls" else _zipped_sheets(content, kind, label)
        sheets = [
            Sheet(name, hidden, sheet_label(label, name), read) for name, hidden, read in found
        ]
    if not sheets:
        raise InputError(label, "the workbook has no worksheet.", "List a file that has a table.")
    return sheets


@contextmanager
def _refusing(label: str, kind: str = "workbook") -> Iterator[None]:
    """Turn any failure of the libraries into a refusal. A panic in Rust is no `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if re.search("password|encrypted", str(error)):
            raise _locked(label) from None
        if isinstance(error, MemoryError) or "limit exceeded" in str(error):
            raise InputError(
                label,
                "the sheet is too large to read; the limit is 100,000,000 cells from A1 to the "
                "last one used.",
                "Press Ctrl+End to find any stray cell far from the table and delete it, "
                "or save the table as CSV.",
            ) from None
        raise damaged(label, kind) from None


def _locked(label: str) -> InputError:
    cause = "the workbook is protected by a password."
    return InputError(label, cause, "Save a copy with no password.")


def _xls_sheets(content: bytes) -> Iterator[tuple[str, bool, Callable[[], _Content]]]:
    """The sheets of an .xls file, by xlrd, as calamine gives its error cells as empty ones."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def read(sheet: Any) -> _Content:
        merges = [
            Merge(top + 1, left, end, stop - 1) for top, end, left, stop in sheet.merged_cells
        ]
        return ([value(cell) for cell in row] for row in sheet.get_rows()), merges

    return ((each.name, bool(each.visibility), partial(read, each)) for each in book.sheets())


def _zipped_sheets(
    content: bytes, kind: Kind, label: str
) -> Iterator[tuple[str, bool, Callable[[], _Content]]]:
    """The sheets of an .xlsx or .ods file.

    Calamine gives an error, and a formula with no result, as an empty cell, which would pass for a
    colony that was not there. So those cells are turned into text before it reads them.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED_BYTES:
            limit = f"{LARGEST_UNPACKED_BYTES / 1e9:g} GB"
            raise InputError(label, f"unpacked, it is larger than the limit of {limit}.", SPLIT_IT)
        parts = {name: archive.read(name) for name in archive.namelist()}
    book = _calamine(_xlsx_as_text(parts) if kind == "xlsx" else _ods_as_text(parts, label))

    def read(name: str) -> _Content:
        sheet = book.get_sheet_by_name(name)
        ranges = sheet.merged_cell_ranges or ()
        merges = [
            Merge(top + 1, left, bottom + 1, right) for (top, left), (bottom, right) in ranges
        ]
        return sheet.to_python(skip_empty_area=False), merges

    for each in book.sheets_metadata:
        if each.typ == SheetTypeEnum.WorkSheet:
            yield each.name, each.visible != SheetVisibleEnum.Visible, partial(read, each.name)


def _calamine(parts: dict[str, bytes]) -> CalamineWorkbook:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    file.seek(0)
    return CalamineWorkbook.from_filelike(file)


def _xlsx_as_text(parts: dict[str, bytes]) -> dict[str, bytes]:
    """An .xlsx file's parts, with errors and formulas that have no result marked as text."""
    # XlsxWriter saves 0 for every formula, and asks Excel to work them out on opening.
    is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', parts.get("xl/workbook.xml", b""))

    def calculated(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, result = cell[1], cell[2], re.sub(rb"<.*?>|\s", b"", cell[3])
        is_empty_text = b't="str"' in attributes and cell[3].strip()
        if is_empty_text or result not in (b"", b"0" if is_stale else b""):
            return cell[0]
        attributes = re.sub(rb'\st="\w+"', b"", attributes)
        value = b"<%bv>%b</%bv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, attributes, value, prefix)

    def edited(sheet: bytes) -> bytes:
        formula = rb"(?s)<(\w+:|)c(\s[^>]*|)>\s*<\1f\b[^>]*(?:/>|>[^<]*</\1f>)(.*?)</\1c>"
        sheet = re.sub(formula, calculated, sheet) if b"<f" in sheet or b":f" in sheet else sheet
        return re.sub(rb"""t=["']e["'](?=[^<>]*>)""", b't="str"', sheet)

    return {name: edited(part) if b"sheetData>" in part else part for name, part in parts.items()}


def _ods_as_text(parts: dict[str, bytes], label: str) -> dict[str, bytes]:
    """An .ods file's parts, with errors and formulas that have no result marked as text."""
    xml = parts["content.xml"]
    # Calamine would wait for the missing end for ever.
    if b"document-content>" not in xml[-100:]:
        raise damaged(label, "workbook")
    if b'-spanned="' in xml and _ODS_MERGE.search(xml):
        cause = "it has merged cells, which cannot be read from an .ods file."
        raise InputError(label, cause, "Save it as .xlsx, or unmerge them.")
    # With no value of its own, a cell is read as it is shown.
    xml = xml.replace(b' office:string-value=""', b"")
    xml = re.sub(rb"<text:p>Err:\d+</text:p>", b"<text:p>#ERROR!</text:p>", xml)
    no_result = rb"<table:table-cell (?![^>]*value-type)(?=[^>]*table:formula=[^>]*(?:/>|></))"
    xml = re.sub(no_result, rb'\g<0>office:string-value="%b" ' % UNCALCULATED.encode(), xml)
    return parts | {"content.xml": xml}
