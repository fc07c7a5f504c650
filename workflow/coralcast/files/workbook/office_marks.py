"""The marks of a sheet in Excel's .xlsx and .xls formats."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from coralcast.files.workbook.marks import (
    ERROR_CODES,
    OTHER_ERROR,
    UNCALCULATED,
    Marks,
    padded_digits,
)

_CHUNK_BYTES = 2**22
_OVERLAP_BYTES = 64


def xlsx_marks(path: Path, sheet: str) -> Marks:
    marks = Marks()
    with ZipFile(path) as archive:
        book = ElementTree.fromstring(_part(archive, "xl/workbook.xml").read())
        listed = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
        link = next(value for key, value in listed.items() if key.endswith("}id"))
        part = _linked_part(archive, link)
        digits = _xlsx_digits(archive)
        if not digits and not _may_have_marks(_part(archive, part)):
            return marks
        # XlsxWriter saves 0 for every formula, and asks Excel to work them out on opening.
        stale = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
        )
        for row, column, cell in _xlsx_cells(_part(archive, part)):
            inside = {each.tag.rpartition("}")[2]: each.text for each in cell}
            value, kind = inside.get("v"), cell.get("t")
            saved = value or "is" in inside or (kind == "str" and "v" in inside)
            if kind == "e":
                marks.texts[row][column] = value or OTHER_ERROR
            elif "f" in inside and (not saved or (stale and value == "0")):
                marks.texts[row][column] = UNCALCULATED
            elif value and (width := digits.get(cell.get("s", "0"))):
                marks.digits[row][column] = width
    return marks


def _may_have_marks(part: IO[bytes]) -> bool:
    """Most sheets have no formula and no error, and parsing XML in Python is slow."""
    tail = b""
    while chunk := part.read(_CHUNK_BYTES):
        text, tail = tail + chunk, chunk[-_OVERLAP_BYTES:]
        if b'"e"' in text or b"'e'" in text or b"<f" in text or b":f" in text:
            return True
    return False


def _xlsx_cells(part: IO[bytes]) -> Iterator[tuple[int, int, ElementTree.Element]]:
    row = -1
    for _, element in ElementTree.iterparse(part):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            column += 1
            if letters := cell.get("r", "").rstrip("0123456789"):
                column = _column_number(letters)
            yield row, column, cell
        element.clear()


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _xlsx_digits(archive: ZipFile) -> dict[str, int]:
    """Style: digits, for the styles that add leading zeros."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {
        each.get("numFmtId"): padded_digits(each.get("formatCode", ""))
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (formats.get(each.get("numFmtId")) for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): width for style, width in enumerate(used) if width}


def _part(archive: ZipFile, name: str) -> IO[bytes]:
    spelled = {each.lower().replace("\\", "/"): each for each in archive.namelist()}
    return archive.open(spelled[name.lower()])


def _linked_part(archive: ZipFile, link: str) -> str:
    listed = ElementTree.fromstring(_part(archive, "xl/_rels/workbook.xml.rels").read())
    target = next(each.attrib["Target"] for each in listed if each.get("Id") == link)
    return "xl/" + re.sub("^/?xl/", "", target)


def xls_marks(path: Path, sheet: str) -> Marks:
    import xlrd

    marks = Marks()
    with xlrd.open_workbook(
        path, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    ) as book:
        formats = {
            key: padded_digits(each.format_str or "") for key, each in book.format_map.items()
        }
        for row, cells in enumerate(book.sheet_by_name(sheet).get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.texts[row][column] = ERROR_CODES.get(cell.value, OTHER_ERROR)
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (
                    width := formats.get(book.xf_list[cell.xf_index].format_key)
                ):
                    marks.digits[row][column] = width
    return marks
