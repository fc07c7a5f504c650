"""Which row is the header, and which column plays each role."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high
from typing import NamedTuple

from coralcast.errors import InputError, listed, suggestion
from coralcast.files.columns import SPACES, quoted
from coralcast.files.sources import Source
from coralcast.names import folded_header

ROWS_SEARCHED = 500
_NAMING_ROLES = ("colony", "taxon", "site", "plot", "group", "environment", "scenario", "model")


@dataclass(frozen=True)
class Wanted:
    """The headers to look for, folded."""

    required: frozenset[str]
    optional: frozenset[str]
    naming: frozenset[str] = frozenset()
    """Those of them whose cells are names, so that any text would pass."""
    hints: tuple[str, ...] = ()
    """Patterns, of which a header row is likely to hold each, where its names are not known."""
    sparse_end: bool = False
    """Whether columns that most rows end before are passed over, as a logger's events are."""


class HeaderRow(NamedTuple):
    """The likeliest header among some rows, and the evidence for it."""

    position: int
    has_required: bool
    matches: int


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

    naming = [role for role in roles if role in _NAMING_ROLES]
    return Wanted(headers(required), headers(optional), headers(naming))


def find_header(rows: Sequence[Sequence[str]], wanted: Wanted) -> HeaderRow:
    """The row with the wanted headers or, so that an error can list them, one that looks the part.

    The rows are stripped, and none is empty.
    """
    usual_extent = median_high(extent(row) for row in rows)
    best: tuple[tuple[int, ...], HeaderRow] | None = None
    for position, row in enumerate(rows):
        cells = {folded_header(cell) for cell in row}
        matches = len(cells & (wanted.required | wanted.optional))
        has_required = matches > 0 and wanted.required <= cells
        spans_table = extent(row) >= usual_extent
        is_plain = not is_comment(row)
        hinted = sum(any(re.search(hint, cell) for cell in cells) for hint in wanted.hints)
        rank = (has_required, spans_table, matches, is_plain, hinted)
        if best is None or rank > best[0]:
            best = rank, HeaderRow(position, has_required, matches)
    assert best is not None
    return best[1]


def extent(row: Sequence[str]) -> int:
    """The number of cells up to the last that is filled."""
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def is_comment(row: Sequence[str]) -> bool:
    # Loggers head their column of row numbers with the sign alone.
    return row[0].startswith("#") and not (row[0] == "#" and all(row[1:3]) and len(row) > 2)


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
    named = [name for name in headers if name]
    cause = f"there is no column '{header}'" + ("." if header == role else f" for {role}.")
    remedy = f"{suggestion(header, named)}The headers are {listed(map(quoted, named))}. "
    if source.key:
        remedy += f"Name the right one under `columns`, as in `columns: {{{role}: its header}}`."
    else:
        remedy += f"Rename the right one of the columns to '{header}'."
    if len(named) == 1 and len(named[0].split()) > 2:
        remedy += " Columns must have a comma, semicolon, tab or | between them, not only spaces."
    return InputError(source.label, cause, remedy)
