"""`drop` and `keep`: the rows of a user's table that the study chooses."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.errors import InputError, listed, suggestion
from coralcast.files.columns import Text, as_text, comparable, quoted
from coralcast.files.grid import Body
from coralcast.files.sources import Source
from coralcast.names import folded_header


@dataclass(frozen=True)
class Filter:
    """One header under `drop` or `keep`, applied to one file."""

    key: str
    header: str
    values: tuple[str, ...]
    seen: list[str]
    """The column's distinct cells."""
    leaves_out: Mask


def apply_filters(body: Body, source: Source) -> list[Filter]:
    filters = []
    for key in ("drop", "keep"):
        for header, values in getattr(source.entry, key, {}).items():
            if values:
                codes, seen = pd.factorize(_cells(body, source, key, header))
                matching = among(seen, values)[codes]
                leaves_out = matching if key == "drop" else ~matching
                filters.append(Filter(key, header, values, list(seen), leaves_out))
    return filters


def among(cells: Iterable[str], values: Iterable[str]) -> Mask:
    wanted = set(map(comparable, values))
    return np.array([comparable(cell) in wanted for cell in cells], dtype=bool)


def kept_rows(body: Body, filters: Iterable[Filter]) -> Mask:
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
    if rows.all():
        return body
    if not rows.any():
        return replace(body, lines=body.lines[:0], column=lambda _: as_text([]))
    return replace(
        body,
        lines=body.lines[rows],
        column=lambda position: body.column(position)[rows].reset_index(drop=True),
    )


def _cells(body: Body, source: Source, key: str, header: str) -> Text:
    """A header of the file comes first, and then a role."""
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
        f"{suggestion(header, named)}The headers are {listed(map(quoted, named))}. "
        f"To filter just some files, give each its own: `{{path: …, {key}: …}}`.",
    )
