"""A file's tables, read before anything is known of their headers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.drafting import vocabulary
from coralcast.drafting.fields import Field
from coralcast.drafting.headers import read_header
from coralcast.errors import InputError, RowsError
from coralcast.files.columns import Column, Text, as_text, quoted
from coralcast.files.formats import read_body
from coralcast.files.grid import Body
from coralcast.files.headers import Wanted
from coralcast.files.sources import Source
from coralcast.files.workbook.choosing import sheet_label
from coralcast.names import folded_header

_ROWS_BELOW_A_TITLE = 10
_MOST_COLUMNS = 500


@dataclass(frozen=True)
class Sheet:
    """One table. That of a text file has no name."""

    name: str
    label: str
    body: Body
    faults: Sequence[RowsError]

    @property
    def headers(self) -> frozenset[str]:
        return frozenset(folded_header(name) for name in self.body.headers if name)


def open_sheet(path: Path, name: str) -> Sheet:
    label = sheet_label(path.name, name) if name else path.name
    source = Source(path, label, key="", sheet=name)
    body, faults = read_body(source, Wanted(frozenset(), frozenset()))
    if len(body.headers) > _MOST_COLUMNS:
        cause = f"it has {len(body.headers):,} columns, and at most {_MOST_COLUMNS} are searched."
        raise InputError(label, cause, "Write the study file yourself, or remove unused columns.")
    if better := _header_below(body):
        body, faults = read_body(source, Wanted(frozenset(map(folded_header, better)), frozenset()))
    if not len(body.lines):
        raise (
            faults[0]
            if faults
            else InputError(label, "there is a header but no rows.", "Add the rows below it.")
        )
    return Sheet(name, label, body, faults)


def _header_below(body: Body) -> list[str]:
    """A title as wide as the table passes for its header, but says less about its columns."""
    top = [body.column(at).iloc[:_ROWS_BELOW_A_TITLE] for at in range(len(body.headers))]
    best = max(zip(*top, strict=True), key=_telling_cells, default=())
    is_better = _telling_cells(best) > max(1, _telling_cells(body.headers))
    is_full = sum(map(bool, best)) > sum(map(bool, body.headers))
    return [cell for cell in best if cell] if is_better and is_full else []


def _telling_cells(row: Sequence[str]) -> int:
    return sum(read_header(cell).has(vocabulary.ANY_ROLE) for cell in row)


def fields_of(sheets: Sequence[Sheet]) -> list[Field]:
    """The columns of these sheets, end to end. A column that a sheet lacks is empty there."""
    ends = np.cumsum([len(sheet.body.lines) for sheet in sheets])

    def place(row: int) -> str:
        at = int(np.searchsorted(ends, row, side="right"))
        body = sheets[at].body
        return f"{sheets[at].label}, {body.unit} {body.lines[row - ends[at]]}"

    def table() -> Iterator[Text]:
        return (field.column.cells for field in fields)

    first = sheets[0].body
    # The first visit often has no column of fates.
    later = {folded_header(name): name for sheet in sheets for name in sheet.body.headers}
    added = [name for key, name in later.items() if key not in sheets[0].headers]
    fields = []
    for at, name in enumerate([*first.headers, *added]):
        if name:
            top = first.column(at) if at < len(first.headers) else _column(first, name)
            parts = [top, *(_column(sheet.body, name) for sheet in sheets[1:])]
            column = Column(pd.concat(parts, ignore_index=True), f"in column {quoted(name)}", place)
            fields.append(Field(name, column, first.delimiter, table))
    return fields


def _column(body: Body, name: str) -> Text:
    headers = [folded_header(header) for header in body.headers]
    if folded_header(name) in headers:
        return body.column(headers.index(folded_header(name)))
    return as_text([""] * len(body.lines))


def field_of_names(role: str, values: Sequence[str], sheets: Sequence[Sheet]) -> Field:
    """What the sheets' names say, as if it were a column."""
    rows = np.repeat(np.arange(len(sheets)), [len(sheet.body.lines) for sheet in sheets])
    cells = as_text(list(values)).take(rows).reset_index(drop=True)
    column = Column(cells, "in a sheet's name", lambda row: sheets[rows[row]].label)
    return Field(role, column, ",", tuple)
