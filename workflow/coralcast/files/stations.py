"""The text files of NOAA Coral Reef Watch's virtual stations."""

import re
from dataclasses import dataclass

import numpy as np

from coralcast.errors import InputError
from coralcast.files.columns import as_text, quoted
from coralcast.files.decoding import read_as_utf8
from coralcast.files.grid import Body
from coralcast.files.kinds import file_kind
from coralcast.files.sources import Source
from coralcast.files.user_tables import Table, chosen_rows

_HEADER = re.compile(r"^[ \t]*YYYY[ \t]+MM[ \t]+DD[ \t]+SST", re.MULTILINE)
_COLUMNS = {
    **{"year": "YYYY", "month": "MM", "day": "DD"},
    **{"sst": "SST@90th_HS", "hotspot": "90th_HS>0"},
}
_FACTS = ("Maximum Monthly Mean", "Latitude", "Longitude")
_AS_PUBLISHED = "Download the station's file again, and give it as it is."


@dataclass(frozen=True)
class Station:
    table: Table
    """With the roles year, month, day, sst and hotspot."""
    mmm_c: float
    latitude: float
    longitude: float


def read_station(source: Source) -> Station | None:
    """None if it is another kind of file."""
    if file_kind(source.path, source.label) != "text":
        return None
    text = re.sub(r"\r\n?", "\n", read_as_utf8(source.path, source.label).decode())
    if not (header := _HEADER.search(text)):
        return None
    if source.columns or set(source.values) - {"site"}:
        cause = "this is a NOAA station file, whose columns are known."
        raise InputError(source.label, cause, "Remove `columns`, and `set` but for `site`.")
    above = text[: header.start()]
    body = _body(text[header.start() :], above.count("\n") + 1, source.label)
    if absent := [name for name in _COLUMNS.values() if name not in body.headers]:
        raise InputError(source.label, f"there is no column {quoted(absent[0])}.", _AS_PUBLISHED)
    positions = {role: list(body.headers).index(name) for role, name in _COLUMNS.items()}
    table = Table(chosen_rows(body, [], source), source, positions)
    return Station(table, *(_fact(above, name, source.label) for name in _FACTS))


def _body(text: str, first_line: int, label: str) -> Body:
    lines = enumerate(map(str.split, text.split("\n")), start=first_line)
    (_, headers), *rows = ((line, cells) for line, cells in lines if cells)
    for line, cells in rows:
        if len(cells) != len(headers):
            cause = f"the row has {len(cells)} fields but the header has {len(headers)}."
            raise InputError(f"{label}, line {line}", cause, f"It may be cut off. {_AS_PUBLISHED}")
    numbers = np.array([line for line, _ in rows], dtype=np.int64)
    return Body(headers, numbers, lambda at: as_text([cells[at] for _, cells in rows]), ",")


def _fact(above: str, name: str, label: str) -> float:
    if not (found := re.search(rf"{name}:\s*(-?\d+(?:\.\d+)?)", above)):
        raise InputError(label, f"the lines above the table give no {name}.", _AS_PUBLISHED)
    return float(found[1])
