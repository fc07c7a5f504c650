"""The one reader of users' tables: a file or a DataFrame in, checked columns by role out.

A format's reader gives a `Grid` of every row. The rows under its header are a `Body`, and a `Table`
names the body's columns by their roles, such as colony, date and size.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError, RowsError, listed, suggestion
from coralcast.io.dates import Dates, parse_dates
from coralcast.io.formats import (
    WORKBOOKS,
    Grid,
    check_shape,
    file_kind,
    frame_grid,
    read_delimited,
    read_parquet,
)
from coralcast.io.headers import Wanted, extent, find_header, is_comment
from coralcast.io.sources import Source
from coralcast.io.values import (
    SPACES,
    TYPED,
    Column,
    Text,
    as_text,
    comparable,
    others,
    parse_numbers,
    quoted,
)
from coralcast.io.workbooks import UNCALCULATED, Merge, find_sheet
from coralcast.names import folded_header
from coralcast.study.section import DateOrder, whole_role

LONGEST_CELL = 1000
"""In characters, of a column that plays a role."""

# Any text would pass in these, even a formula's error.
_NAMING_ROLES = (
    *("colony", "taxon", "site", "plot", "group", "environment", "scenario", "model"),
    *("parent", "patch", "patch_next", "previous", "next"),
)
# A site that is merged down holds for each row; an area would count twice.
_LABEL_ROLES = ("site", "plot", "taxon", "colony", "date", "date_next", "year", "scenario", "model")
# Loggers write three decimals, and their 26,993 cannot be thousands.
_SMALL_ROLES = ("sst", "dhw", "dhw_max", "mmm", "latitude", "longitude")
_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9](?:[eE][-+]?[0-9]+)?")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average)( ?\(.*\))?:?")
# #N/A is left out, as it means missing.
_FORMULA_ERROR = r"#(?:REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)"
_LAST_ROWS = 5
_ADD_A_TABLE = "Give it a header and at least one row."


@dataclass(frozen=True)
class Body:
    """The rows under a header, without the empty ones."""

    headers: Sequence[str]
    lines: Integers
    column: Callable[[int], Text]
    delimiter: str = TYPED
    unit: str = "line"
    """What people call a row's number in this format."""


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
        for role, column in self._columns.items():
            if (too_long := np.flatnonzero(column.cells.str.len() > LONGEST_CELL)).size:
                cause = f"the {role} is longer than the limit of {LONGEST_CELL:,} characters."
                raise self.error(too_long[0], cause, "Shorten that cell.")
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

    def unread_column(self, header: str) -> Column:
        """A column that plays no role."""
        cells = self._body.column(list(self._body.headers).index(header))
        return Column(cells, f"in column {quoted(header)}", self._place)

    def only(self, rows: Mask) -> "Table":
        return Table(only(self._body, rows), self._source, self._positions)

    def parts(self, role: str) -> list[str]:
        """The role of each column that plays this one, in the study's order."""
        parts = [each for each in self._source.columns if whole_role(each) == role]
        return [each for each in parts or [role] if each in self]

    def blank(self, column: Column, rows: Mask) -> None:
        """Take these cells as empty from now on."""
        self.retype(column, column.cells.mask(rows, ""))

    def retype(self, column: Column, cells: Text) -> None:
        """Take the column to hold these cells from now on."""
        for role, its in self._columns.items():
            if its is column:
                self._columns[role] = replace(column, cells=cells)

    def text(self, role: str) -> Text:
        """The cells as typed, but for the spaces around them: 007, 1E5 and NA stay as they are."""
        return self._columns[role].cells.copy()

    def missing(self, role: str) -> Mask:
        """Which cells are empty or hold a usual word for missing."""
        return self._columns[role].missing.copy()

    def numbers(self, role: str) -> Array:
        """Finite numbers, and NaN where missing."""
        column, small = self._columns[role], role in _SMALL_ROLES
        return parse_numbers(column, self._body.delimiter, self._every_column, small=small)

    def dates(self, role: str, order: DateOrder | None = None, *, past: bool = True) -> Dates:
        """Dates, with the year 0 where missing."""
        return parse_dates(self._columns[role], order, past=past)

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


def table_from_frame(
    frame: pd.DataFrame, label: str, *, required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    """The table of a DataFrame whose columns are named after the roles."""
    source, body = Source(Path(), label, key=""), _body(*frame_grid(frame))
    positions = locate_roles(body.headers, source, required, optional)
    refuse_empty(body, source)
    return Table(body, source, positions)


# The column of each role


def wanted_headers(source: Source, required: Sequence[str], optional: Sequence[str]) -> Wanted:
    """The headers that these roles go by, once the study's own entries are checked."""
    roles = [*required, *optional]
    for setting, entries in (("columns", source.columns), ("set", source.values)):
        for role in entries:
            if role not in roles:
                raise InputError(
                    f"{source.label}, key {source.key}",
                    f"`{setting}` names '{role}', which is not a role of this file.",
                    f"{suggestion(role, roles)}The roles are {', '.join(roles)}.",
                )

    def headers(roles: Sequence[str]) -> frozenset[str]:
        in_file = (role for role in roles if role not in source.values)
        return frozenset(folded_header(source.columns.get(role, role)) for role in in_file)

    naming = [role for role in roles if whole_role(role) in _NAMING_ROLES]
    return Wanted(headers(required), headers(optional), headers(naming))


def locate_roles(
    headers: Sequence[str], source: Source, required: Sequence[str], optional: Sequence[str]
) -> dict[str, int]:
    """The position of each role that has a column."""
    positions = {}
    for role in [*required, *optional]:
        header = source.columns.get(role, role).strip(SPACES)
        found = _matching(header, headers)
        if role in source.values:
            if found:
                raise InputError(
                    source.label,
                    f"`set` gives a value for {role}, but there is also a column "
                    f"{quoted(headers[found[0]])}.",
                    f"Remove {role} from `set` under {source.key}, or rename the column.",
                )
        elif len(found) > 1:
            twins = listed(f"{quoted(headers[at])} (column {at + 1})" for at in found)
            raise InputError(
                source.label,
                f"more than one column could be {role}: {twins}.",
                "Rename or delete all but one of them.",
            )
        elif found:
            positions[role] = found[0]
        elif role in required or role in source.columns:
            raise _no_such_column(role, header, headers, source)
    return positions


def _matching(header: str, headers: Sequence[str]) -> list[int]:
    exact = [at for at, name in enumerate(headers) if name == header]
    return exact or [
        at for at, name in enumerate(headers) if folded_header(name) == folded_header(header)
    ]


def _no_such_column(role: str, header: str, headers: Sequence[str], source: Source) -> InputError:
    named, role = [name for name in headers if name], whole_role(role)
    cause = f"there is no column '{header}'" + ("." if header == role else f" for {role}.")
    remedy = f"{suggestion(header, named)}The headers are {listed(map(quoted, named))}. "
    if source.key:
        remedy += f"Name the right one under `columns`, as in `columns: {{{role}: its header}}`."
    else:
        remedy += f"Rename the right one of the columns to '{header}'."
    if len(named) == 1 and len(named[0].split()) > 2:
        remedy += " Columns must have a comma, semicolon, tab or | between them, not only spaces."
    return InputError(source.label, cause, remedy)


# The rows under the header, and those that cannot be trusted


def read_body(source: Source, wanted: Wanted) -> tuple[Body, list[RowsError]]:
    """The table in a file, without its misshapen rows, and what is wrong with those.

    The faults are returned because they mean little until the header is known to be the right one.
    """
    label, kind = source.label, file_kind(source.path, source.label)
    if kind == "parquet":
        body = _body(*frame_grid(read_parquet(source.path, label)))
        if not body.headers:
            raise InputError(label, "the file is empty.", _ADD_A_TABLE)
        faults: list[RowsError | None] = []
    elif kind in WORKBOOKS:
        sheet = find_sheet(source.path, label, source.sheet, wanted)
        body, faults = _under_header(sheet.with_merges_filled(wanted), wanted, label)
        sought = wanted.required | wanted.optional
        used = [at for at, header in enumerate(body.headers) if folded_header(header) in sought]
        unusable = [
            _doubtful_merges(body, sheet.merges, used, source),
            _uncalculated(body, used, label),
        ]
        body, faults = _without(body, unusable), faults + unusable
    else:
        body, faults = _under_header(read_delimited(source.path, label, wanted), wanted, label)
    faults += [_errors_as_names(body, wanted, label), _summary_below(body, label)]
    return body, [fault for fault in faults if fault]


def _body(headers: Sequence[str], grid: Grid, first: int = 0) -> Body:
    cells = grid.cells.iloc[first:].reset_index(drop=True)
    return Body(headers, grid.lines[first:], lambda at: cells[at], grid.delimiter, grid.unit)


def _without(body: Body, faults: Iterable[RowsError | None]) -> Body:
    lines = [line for fault in faults if fault for line in fault.causes]
    return only(body, ~np.isin(body.lines, lines))


def _under_header(grid: Grid, wanted: Wanted, label: str) -> tuple[Body, list[RowsError | None]]:
    if not (top := grid.top()):
        empty = "the file is empty." if grid.unit == "line" else "the sheet is empty."
        raise InputError(label, empty, _ADD_A_TABLE)
    at = find_header(top, wanted).position
    header, below = top[at], np.arange(at + 1, len(grid.widths))
    check_shape(label, len(below), grid.cells.shape[1])
    widths, named = grid.widths[below], extent(header)
    if wanted.sparse_end and len(below) and 1 < widths.min() == int(np.median(widths)) < named:
        named, below = int(widths.min()), below[widths > len(header)]
    ragged = _ragged(grid, below, header, label)
    body = _without(_body(header[:named], grid, at + 1), [ragged])
    return body, [_data_above(top, at, grid.lines, label, grid.unit), ragged]


def _ragged(grid: Grid, rows: Integers, header: Sequence[str], label: str) -> RowsError | None:
    """The rows with too few or too many fields, whose values may have changed columns."""
    named, widths, extents = extent(header), grid.widths[rows], grid.extents[rows]
    ragged = (widths < named) | (extents > len(header))
    if (regular := widths[~ragged]).size and regular.min() < regular.max():
        # Delimiters at the end of just some rows are harmless, unless a stray one in the middle
        # could have pushed a value into an unnamed column or an empty cell off the end.
        wider = widths > regular.min()
        ends_empty = extents[~wider & ~ragged] < named
        ragged |= wider if ends_empty.any() else wider & (extents > named)
    if not ragged.any():
        return None
    causes = {
        int(line): f"the row has {count} field{'s' * (count != 1)} but the header has {named}."
        for line, count in zip(grid.lines[rows[ragged]], widths[ragged].tolist(), strict=True)
    }
    lines = list(causes)
    also = f" See also line{'s' * (len(lines) > 2)} {listed(lines[1:])}." * (len(lines) > 1)
    remedy = (
        "Give every row one field for each header, even if empty, "
        f"and put quotes around any value that holds the delimiter.{also}"
    )
    return rows_fault(label, "line", "ragged_row", causes, remedy)


def _data_above(
    top: list[list[str]], at: int, lines: Integers, label: str, unit: str
) -> RowsError | None:
    """A row of data above the header, as when the header was sorted in among the rows."""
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


def _summary_below(body: Body, label: str) -> RowsError | None:
    """A total or a mean under the data, which would pass for one more colony."""
    columns = [body.column(at) for at in range(len(body.headers))]
    last_rows = zip(*(cells.iloc[-_LAST_ROWS:] for cells in columns), strict=True)
    for row, line in zip(last_rows, body.lines[-_LAST_ROWS:], strict=False):
        at, word = next((cell for cell in enumerate(row) if cell[1]), (0, ""))
        # A word that recurs is a name, such as that of the mean of several climate models.
        if _SUMMARY.fullmatch(word) and (columns[at] == word).sum() == 1:
            cause = f"the row {quoted(word)} looks like a summary of the rows above it."
            remedy = "Delete the row or, if it is data, give it another name."
            return rows_fault(label, body.unit, "summary_row", {int(line): cause}, remedy)
    return None


def _errors_as_names(body: Body, wanted: Wanted, label: str) -> RowsError | None:
    causes = {}
    for at, header in enumerate(body.headers):
        if folded_header(header) in wanted.naming:
            cells = body.column(at)
            if not cells.str.endswith(("!", "?")).any():
                continue
            failed = cells.str.fullmatch(_FORMULA_ERROR).to_numpy()
            for line, cell in zip(body.lines[failed].tolist(), cells[failed], strict=True):
                causes[line] = f"{quoted(cell)} in column {quoted(header)} is a formula's error."
    remedy = "Mend the formula, or type the name."
    return rows_fault(label, body.unit, "formula_error", causes, remedy)


def _uncalculated(body: Body, used: Sequence[int], label: str) -> RowsError | None:
    causes = {
        line: f"the formula in column {quoted(body.headers[at])} has no saved result."
        for at in used
        for line in body.lines[(body.column(at) == UNCALCULATED).to_numpy()].tolist()
    }
    remedy = "Open the workbook in Excel or LibreOffice, recalculate it and save it."
    return rows_fault(label, body.unit, "uncalculated_formula", causes, remedy)


def _doubtful_merges(
    body: Body, merges: Sequence[Merge], used: Sequence[int], source: Source
) -> RowsError | None:
    """The rows with a merged cell, in a `used` column, that may not hold for each cell of it."""
    labels = {folded_header(source.columns.get(role, role)) for role in _LABEL_ROLES}
    labels |= {folded_header(its) for role, its in source.columns.items() if "colony (" in role}
    column = cache(lambda at: body.column(at).tolist())
    causes = {}
    for top, left, bottom, right in merges:
        first, end = np.searchsorted(body.lines, [top, bottom + 1])
        if first == end or body.lines[first] != top or left >= len(body.headers):
            continue
        value, header = column(left)[first], body.headers[left]
        if value and (covered := [at for at in used if left < at <= right]):
            cause = f"{quoted(value)} is merged across column {quoted(body.headers[covered[0]])}."
        elif (
            end - first > 1
            and left in used
            and folded_header(header) not in labels
            and _NUMBER.fullmatch(value)
        ):
            cause = (
                f"{quoted(value)} in column {quoted(header)} is merged over several rows, "
                "and may be the value of each or their total."
            )
        else:
            continue
        causes.update(dict.fromkeys(body.lines[first:end].tolist(), cause))
    remedy = "Unmerge the cells, and give each its own value or leave it empty."
    return rows_fault(source.label, body.unit, "merged_cells", causes, remedy)


def rows_fault(
    label: str, unit: str, check: str, causes: Mapping[int, str], remedy: str
) -> RowsError | None:
    """The error for the lines in `causes`, if there are any."""
    if not causes:
        return None
    first = min(causes)
    cause = f"{causes[first].removesuffix('.')}{others(len(causes))}."
    return RowsError(f"{label}, {unit} {first}", cause, remedy, check, dict(sorted(causes.items())))


# The rows that a study chooses with `drop` and `keep`


@dataclass(frozen=True)
class Filter:
    """One header under `drop` or `keep`, applied to one file."""

    key: str
    header: str
    values: tuple[str, ...]
    seen: list[str]
    """The column's distinct cells."""
    leaves_out: Mask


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


def apply_filters(body: Body, source: Source) -> list[Filter]:
    """What each header under the source's `drop` and `keep` leaves out."""
    filters = []
    for key in ("drop", "keep"):
        for header, values in getattr(source.entry, key, {}).items():
            if values:
                codes, seen = pd.factorize(named_column(body, source, key, header))
                matching = among(seen, values)[codes]
                leaves_out = matching if key == "drop" else ~matching
                filters.append(Filter(key, header, values, list(seen), leaves_out))
    return filters


def among(cells: Iterable[str], values: Iterable[str]) -> Mask:
    """Which cells match one of a study's values, in any case and with 1.0 as 1."""
    wanted = set(map(comparable, values))
    return np.array([comparable(cell) in wanted for cell in cells], dtype=bool)


def kept_rows(body: Body, filters: Iterable[Filter]) -> Mask:
    """Which rows no filter leaves out."""
    kept = np.ones(len(body.lines), dtype=bool)
    for each in filters:
        kept &= ~each.leaves_out
    return kept


def unmatched(filters: Iterable[Filter]) -> Iterable[tuple[str, str]]:
    """A sentence for each value that no row has, and the nearest value that one has."""
    seen: dict[tuple[str, str, tuple[str, ...]], set[str]] = {}
    for each in filters:
        seen.setdefault((each.key, each.header, each.values), set()).update(each.seen)
    for (key, header, values), cells in seen.items():
        for value, found in zip(values, among(values, cells), strict=True):
            if not found:
                cause = f"no row has {quoted(value)} under {quoted(header)}, which `{key}` lists."
                yield cause, suggestion(value, sorted(cells))


def only(body: Body, rows: Mask) -> Body:
    """The body with just these rows, which keep their line numbers."""
    if rows.all():
        return body
    if not rows.any():
        return replace(body, lines=body.lines[:0], column=lambda _: as_text([]))
    return replace(
        body,
        lines=body.lines[rows],
        column=lambda position: body.column(position)[rows].reset_index(drop=True),
    )


def named_column(body: Body, source: Source, key: str, header: str) -> Text:
    """The column that `drop`, `keep` or `join` names, by its header or else by its role."""
    if header in source.values:
        return pd.Series(source.values[header], index=range(len(body.lines)), dtype="str")
    for spelling in (str, folded_header):
        for name in (header, source.columns.get(header, header)):
            found = [at for at, its in enumerate(body.headers) if spelling(its) == spelling(name)]
            if len(found) == 1:
                return body.column(found[0])
    named = [name for name in body.headers if name]
    raise InputError(
        source.label,
        f"`{key}` names {quoted(header)}, which is not the header of one column.",
        f"{suggestion(header, named)}The headers are {listed(map(quoted, named))}."
        + f" To filter just some files, give each its own: `{{path: …, {key}: …}}`."
        * (key != "join"),
    )
