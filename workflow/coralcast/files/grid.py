"""From a file's rows of text, whatever its format, to columns under headers."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from coralcast.arrays import Integers, Mask
from coralcast.errors import InputError, RowsError, listed
from coralcast.files.columns import SPACES, Text, others, quoted
from coralcast.files.headers import ROWS_SEARCHED, Wanted, extent, find_header, is_comment
from coralcast.files.limits import check_shape
from coralcast.files.numbers import TYPED
from coralcast.names import folded_header

_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average)( ?\(.*\))?:?")
# #N/A means missing.
_FORMULA_ERROR = r"#(?:REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)"
LAST_ROWS = 5
_BLOCK_CELLS = 2**15
_MEND_ROW = (
    "Give every row one field for each header, even if empty, "
    "and put quotes around any value that holds the delimiter."
)


@dataclass(frozen=True)
class Grid:
    """Every row of a file, titles and empty rows too. Rows may differ in width."""

    cells: pa.Array
    """Stripped, row after row."""
    widths: Integers
    lines: Integers
    delimiter: str = TYPED
    """A hint of the decimal mark: a comma goes with points, a semicolon often with commas."""
    unit: str = "line"

    @cached_property
    def starts(self) -> Integers:
        return np.cumsum(self.widths) - self.widths

    def row(self, row: int) -> list[str]:
        return list(self.cells.slice(self.starts[row], self.widths[row]).to_pylist())

    def filled(self, rows: Integers, first: int) -> Mask:
        """Whether each row has anything in this column or to its right."""
        # Cells lie end to end, so a run of them has text if it ends later than it starts.
        starts, widths = self.starts[rows], self.widths[rows]
        offsets = text_offsets(self.cells)
        filled: Mask = offsets[starts + widths] > offsets[starts + np.minimum(first, widths)]
        return filled


def text_offsets(cells: pa.Array) -> Integers:
    """Where each of some large strings starts among their bytes, and where the last ends."""
    assert cells.type == pa.large_string()
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)


def _text_bytes(cells: pa.Array) -> NDArray[np.int8]:
    """Signed, so that those beyond ASCII are below a space."""
    return np.frombuffer(cells.buffers()[2] or b" ", np.int8)


def stripped(cells: pa.Array) -> pa.Array:
    """Without the spaces around them. Most files have none, and a look is quicker than a trim."""
    text, offsets = _text_bytes(cells), text_offsets(cells)
    for start in range(0, len(offsets), _BLOCK_CELLS):
        edges = offsets[start : start + _BLOCK_CELLS]
        if min(text.take(at, mode="clip").min() for at in (edges, edges - 1)) <= ord(" "):
            return pc.utf8_trim(cells, SPACES)
    return cells


def as_series(cells: pa.Array | pa.ChunkedArray) -> Text:
    return pd.Series(cells, dtype="str")


@dataclass(frozen=True)
class Body:
    """The rows under a header, without the empty ones."""

    headers: Sequence[str]
    lines: Integers
    column: Callable[[int], Text]
    delimiter: str = TYPED
    unit: str = "line"
    """What people call a row's number in this format."""


def table_body(grid: Grid, wanted: Wanted, label: str) -> tuple[Body, list[RowsError]]:
    """The table in a grid, without its misshapen rows, and what is wrong with those.

    The faults are returned because they mean little until the header is known to be the right one.
    """
    rows, top = filled_rows(grid, label)
    if not len(rows):
        empty = "the file is empty." if grid.unit == "line" else "the sheet is empty."
        raise InputError(label, empty, "Give it a header and at least one row.")
    at = find_header(top, wanted).position
    header, below = top[at], rows[at + 1 :]
    check_shape(label, rows=len(below))
    usual = int(np.median(grid.widths[below])) if wanted.sparse_end and len(below) else len(header)
    if 1 < usual < extent(header) and usual <= grid.widths[below].min():
        ragged = _ragged(grid, below[grid.widths[below] > len(header)], header, label)
        header = header[:usual]
    else:
        ragged = _ragged(grid, below, header, label)
    if ragged:
        below = below[~np.isin(grid.lines[below], list(ragged.causes))]
    starts, cells = grid.starts[below], grid.cells

    def column(position: int) -> Text:
        return as_series(cells.take(starts + position))

    body = Body(header[: extent(header)], grid.lines[below], column, grid.delimiter, grid.unit)
    above = _data_above(top, at, grid.lines[rows], label, grid.unit)
    faults = (
        above,
        ragged,
        _errors_as_names(body, wanted, label) if ord("#") in _text_bytes(cells) else None,
        summary_below(body, (grid.row(row) for row in below[-LAST_ROWS:]), label),
    )
    return body, [fault for fault in faults if fault]


def filled_rows(grid: Grid, label: str) -> tuple[Integers, list[list[str]]]:
    """The rows that are not empty, and the cells of those that may be the header."""
    check_shape(label, columns=int(grid.widths.max(initial=0)))
    rows = np.flatnonzero(grid.filled(np.arange(len(grid.widths)), 0))
    return rows, [grid.row(row) for row in rows[:ROWS_SEARCHED]]


def rows_fault(
    label: str, unit: str, check: str, causes: Mapping[int, str], remedy: str
) -> RowsError | None:
    """The error for the lines in `causes`, if there are any."""
    if not causes:
        return None
    first = min(causes)
    cause = f"{causes[first].removesuffix('.')}{others(len(causes))}."
    return RowsError(f"{label}, {unit} {first}", cause, remedy, check, dict(sorted(causes.items())))


def _errors_as_names(body: Body, wanted: Wanted, label: str) -> RowsError | None:
    causes = {}
    for at, header in enumerate(body.headers):
        if folded_header(header) in wanted.naming:
            cells = body.column(at)
            failed = cells.str.fullmatch(_FORMULA_ERROR).to_numpy()
            for line, cell in zip(body.lines[failed].tolist(), cells[failed], strict=True):
                causes[line] = f"{quoted(cell)} in column {quoted(header)} is a formula's error."
    remedy = "Mend the formula, or type the name."
    return rows_fault(label, body.unit, "formula_error", causes, remedy)


def _data_above(
    top: list[list[str]], at: int, lines: Integers, label: str, unit: str
) -> RowsError | None:
    """Titles are passed over, but not rows of data, as when a header was sorted in among them."""
    shapes = {_shape(row) for row in top[at + 1 :]}
    for row, line in zip(top[:at], lines, strict=False):
        if not is_comment(row) and "9" in _shape(row) and _shape(row) in shapes:
            cause = f"this row looks like data, but the header is below it, on {unit} {lines[at]}."
            remedy = (
                f"Move the header above all the data, or start this {unit} with # if it is a note."
            )
            return rows_fault(label, unit, "data_above_header", {int(line): cause}, remedy)
    return None


def _shape(row: Sequence[str]) -> str:
    """A letter a cell: 9 for a number or a date, a for other text, and a space for nothing."""
    kinds = ("9" if re.fullmatch(r"-?\d[\d.,/-]*", cell) else "a" if cell else " " for cell in row)
    return "".join(kinds).rstrip()


def _ragged(grid: Grid, rows: Integers, header: Sequence[str], label: str) -> RowsError | None:
    named, widths = extent(header), grid.widths[rows]
    ragged = (widths < named) | grid.filled(rows, len(header))
    if (regular := widths[~ragged]).size and regular.min() < regular.max():
        # Delimiters at the end of just some rows are harmless, unless a stray one in the middle
        # could have pushed a value into an unnamed column or an empty cell off the end.
        wider = widths > regular.min()
        ends_empty = ~grid.filled(rows[~wider & ~ragged], named - 1)
        ragged |= wider if ends_empty.any() else wider & grid.filled(rows, named)
    if not ragged.any():
        return None
    lines, width = grid.lines[rows[ragged]], int(widths[ragged][0])
    also = f" See also lines {listed(lines[1:])}." if len(lines) > 2 else ""
    also = f" See also line {lines[1]}." if len(lines) == 2 else also
    return RowsError(
        f"{label}, line {lines[0]}",
        f"the row has {width} field{'s' * (width != 1)} but the header has {named}"
        f"{others(len(lines))}.",
        _MEND_ROW + also,
        "ragged_row",
        {
            int(line): f"the row has {count} field{'s' * (count != 1)} but the header has {named}."
            for line, count in zip(lines, widths[ragged].tolist(), strict=True)
        },
    )


def summary_below(body: Body, last_rows: Iterable[Sequence[str]], label: str) -> RowsError | None:
    """A total under the data would pass for one more colony, and a very large one."""
    for row, line in zip(last_rows, body.lines[-LAST_ROWS:], strict=True):
        position, word = next(cell for cell in enumerate(row) if cell[1])
        # A word that recurs is a name, such as that of the mean of several climate models.
        if (
            _SUMMARY.fullmatch(word)
            and position < len(body.headers)
            and (body.column(position) == word).sum() == 1
        ):
            cause = f"the row {quoted(word)} looks like a summary of the rows above it."
            remedy = "Delete the row or, if it is data, give it another name."
            return rows_fault(label, body.unit, "summary_row", {int(line): cause}, remedy)
    return None
