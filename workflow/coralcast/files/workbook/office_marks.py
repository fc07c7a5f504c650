"""The marks of a sheet in each of Excel's three formats."""

import io
import re
import struct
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
    Merge,
    padded_digits,
)

_CHUNK_BYTES = 2**22
_OVERLAP_BYTES = 64
# Record types of [MS-XLSB].
_ROW, _CELL_ERROR, _FORMULA_ERROR, _FORMAT, _STYLE = 0, 3, 11, 44, 47
_SHEET, _MERGE, _CELL_STYLES = 156, 176, 617
_NUMBERS = (2, 5, 9)


def xlsx_marks(path: Path, sheet: str) -> Marks:
    marks = Marks()
    with ZipFile(path) as archive:
        book = ElementTree.fromstring(_part(archive, "xl/workbook.xml").read())
        listed = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
        link = next(value for key, value in listed.items() if key.endswith("}id"))
        part = _linked_part(archive, "xl/_rels/workbook.xml.rels", link)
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


def _linked_part(archive: ZipFile, links: str, link: str) -> str:
    listed = ElementTree.fromstring(_part(archive, links).read())
    target = next(each.attrib["Target"] for each in listed if each.get("Id") == link)
    return "xl/" + re.sub("^/?xl/", "", target)


def xlsb_marks(path: Path, sheet: str) -> Marks:
    marks, row = Marks(), 0
    with ZipFile(path) as archive:
        links = {}
        for kind, record in _records(archive, "xl/workbook.bin"):
            if kind == _SHEET:
                link = _wide_text(record, 8)
                links[_wide_text(record, 12 + 2 * len(link))] = link
        part = _linked_part(archive, "xl/_rels/workbook.bin.rels", links[sheet])
        digits = _xlsb_digits(archive)
        for kind, record in _records(archive, part):
            if kind == _ROW:
                row = _number(record[:4])
            elif kind in (_CELL_ERROR, _FORMULA_ERROR):
                marks.texts[row][_number(record[:4])] = ERROR_CODES.get(record[8], OTHER_ERROR)
            elif kind in _NUMBERS and (width := digits.get(_number(record[4:7]))):
                marks.digits[row][_number(record[:4])] = width
            elif kind == _MERGE:
                top, bottom, left, right = struct.unpack("<4I", record)
                marks.merges.append(Merge(top, left, bottom, right))
    return marks


def _xlsb_digits(archive: ZipFile) -> dict[int, int]:
    if "xl/styles.bin" not in archive.namelist():
        return {}
    formats: dict[int, int] = {}
    used: list[int] = []
    for kind, record in _records(archive, "xl/styles.bin"):
        if kind == _FORMAT:
            formats[_number(record[:2])] = padded_digits(_wide_text(record, 2))
        elif kind == _CELL_STYLES:
            used = []
        elif kind == _STYLE:
            used.append(_number(record[2:4]))
    return {style: formats[code] for style, code in enumerate(used) if formats.get(code)}


def _records(archive: ZipFile, name: str) -> Iterator[tuple[int, bytes]]:
    content, at = _part(archive, name).read(), 0

    def seven_bits_a_byte() -> int:
        nonlocal at
        number = 0
        for shift in range(0, 28, 7):
            number |= (content[at] & 0x7F) << shift
            at += 1
            if content[at - 1] < 0x80:
                break
        return number

    while at < len(content):
        kind, size = seven_bits_a_byte(), seven_bits_a_byte()
        at += size
        yield kind, content[at - size : at]


def _number(field: bytes) -> int:
    return int.from_bytes(field, "little")


def _wide_text(record: bytes, at: int) -> str:
    return record[at + 4 : at + 4 + 2 * _number(record[at : at + 4])].decode("utf-16-le")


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
