"""One survey file, opened under its own settings, with the rows that the study chooses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Integers
from coralcast.census.cells import Cells
from coralcast.census.issues import Issues
from coralcast.errors import InputError, listed, suggestion
from coralcast.files.columns import Text
from coralcast.files.filters import Filter, apply_filters, kept_rows, only
from coralcast.files.formats import read_body
from coralcast.files.grid import Body
from coralcast.files.headers import locate_roles, wanted_headers
from coralcast.files.sources import Source
from coralcast.files.user_tables import Table, refuse_empty
from coralcast.names import folded_header
from coralcast.study.census import CensusFile
from coralcast.study.layouts import LAYOUTS, VISIT, with_measure


@dataclass(frozen=True)
class SurveyFile:
    label: str
    settings: CensusFile
    cells: Cells
    visits: Mapping[str, Cells]
    """For the wide layout: the same rows, with each visit's columns."""
    filters: Sequence[Filter]
    dropped: Cells
    """The rows that the filters leave out."""

    @property
    def unread(self) -> list[str]:
        tables = [self.cells.table, *(visit.table for visit in self.visits.values())]
        filtered = {folded_header(each.header) for each in self.filters}
        return [
            header
            for header in tables[0].unread
            if all(header in table.unread for table in tables)
            and folded_header(header) not in filtered
        ]


def open_survey(source: Source, headers: Sequence[str], issues: Issues) -> SurveyFile:
    """`headers` are the columns with no role that the study reads too."""
    settings = source.entry
    assert isinstance(settings, CensusFile)
    layout = LAYOUTS[settings.layout]
    required = with_measure(layout.required, settings.size.measure)
    optional = [role for role in dict.fromkeys([*settings.roles, *headers]) if role not in required]
    usual = {role: name for role, name in layout.headers.items() if role not in source.values}
    columns = usual | dict(source.columns)
    wanted = wanted_headers(replace(source, columns=columns), required, optional)
    of_visits = {folded_header(name) for each in settings.visits.values() for name in each.values()}
    body, faults = read_body(source, replace(wanted, optional=wanted.optional | of_visits))

    present = set(map(folded_header, body.headers))
    for role, name in usual.items():
        if role in optional and role not in source.columns and folded_header(name) not in present:
            del columns[role]
    source = replace(source, columns=columns)
    positions = locate_roles(body.headers, source, required, optional)
    for fault in faults:
        lines = np.array(list(fault.causes))
        rows = issues.ledger.enter(source.label, body.unit, lines)
        remedy = fault.remedy.partition(" See also")[0]
        issues.add_error(fault, fault.check, rows, list(fault.causes.values()), remedy)
        issues.rows_are_missing = True
        body = only(body, ~np.isin(body.lines, lines))
    if not faults:
        refuse_empty(body, source)

    filters = apply_filters(body, source)
    kept = kept_rows(body, filters)

    def cells_of(part: Body) -> Cells:
        table = Table(part, source, positions)
        rows = issues.ledger.enter(source.label, body.unit, part.lines, _tags(table))
        return Cells(table, rows, settings, issues)

    cells, dropped = cells_of(only(body, kept)), cells_of(only(body, ~kept))
    for each in filters:
        issues.ledger.leave_out(dropped.rows[each.leaves_out[~kept]], each.key)
    visits = {
        date: _visit(only(body, kept), source, date, headers, cells.rows, issues)
        for date in settings.visits
    }
    return SurveyFile(source.label, settings, cells, visits, filters, dropped)


def _tags(table: Table) -> "Text | str":
    """What people would look for in the file."""
    tags = table.text("colony") if "colony" in table else pd.Series("", range(len(table)))
    if "patch" not in table:
        return tags
    for role in ("patch", "patch_next"):
        if role in table:
            tags = tags.mask(tags.str.fullmatch(r"(-[0-9.]+)?"), table.text(role))
    return tags


def _visit(
    body: Body, source: Source, date: str, headers: Sequence[str], rows: Integers, issues: Issues
) -> Cells:
    settings = source.entry
    assert isinstance(settings, CensusFile)
    columns, roles = settings.visits[date], [*VISIT.roles(settings.size.measure), *headers]
    sizes = with_measure(VISIT.required, settings.size.measure)
    for role in columns:
        if role not in roles:
            cause = f"'{role}' is not a role of a visit."
            remedy = f"{suggestion(role, roles)}The roles are {listed(roles)}."
            raise issues.error(f"census.visits.{date}", cause, remedy)
    if missing := [role for role in sizes if role not in columns]:
        cause = f"the visit has no {missing[0]}."
        raise issues.error(f"census.visits.{date}", cause, f"Add `{missing[0]}: its header`.")
    own = replace(source, columns=columns, values={})
    try:
        positions = locate_roles(body.headers, own, list(columns), [])
    except InputError as error:
        remedy = error.remedy.partition("Name the right one")[0]
        raise InputError(error.place, error.cause, f"{remedy}See census.visits.{date}.") from None
    return Cells(Table(body, own, positions), rows, settings, issues)
