"""Merged cells. A site merged down holds for each row; an area merged down would count twice."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from coralcast.files.columns import quoted
from coralcast.files.grid import Body, Grid, filled_rows, text_offsets
from coralcast.files.headers import Wanted, find_header
from coralcast.files.workbook.marks import Merge
from coralcast.names import folded_header

_LABEL_ROLES = ("site", "plot", "taxon", "colony", "date", "date_next", "year", "scenario", "model")
_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9](?:[eE][-+]?[0-9]+)?")


def with_merges_filled(grid: Grid, merges: Sequence[Merge], wanted: Wanted, label: str) -> Grid:
    """The value of cells merged down, in each of their rows that has anything else in it."""
    down = [merge for merge in merges if merge.bottom > merge.top]
    if not down or not len(grid.lines):
        return grid
    filled = _filled(grid, down)
    rows, top = filled_rows(filled, label)
    if not top:
        return grid
    # A header merged down is not a value of the row below it.
    header = int(grid.lines[rows[find_header(top, wanted).position]]) - 1
    cut = [
        each._replace(bottom=header) if each.top <= header < each.bottom else each for each in down
    ]
    return filled if cut == down else _filled(grid, cut)


def _filled(grid: Grid, merges: Sequence[Merge]) -> Grid:
    origins = np.arange(len(grid.cells)).reshape(len(grid.lines), -1)
    offsets, has_text = text_offsets(grid.cells), grid.filled(np.arange(len(grid.lines)), 0)
    for top, left, bottom, _ in merges:
        first, end = np.searchsorted(grid.lines, [top + 1, bottom + 2])
        if first < end and grid.lines[first] == top + 1 and left < origins.shape[1]:
            origin = origins[first, left]
            if offsets[origin + 1] > offsets[origin]:
                origins[first:end, left][has_text[first:end]] = origin
    return replace(grid, cells=grid.cells.take(origins.ravel()))


def doubtful_merges(
    body: Body, merges: Sequence[Merge], used: Sequence[int], columns: Mapping[str, str]
) -> dict[int, str]:
    """Row: why it is not known what its merged cells in the `used` columns hold."""
    labels = {folded_header(columns.get(role, role)) for role in _LABEL_ROLES}
    column = cache(lambda position: body.column(position).tolist())
    causes = {}
    for top, left, bottom, right in merges:
        first, end = np.searchsorted(body.lines, [top + 1, bottom + 2])
        if first == end or body.lines[first] != top + 1 or left >= len(body.headers):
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
    return causes
