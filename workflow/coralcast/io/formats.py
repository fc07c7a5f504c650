"""The formats of users' files, and the limits on their size.

Delimited text, Parquet and DataFrames are read here, workbooks in `workbooks.py` and R's files in
`r_data.py`. Each becomes a `Grid` of text, so that all meet the same checks.
"""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from coralcast.arrays import Integers
from coralcast.errors import InputError
from coralcast.io.headers import ROWS_SEARCHED, Wanted, find_header
from coralcast.io.values import SPACES, TYPED, Text, spelled

Kind = Literal["text", "parquet", "xlsx", "xls", "ods", "r"]
WORKBOOKS = ("xlsx", "xls", "ods", "r")
"""The formats that may hold several tables."""
Row = tuple[int, list[str]]
"""A row's number, counted from 1, and its cells."""

LARGEST_FILE_BYTES = 10**9
LARGEST_UNPACKED_BYTES = 2 * 10**9
MOST_ROWS = 10_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 250_000_000
SPLIT_IT = "Split it into several files, or leave out the columns that are not needed."

_SAVE_AS_CSV = "Save the table as CSV (in Excel: Save As, CSV UTF-8) and list that file."
# Of bzip2, nothing can be unpacked before the end of its first block.
_SAMPLE_BYTES = 2**20
_PACKED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ENCODINGS = "UTF-8, UTF-16 or Windows' Western encoding"
# Windows' Western encoding can read nearly any bytes, and would garble these.
_NOT_WESTERN = (
    rb"[\xc2\xc3][\x80-\xbf]|[\xe2-\xef][\x80-\xbf]{2}"  # UTF-8
    rb"|[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\x87\x88\x8e\x9f]"  # Mac Roman
    rb"|[\xa1-\xff]{4}|(?:[\x82\x83].){2}"  # Other scripts
)
# The first wins a tie, so that a lone column keeps its decimal commas.
_DELIMITERS = "\t;,|"
_EXCEL_HINT = re.compile(r'(?i)"?sep=([\t,;:|~^])"?[\t,;]*(?=\n)')
# Loggers head their column of row numbers with the sign alone.
_COMMENTS = re.compile(rf"(?:#(?![{_DELIMITERS}]).*\n)+")
_TOP_CHARACTERS = 2**20

# A long note, in a column that is not read, is no fault.
csv.field_size_limit(LARGEST_FILE_BYTES)


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not empty, titles too, as text without spaces around it."""

    cells: pd.DataFrame
    """Indexed by line. A short row is filled up with empty cells."""
    widths: Integers
    """The number of fields that each row has in the file."""
    extents: Integers
    """The number of each row's cells up to the last that is filled."""
    delimiter: str
    unit: str
    """What people call a row's number in this format."""

    @classmethod
    def of(cls, cells: pd.DataFrame, delimiter: str = TYPED) -> "Grid":
        """The grid of text columns that are numbered from 0, with NaN past the end of a row."""
        widths, extents = np.zeros((2, len(cells)), dtype=np.int64)
        columns = {}
        for at in range(cells.shape[1]):
            widths += cells[at].notna().to_numpy()
            columns[at] = cells[at].str.strip(SPACES).fillna("")
            extents[(columns[at] != "").to_numpy()] = at + 1
        filled, unit = extents > 0, "row" if delimiter == TYPED else "line"
        cells = pd.DataFrame(columns, cells.index)
        return cls(cells[filled], widths[filled], extents[filled], delimiter, unit)

    @property
    def lines(self) -> Integers:
        return self.cells.index.to_numpy(np.int64)

    def top(self, count: int = ROWS_SEARCHED) -> list[list[str]]:
        """The cells of the first rows."""
        rows = self.cells.iloc[:count].to_numpy().tolist()
        return [row[:width] for row, width in zip(rows, self.widths, strict=False)]


def frame_of_rows(rows: Iterable[Row], label: str) -> pd.DataFrame:
    """Numbered rows as a DataFrame indexed by line, with NaN past the end of a short row."""
    by_line = dict(rows)
    check_shape(label, len(by_line) - ROWS_SEARCHED, max(map(len, by_line.values()), default=0))
    return pd.DataFrame(dict(enumerate(zip_longest(*by_line.values()))), list(by_line), dtype="str")


def file_kind(path: Path, label: str) -> Kind:
    """A file's format, told by its content, as suffixes are often wrong."""
    start = read_bytes(path, label, _SAMPLE_BYTES)
    if re.match(rb"PAR[1E][\x00-\x08\x15]", start):
        return "parquet"
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    # What cannot be unpacked is left to be refused as text.
    with suppress(OSError, EOFError, zlib.error, lzma.LZMAError):
        if re.match(rb"RD[AX][23]\n|X\n\0\0\0", unpacked(start, 5)):
            return "r"
    if not start.startswith(b"PK\x03\x04"):
        return "text"
    try:
        with zipfile.ZipFile(path) as archive:
            members = {name.lower().replace("\\", "/") for name in archive.namelist()}
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise damaged(label, "workbook or zip archive") from None
    if "xl/workbook.xml" in members:
        return "xlsx"
    if {"mimetype", "meta-inf/manifest.xml"} <= members:
        return "ods"
    cause = "this is a zip archive or a document, not a table."
    raise InputError(label, cause, "Unpack it, or save the table as CSV or .xlsx.")


def unpacked(content: bytes, count: int) -> bytes:
    """The first `count` bytes of content that may be compressed, in any of the ways that R has."""
    for signature, unpack in _PACKED.items():
        if content.startswith(signature):
            return bytes(unpack(io.BytesIO(content)).read(count))
    return content[:count]


def read_bytes(path: Path, label: str, count: int = -1) -> bytes:
    """A file's content, or its first `count` bytes. `label` names it in a refusal."""
    try:
        if path.stat().st_size > LARGEST_FILE_BYTES:
            cause = f"the file is larger than the limit of {LARGEST_FILE_BYTES / 1e9:g} GB."
            raise InputError(label, cause, SPLIT_IT)
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(
            label,
            f"the file cannot be read ({error.strerror}).",
            "Check that it is there, that you may read it and that no other program locks it.",
        ) from None


def check_shape(label: str, rows: int, columns: int = 1) -> None:
    """Refuse a table with more rows, columns or cells than the limits."""
    for count, most, things in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise InputError(label, f"it has more {things} than the limit of {most:,}.", SPLIT_IT)


def damaged(label: str, kind: str) -> InputError:
    return InputError(
        label,
        f"this {kind} is damaged or cut off.",
        "Copy it again, or open it in the program that made it and save it anew.",
    )


def read_text(path: Path, label: str) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows' Western encoding, with plain line ends."""
    content = read_bytes(path, label)
    if re.match(rb"(?i)\s*(<\?xml|<!doctype|<html|<table|\{\\rtf|%PDF)", content):
        raise InputError(label, "this is a web page or a document, not a table.", _SAVE_AS_CSV)
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
        odd = None
    except UnicodeDecodeError:
        text, odd = content.decode("cp1252", "replace"), re.search(_NOT_WESTERN, content)
    if "\0" in text:
        cause = f"this is not a table, or is damaged, or is not text in {_ENCODINGS}."
        raise InputError(label, cause, f"If it is compressed, unpack it. {_SAVE_AS_CSV}")
    if odd:
        raise InputError(
            f"{label}, line {len(content[: odd.end()].splitlines())}",
            f"the file mixes text encodings, or is not in {_ENCODINGS}.",
            f"Check its accents and symbols. {_SAVE_AS_CSV}",
        )
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Old DOS programs end a file with Ctrl-Z.
    return text.removesuffix("\x1a")


def read_delimited(path: Path, label: str, wanted: Wanted) -> Grid:
    """The cells of a text file, split at the delimiter that brings out the wanted headers."""
    text = read_text(path, label)
    check_shape(label, text.count("\n") - ROWS_SEARCHED)
    if comments := _COMMENTS.match(text):
        # A quotation in a comment must not swallow the header.
        text = comments[0].replace('"', "") + text[comments.end() :]
    if hint := _EXCEL_HINT.match(text):
        # The line end stays, so that lines keep their numbers.
        text, delimiter = text[hint.end() :], hint[1]
    else:
        top = text[:_TOP_CHARACTERS]
        delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(top, delimiter, wanted))
    rows = _rows(text, delimiter, label)
    parts = [frame_of_rows(islice(rows, ROWS_SEARCHED), label)]
    if following := next(rows, None):
        rest = _regular_rows(text, delimiter, *following)
        parts.append(frame_of_rows([following, *rows], label) if rest is None else rest)
    check_shape(label, sum(map(len, parts[1:])), max(part.shape[1] for part in parts))
    return Grid.of(pd.concat(parts).astype("str"), delimiter)


def _fit(top: str, delimiter: str, wanted: Wanted) -> tuple[int, ...]:
    """How well a delimiter splits the top of a file; higher is better."""
    reader = csv.reader(_lines(top), delimiter=delimiter, skipinitialspace=True)
    trimmed = ([cell.strip(SPACES) for cell in row] for row in reader)
    rows: list[list[str]] = []
    # A faulty quote is reported, with its line, when the whole file is split.
    with suppress(csv.Error):
        rows.extend(islice(filter(any, trimmed), ROWS_SEARCHED))
    if not rows:
        # A file of delimiters alone is empty.
        return (ROWS_SEARCHED,) * (delimiter in top)
    header = find_header(rows, wanted)
    width, below = len(rows[header.position]), rows[header.position + 1 :]
    as_wide = sum(len(row) == width for row in below) + 1 if width > 1 else 0
    # Under a lone header, 1,15 then 2,4 are more likely numbered rows than decimal commas.
    numbered = all(row[0] == str(number) for number, row in enumerate(below, start=1))
    return header.matches if header.has_required else 0, as_wide, header.matches, width, numbered


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _rows(text: str, delimiter: str, label: str) -> Iterator[Row]:
    """Each row, with the line on which it starts. A stray quote is refused."""
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    first = 1
    try:
        for row in reader:
            if reader.line_num > first and _swallows_a_row(row, delimiter):
                fault = f"opens here and takes in the rows down to line {reader.line_num}"
                raise _stray_quote(label, first, fault)
            yield first, row
            first = reader.line_num + 1
    except csv.Error:
        raise _stray_quote(label, first, "is not closed at the end of its value") from None


def _stray_quote(label: str, line: int, fault: str) -> InputError:
    return InputError(
        f"{label}, line {line}",
        f'a quote (") {fault}.',
        'Close or remove the quote. Inside a quoted value, type a quote twice ("").',
    )


def _swallows_a_row(row: Sequence[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make valid CSV of one cell with whole rows in it."""
    for position, cell in enumerate(row):
        first, *rest = (line.count(delimiter) for line in cell.split("\n"))
        # The cell then holds the end of its own row and the start of a later one.
        if len(row) > 1 and rest and (first, rest[-1]) == (len(row) - 1 - position, position):
            return True
    return False


def _regular_rows(text: str, delimiter: str, first: int, row: list[str]) -> pd.DataFrame | None:
    """The rows from line `first` on, if each is one line and as wide as `row`.

    Arrow reads these ten times faster than the csv module, but gives no line numbers.
    """
    if not row or ('"' in text and re.search(f'(?m)(?:^|[{re.escape(delimiter)}]) +"', text)):
        return None
    names = [str(at) for at in range(len(row))]
    # A quote that is open at the end takes in the empty line, and leaves the table a row short.
    content = text.encode() + b"\n\n"
    try:
        table = pa.csv.read_csv(
            io.BytesIO(content),
            pa.csv.ReadOptions(use_threads=False, skip_rows=first - 1, column_names=names),
            pa.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    lines = pd.RangeIndex(first, content.count(b"\n") + 1)
    if len(table) != len(lines):
        return None
    frame: pd.DataFrame = table.combine_chunks().to_pandas(use_threads=False)
    return frame.set_axis(lines).set_axis(range(len(row)), axis="columns")


def read_parquet(path: Path, label: str) -> pd.DataFrame:
    """A user's Parquet file, held to the limits and to its own checksums."""
    try:
        metadata = pa.parquet.read_metadata(path)
        check_shape(label, metadata.num_rows, metadata.num_columns)
        # Whole numbers with gaps must not be rounded to floats.
        table = pa.parquet.read_table(path, page_checksum_verification=True)
        frame: pd.DataFrame = table.to_pandas(integer_object_nulls=True, use_threads=False)
        return frame
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError):
        raise damaged(label, "Parquet file") from None


def frame_grid(frame: pd.DataFrame) -> tuple[list[str], Grid]:
    """The headers and cells of a DataFrame, and of its index where that has a name."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(level=named)
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    columns = {at: _as_text(frame.iloc[:, at]) for at in range(frame.shape[1])}
    headers = [str(name).strip(SPACES) for name in frame.columns]
    return headers, Grid.of(pd.DataFrame(columns, frame.index))


def _as_text(values: pd.Series) -> Text:
    if values.dtype == object or isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object).map(spelled, na_action="ignore")
    text = values.astype("str").fillna("")
    # One gap makes floats of a column of tags or fates: 7.0 was 7.
    return text.str.removesuffix(".0") if values.dtype.kind == "f" else text
