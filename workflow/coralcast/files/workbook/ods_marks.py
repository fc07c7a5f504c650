"""The marks of the sheets of an OpenDocument spreadsheet."""

import re
from functools import cache
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from coralcast.files.workbook.marks import OTHER_ERROR, UNCALCULATED, Marks, Merge

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def ods_marks(path: Path, sheet: str) -> Marks:
    return _every_sheet(path)[sheet]


@cache
def _every_sheet(path: Path) -> dict[str, Marks]:
    sheets, marks, row = {}, Marks(), 0
    with ZipFile(path) as archive:
        for _, element in ElementTree.iterparse(archive.open("content.xml")):
            if element.tag == f"{_TABLE}table":
                sheets[element.get(f"{_TABLE}name", "")] = marks
                marks, row = Marks(), 0
            elif element.tag == f"{_TABLE}table-row":
                rows, column = range(row, row + _count(element, "rows-repeated")), 0
                for cell in element:
                    columns = range(column, column + _count(cell, "columns-repeated"))
                    _mark(marks, cell, rows, columns)
                    column = columns.stop
                row = rows.stop
                element.clear()
    return sheets


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _mark(marks: Marks, cell: ElementTree.Element, rows: range, columns: range) -> None:
    shown = "".join(text for each in cell.findall(_PARAGRAPH) for text in each.itertext())
    kind, text = cell.get(f"{_OFFICE}value-type"), ""
    if cell.get(_CALC_TYPE) == "error" or (
        f"{_TABLE}formula" in cell.attrib and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown)
    ):
        text = shown if shown.startswith("#") else OTHER_ERROR
    elif kind is None and f"{_TABLE}formula" in cell.attrib and cell.find(_PARAGRAPH) is None:
        text = UNCALCULATED
    elif kind is None or (kind == "float" and f"{_OFFICE}value" not in cell.attrib):
        text = shown
    if text:
        for row in rows:
            marks.texts[row].update(dict.fromkeys(columns, text))
    elif kind == "float" and re.fullmatch("0[0-9]+", shown):
        for row in rows:
            marks.digits[row].update(dict.fromkeys(columns, len(shown)))
    down, across = _count(cell, "rows-spanned") - 1, _count(cell, "columns-spanned") - 1
    if down or across:
        marks.merges += [Merge(row, columns[0], row + down, columns[0] + across) for row in rows]
