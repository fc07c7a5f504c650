"""The one reader of users' tables: a file or a DataFrame in, checked columns by role out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError
from coralcast.files.columns import Column, Text, as_text, quoted
from coralcast.files.dates import Dates, parse_dates
from coralcast.files.filters import apply_filters, kept_rows, only, unmatched
from coralcast.files.formats import read_body
from coralcast.files.frames import frame_body
from coralcast.files.grid import Body
from coralcast.files.headers import locate_roles, wanted_headers
from coralcast.files.numbers import parse_numbers
from coralcast.files.sources import Source
from coralcast.study.section import DateOrder


class Table:
    """A user's table. Its cells stay text until a role is asked for as numbers or dates."""

    def __init__(self, body: Body, source: Source, positions: dict[str, int]) -> None:
        self.label = source.label
        self.lines: Integers = body.lines
        """The line on which each row starts, counted from 1."""
        self.unread = [
            name for at, name in enumerate(body.headers) if name and at not in positions.values()
        ]
        """The headers that play no role."""
        self._body, self._source, self._positions = body, source, positions
        self._headers = {role: body.headers[at] for role, at in positions.items()}
        self._columns = {
            role: Column(body.column(at), f"in column {quoted(body.headers[at])}", self._place)
            for role, at in positions.items()
        }
        for role, value in source.values.items():
            cells = as_text([value]).take(np.zeros(len(self), dtype=np.int64))
            self._headers[role] = role
            self._columns[role] = Column(
                cells.reset_index(drop=True),
                f"for {role} under `set`",
                lambda _: f"{source.label}, key {source.key}",
            )

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, role: object) -> bool:
        return role in self._columns

    def header(self, role: str) -> str:
        """The header as the file spells it; for a value from `set`, the role."""
        return self._headers[role]

    def column(self, role: str) -> Column:
        return self._columns[role]

    def only(self, rows: Mask) -> "Table":
        return Table(only(self._body, rows), self._source, self._positions)

    def blank(self, column: Column, rows: Mask) -> None:
        """Take these cells as empty from now on."""
        for role, its in self._columns.items():
            if its is column:
                self._columns[role] = replace(column, cells=column.cells.mask(rows, ""))

    def text(self, role: str) -> Text:
        """The cells as typed, but for the spaces around them: 007, 1E5 and NA stay as they are."""
        return self._columns[role].cells.copy()

    def missing(self, role: str) -> Mask:
        """Which cells are empty or hold a usual word for missing."""
        return self._columns[role].missing.copy()

    def numbers(self, role: str) -> Array:
        """Finite numbers, and NaN where missing."""
        return parse_numbers(self._columns[role], self._body.delimiter, self._every_column)

    def dates(self, role: str, order: DateOrder | None = None) -> Dates:
        """Dates, with the year 0 where missing."""
        return parse_dates(self._columns[role], order)

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        """An error that points at the row in this position, counted from 0."""
        return InputError(self._place(row), cause, remedy)

    def _place(self, row: int) -> str:
        return f"{self.label}, {self._body.unit} {self.lines[row]}"

    def _every_column(self) -> Iterator[Text]:
        return map(self._body.column, range(len(self._body.headers)))


def read_table(source: Source, *, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read a file, however it was saved, and find the column for each role."""
    wanted = wanted_headers(source, required, optional)
    body, faults = read_body(source, wanted)
    positions = locate_roles(body.headers, source, required, optional)
    return Table(chosen_rows(body, faults, source), source, positions)


def chosen_rows(body: Body, faults: Sequence[InputError], source: Source) -> Body:
    """The rows that `drop` and `keep` leave, of a table that has no faults."""
    if faults:
        raise faults[0]
    refuse_empty(body, source)
    filters = apply_filters(body, source)
    kept = kept_rows(body, filters)
    # A value that is merely absent may be in another of a glob's files.
    for cause, nearest in unmatched(filters):
        if nearest or not kept.any():
            raise InputError(source.label, cause, f"{nearest}Correct it, or remove it.")
    if not kept.any():
        raise InputError(source.label, "`drop` and `keep` leave no row.", "Loosen them.")
    return only(body, kept)


def refuse_empty(body: Body, source: Source) -> None:
    if not len(body.lines):
        cause = "there is a header but no rows."
        raise InputError(source.label, cause, "Add the rows below the header.")


def table_from_frame(
    frame: pd.DataFrame, label: str, *, required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    """The same for a DataFrame whose columns are named after the roles."""
    source, body = Source(Path(), label, key=""), frame_body(frame)
    positions = locate_roles(body.headers, source, required, optional)
    refuse_empty(body, source)
    return Table(body, source, positions)
