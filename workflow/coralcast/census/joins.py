"""`census.join`: tables of species, plots or treatments, whose columns the surveys' rows gain."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.errors import InputError, RowsError, listed, suggestion
from coralcast.io.headers import Wanted
from coralcast.io.sources import Source, find_sources
from coralcast.io.tables import (
    Body,
    apply_filters,
    kept_rows,
    named_column,
    read_table,
    rows_fault,
)
from coralcast.io.values import Text, comparable, is_missing, quoted
from coralcast.names import folded_header
from coralcast.study.census import Join


@dataclass(frozen=True)
class JoinedTable:
    """One entry of `census.join`."""

    label: str
    by: tuple[str, ...]
    cells: pd.DataFrame
    """Its other columns, under their headers, indexed by `_keys`."""

    @property
    def headers(self) -> set[str]:
        return set(map(folded_header, self.cells.columns))


def read_join(join: Join, study_file: Path) -> JoinedTable:
    """The rows of all its files. Each key must have just one."""
    parts, places = [], dict[str, str]()
    sources = find_sources([join], study_file, "census.join")
    for source in sources:
        table = read_table(source, required=join.by)
        table = table.only(np.any([table.text(name) != "" for name in join.by], axis=0))
        typed = [table.text(name) for name in join.by]
        for row, key in enumerate(keys := _keys(typed)):
            if key in places:
                cause = f"{_in_words(join.by, typed, row)} already has a row, in {places[key]}."
                remedy = "Keep one, or add the column that tells them apart to `by`."
                raise table.error(row, cause, remedy)
            places[key] = table.column(join.by[0]).place(row)
        if twice := [name for name in table.unread if table.unread.count(name) > 1]:
            cause = f"several columns are headed {quoted(twice[0])}."
            raise InputError(source.label, cause, "Rename or delete all but one of them.")
        others = {name: table.unread_column(name).cells.array for name in table.unread}
        parts.append(pd.DataFrame(others, keys))
    return JoinedTable(listed(each.label for each in sources), join.by, pd.concat(parts))


def wanted_beside(wanted: Wanted, tables: Sequence[JoinedTable]) -> Wanted:
    """The headers to look for in a survey file, which need not have those that it will gain."""
    gained = {name for table in tables for name in table.headers}
    keys = {folded_header(name) for table in tables for name in table.by}
    optional = wanted.optional | wanted.required | keys
    return replace(wanted, required=wanted.required - gained, optional=optional)


def with_joins(
    body: Body, source: Source, tables: Sequence[JoinedTable], used: Collection[str]
) -> tuple[Body, list[RowsError]]:
    """A survey's rows with each table's columns in turn, and the faults of those that lack them.

    A column that is in both fills the survey's empty cells. If it is `used`, the two must agree.
    """
    if not tables:
        return body, []
    headers, matches = list(body.headers), []
    columns = [body.column(at) for at in range(len(headers))]
    body = replace(body, headers=headers, column=columns.__getitem__)
    for table in tables:
        typed = [named_column(body, source, "join", name) for name in table.by]
        keys, both = _keys(typed), {}
        found = table.cells.reindex(keys).reset_index(drop=True).fillna("").astype("str")
        own = {folded_header(name): at for at, name in enumerate(headers)}
        for header in table.cells.columns:
            if (at := own.get(folded_header(header))) is None:
                headers.append(header)
                columns.append(found[header])
            else:
                columns[at] = columns[at].mask(is_missing(columns[at]), found[header])
                both[header] = columns[at], found[header]
        matches.append((typed, ~keys.isin(table.cells.index), both))

    filters, faults = apply_filters(body, source), []
    read_by = [
        {folded_header(name) for name in (each.header, source.columns.get(each.header, ""))}
        for each in filters
    ]
    used, sound = set(used).union(*read_by), np.ones(len(body.lines), dtype=bool)
    for at, (table, (typed, lacking, both)) in enumerate(zip(tables, matches, strict=True)):
        # A row needs no match if it is left out for a cell that does not come from one.
        gained = {name for later in tables[at:] for name in later.headers}
        earlier = (each for each, its in zip(filters, read_by, strict=True) if not its & gained)
        sound &= kept_rows(body, earlier)
        faults.append(_unmatched(body, source, table, typed, lacking & sound))
        sound &= ~lacking
        for header in (name for name in both if folded_header(name) in used):
            faults.append(_disagreeing(body, source, table, header, *both[header], sound))
    return body, [fault for fault in faults if fault]


def _keys(columns: Sequence[Text]) -> "pd.Index[str]":
    """Each row's cells as one text, in any case and with 1.0 as 1."""
    parts = (
        cells.map({each: comparable(each) for each in cells.unique()}).astype("str")
        for cells in columns
    )
    return pd.Index(reduce(lambda one, other: one + "\x1f" + other, parts).array)


def _in_words(by: Sequence[str], typed: Sequence[Text], row: int) -> str:
    pairs = zip(by, typed, strict=True)
    return " with ".join(f"{name} {quoted(cells.iloc[row])}" for name, cells in pairs)


def _unmatched(
    body: Body, source: Source, table: JoinedTable, typed: Sequence[Text], rows: Mask
) -> RowsError | None:
    if not rows.any():
        return None
    causes = {
        int(body.lines[row]): f"{table.label} has no row for {_in_words(table.by, typed, row)}."
        for row in np.flatnonzero(rows).tolist()
    }
    near = suggestion(typed[0].iloc[int(rows.argmax())], table.cells.index) * (len(typed) == 1)
    remedy = f"{near}Add it there, spelled alike; or leave these rows out with `drop`."
    return rows_fault(source.label, body.unit, "not_in_joined_table", causes, remedy)


def _disagreeing(
    body: Body, source: Source, table: JoinedTable, header: str, own: Text, its: Text, rows: Mask
) -> RowsError | None:
    rows = rows & (_keys([own]) != _keys([its])) & ~is_missing(its)
    causes = {
        line: f"the {header} is {quoted(here)}, and {table.label} has {quoted(there)} for this row."
        for line, here, there in zip(body.lines[rows].tolist(), own[rows], its[rows], strict=True)
    }
    remedy = "Correct one of them, or rename the column that is not to be used."
    return rows_fault(source.label, body.unit, "joined_table_disagrees", causes, remedy)
