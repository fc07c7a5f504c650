"""The table in a sheet of a workbook."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coralcast.errors import InputError, RowsError
from coralcast.files.columns import quoted
from coralcast.files.filters import only
from coralcast.files.grid import Body, Grid, filled_rows, rows_fault, stripped, table_body
from coralcast.files.headers import Wanted, find_header
from coralcast.files.sources import Source
from coralcast.files.workbook.choosing import listing, sheet_label
from coralcast.files.workbook.extract import CELL_END, Cells
from coralcast.files.workbook.loading import Sheet, load_sheets
from coralcast.files.workbook.marks import UNCALCULATED
from coralcast.files.workbook.merges import doubtful_merges, with_merges_filled
from coralcast.names import folded_header

_NAME_THE_SHEETS = (
    "Say which to read, as in `{path: …, sheet: NAME}`. "
    '`sheet: "*"` reads all, and `sheet: "{date}"` takes the date from the name of each.'
)


def workbook_body(source: Source, wanted: Wanted) -> tuple[Body, list[RowsError]]:
    label = source.label
    cells = _sheet(source, wanted).cells(label)
    grid = with_merges_filled(_grid(cells), cells.merges, wanted, label)
    body, faults = table_body(grid, wanted, label)
    sought = wanted.required | wanted.optional
    used = [at for at, header in enumerate(body.headers) if folded_header(header) in sought]
    found = (
        rows_fault(
            label,
            body.unit,
            "merged_cells",
            doubtful_merges(body, cells.merges, used, source.columns),
            "Unmerge the cells, and give each its own value or leave it empty.",
        ),
        rows_fault(
            label,
            body.unit,
            "uncalculated_formula",
            _uncalculated(body, used) if UNCALCULATED.encode() in cells.text else {},
            "Open the workbook in Excel or LibreOffice, recalculate it and save it.",
        ),
    )
    if unusable := [fault for fault in found if fault]:
        body = only(body, ~np.isin(body.lines, [line for each in unusable for line in each.causes]))
    return body, [*faults, *unusable]


def _grid(cells: Cells) -> Grid:
    texts = pc.split_pattern(pa.array([cells.text], pa.large_string()), CELL_END).flatten()
    lines = np.array(cells.rows, dtype=np.int64) + 1
    return Grid(stripped(texts), np.full(len(lines), cells.width), lines, unit="row")


def _sheet(source: Source, wanted: Wanted) -> Sheet:
    label = source.label
    sheets = load_sheets(source.path, label, only=[source.sheet] if source.sheet else None)
    if source.sheet:
        if named := [sheet for sheet in sheets if sheet.name == source.sheet]:
            return named[0]
        raise InputError(label, "there is no such sheet.", f"The sheets are {listing(sheets)}.")
    headers: dict[str, set[str]] = {}
    fitting = []
    for sheet in sheets:
        cells = sheet.cells(sheet_label(label, sheet.name))
        grid = with_merges_filled(_grid(cells), cells.merges, wanted, label)
        if top := filled_rows(grid, label)[1]:
            header = find_header(top, wanted)
            headers[sheet.name] = {folded_header(cell) for cell in top[header.position] if cell}
            fitting += [sheet] * header.has_required
    filled = [sheet for sheet in sheets if sheet.name in headers]
    if len(filled) <= 1:
        return (filled or sheets)[0]
    if not fitting:
        needed = ", ".join(map(quoted, sorted(wanted.required)))
        cause = f"none of the sheets {listing(filled)} has all the headers {needed}."
        raise InputError(label, cause, f"{_NAME_THE_SHEETS} Name other headers under `columns`.")
    # A year whose headers were retyped is still a survey.
    first = fitting[0].name
    alike = [
        each
        for each in filled
        if each in fitting
        or _differ_in_one(headers[first], headers[each.name])
        or _without_years(first) == _without_years(each.name)
    ]
    if len(alike) > 1:
        cause = f"more than one sheet could be the table: {listing(alike)}."
        raise InputError(label, cause, _NAME_THE_SHEETS)
    if fitting[0].hidden:
        cause = f"of the sheets {listing(filled)}, only a hidden one has the headers."
        raise InputError(label, cause, _NAME_THE_SHEETS)
    return fitting[0]


def _without_years(name: str) -> str:
    return re.sub(r"(19|20)\d\d", "*", name.strip())


def _differ_in_one(headers: set[str], other: set[str]) -> bool:
    return len(headers) == len(other) > 2 and len(headers - other) == 1


def _uncalculated(body: Body, used: list[int]) -> dict[int, str]:
    return {
        line: f"the formula in column {quoted(body.headers[at])} has no saved result."
        for at in used
        for line in body.lines[(body.column(at) == UNCALCULATED).to_numpy()].tolist()
    }
