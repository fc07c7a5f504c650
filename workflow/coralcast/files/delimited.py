"""CSV and its relatives, as a grid of text."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coralcast.arrays import Integers, Mask
from coralcast.errors import InputError
from coralcast.files.columns import SPACES
from coralcast.files.decoding import read_as_utf8
from coralcast.files.grid import Grid, stripped
from coralcast.files.headers import ROWS_SEARCHED, Wanted, find_header
from coralcast.files.limits import MOST_CELLS, check_shape
from coralcast.files.simple_cells import simple_cells

# The first wins a tie, so that a lone column keeps its decimal commas.
_DELIMITERS = "\t;,|"
_EXCEL_HINT = re.compile(rb'(?i)"?sep=([\t,;:|~^])"?[\t,;]*(?=\n)')
# Stands between fields once quotes are gone. A file with such a control byte has been refused.
_BOUNDARY = "\x1f"
_TOP_BYTES = 2**20


def read_delimited(path: Path, label: str, wanted: Wanted) -> Grid:
    """The cells of a text file, split at the delimiter that brings out the wanted headers."""
    content = read_as_utf8(path, label)
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = _without_open_quotes_in_comments(content)
    if re.fullmatch(f"[\\s{_DELIMITERS}]*".encode(), content):
        return _split(b"", ",", label)
    if hint := _EXCEL_HINT.match(content):
        # The line end stays, so that lines keep their numbers.
        content, delimiter = content[hint.end() :], hint[1].decode()
    else:
        top = content[:_TOP_BYTES].decode(errors="ignore")
        delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(top, delimiter, wanted))
    return _split(content, delimiter, label)


def _without_open_quotes_in_comments(content: bytes) -> bytes:
    """A quotation may run over two comment lines at the top, and must not swallow the header."""
    comments = re.match(rb"(?:#.*\n)+", content)
    if not comments or b'"' not in comments[0]:
        return content
    lines = comments[0].splitlines(keepends=True)
    closed = (line.replace(b'"', b"") if line.count(b'"') % 2 else line for line in lines)
    return b"".join(closed) + content[comments.end() :]


def _fit(top: str, delimiter: str, wanted: Wanted) -> tuple[int, ...]:
    """How well a delimiter splits the top of a file; higher is better."""
    reader = csv.reader(io.StringIO(top), delimiter=delimiter, skipinitialspace=True)
    trimmed = ([cell.strip(SPACES) for cell in row] for row in reader)
    rows: list[list[str]] = []
    # A faulty quote is reported, with its line, when the whole file is split.
    with suppress(csv.Error):
        rows.extend(islice(filter(any, trimmed), ROWS_SEARCHED))
    if not rows:
        return ()
    header = find_header(rows, wanted)
    width, below = len(rows[header.position]), rows[header.position + 1 :]
    as_wide = sum(len(row) == width for row in below) + 1 if width > 1 else 0
    # Under a lone header, 1,15 then 2,4 are more likely numbered rows than decimal commas.
    numbered = all(row[0] == str(number) for number, row in enumerate(below, start=1))
    return header.matches if header.has_required else 0, as_wide, header.matches, width, numbered


def _split(content: bytes, delimiter: str, label: str) -> Grid:
    # Before any array is made. The rows under the header are counted exactly later.
    check_shape(label, rows=_count(content, "\n") - ROWS_SEARCHED)
    if len(content) > MOST_CELLS:
        check_shape(label, cells=_count(content, delimiter))
    if simple := simple_cells(content, delimiter):
        cells, widths = simple
        lines = np.arange(len(widths)) + 1
    else:
        rows, lines = _unquoted_rows(content, delimiter, label)
        fields = pc.split_pattern(rows, _BOUNDARY)
        cells, widths = fields.flatten(), np.diff(fields.offsets).astype(np.int64)
    return Grid(stripped(cells), widths, lines, delimiter)


def _count(content: bytes, character: str) -> int:
    """Several times quicker than `bytes.count`."""
    text, starts = np.frombuffer(content, dtype=np.uint8), range(0, len(content), _TOP_BYTES)
    return sum(int(np.count_nonzero(text[at : at + _TOP_BYTES] == ord(character))) for at in starts)


def _unquoted_rows(content: bytes, delimiter: str, label: str) -> tuple[pa.Array, Integers]:
    """Rows with `_BOUNDARY` between their fields, and the line on which each starts.

    The csv module is ten times slower than pandas, whose own reader gives no line numbers and
    pads short rows. So it gets only the lines where quotes do more than enclose a whole field.
    """
    lines = _line_array(content)
    between = f"\\x{ord(delimiter):02x}"
    field = f'(?: *"[^"]*" *|[^"{between}]*)'
    plain = pc.match_substring_regex(lines, f"^{field}(?:{between}{field})*$")
    intricate = ~plain.to_numpy(zero_copy_only=False)
    rows = _line_array(_with_boundaries(content, delimiter, intricate))
    starts_row = np.ones(len(lines), dtype=bool)
    parsed = []
    for first, end, row in _intricate_rows(lines, intricate, delimiter, label):
        starts_row[first + 1 : end] = False
        parsed.append(_BOUNDARY.join(row))
    rows = pc.replace_with_mask(rows, intricate & starts_row, pa.array(parsed, rows.type))
    return rows.filter(starts_row), np.flatnonzero(starts_row) + 1


def _with_boundaries(content: bytes, delimiter: str, intricate: Mask) -> bytes:
    """Without quotes, and with `_BOUNDARY` for each delimiter outside them. True of plain lines."""
    text = np.frombuffer(content, dtype=np.uint8).copy()
    quotes = text == ord('"')
    if intricate.any():
        line_lengths = np.diff(np.flatnonzero(text == ord("\n")) + 1, prepend=0, append=len(text))
        quotes &= ~np.repeat(intricate, line_lengths)
    text[(text == ord(delimiter)) & ~np.logical_xor.accumulate(quotes)] = ord(_BOUNDARY)
    return text.tobytes().translate(None, b'"')


def _line_array(content: bytes) -> pa.Array:
    return pc.split_pattern(pa.array([content], pa.large_string()), "\n").flatten()


def _intricate_rows(
    lines: pa.Array, intricate: Mask, delimiter: str, label: str
) -> Iterator[tuple[int, int, list[str]]]:
    """Each row that starts on an intricate line, after the range of lines that it takes up."""
    end = 0

    def following() -> Iterator[str]:
        nonlocal end
        while end < len(lines):
            end += 1
            yield lines[end - 1].as_py() + "\n"

    reader = csv.reader(following(), delimiter=delimiter, skipinitialspace=True, strict=True)
    for first in np.flatnonzero(intricate).tolist():
        if first < end:
            continue
        end, place = first, f"{label}, line {first + 1}"
        try:
            row = next(reader)
        except csv.Error:
            row = _loosely_quoted(lines[first].as_py(), delimiter) if end == first + 1 else []
        if not row:
            raise _stray_quote(place, "is not closed at the end of its value")
        if end > first + 1 and _swallows_a_row(row, delimiter):
            raise _stray_quote(place, f"opens here and takes in the rows down to line {end}")
        yield first, end, row


def _loosely_quoted(line: str, delimiter: str) -> list[str]:
    """A line with a value such as `"Big" one`, as Excel reads it; empty if a quote stays open."""
    with suppress(csv.Error):
        row = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
        if not row[-1].endswith("\n"):
            return row
    return []


def _swallows_a_row(row: list[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make valid CSV of one cell with whole rows in it."""
    for position, cell in enumerate(row):
        first, *rest = (line.count(delimiter) for line in cell.split("\n"))
        # The cell then holds the end of its own row and the start of a later one.
        if len(row) > 1 and rest and (first, rest[-1]) == (len(row) - 1 - position, position):
            return True
    return False


def _stray_quote(place: str, fault: str) -> InputError:
    return InputError(
        place,
        f'a quote (") {fault}.',
        'Close or remove the quote. Inside a quoted value, type a quote twice ("").',
    )
