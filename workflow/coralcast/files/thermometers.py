"""A table of measured temperatures, whatever its columns are called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.errors import InputError, listed
from coralcast.files.columns import Text, is_missing, quoted
from coralcast.files.date_spellings import TIME_OF_DAY, NotADateError, read_date
from coralcast.files.filters import only
from coralcast.files.formats import read_body
from coralcast.files.grid import Body
from coralcast.files.headers import locate_roles, wanted_headers
from coralcast.files.sources import Source
from coralcast.files.user_tables import Table, chosen_rows
from coralcast.names import folded_header

_PLAIN = {
    **{"year": "year|yyyy", "month": "month|mm", "day": "day|dd"},
    **{"latitude": r"lat(itude)?( ?\(.*)?", "longitude": r"lon(g|gitude)?( ?\(.*)?"},
}
_ROLES = ("date", "sst", *_PLAIN)
_TIME = r"date|time|hour|minute|fecha|datum"
_TEMPERATURE = r"sst|temp|[°º] ?[cf]|celsius"
_NOT_THE_SEA = (
    r"anom|ssta|\bair|hotspot|dhw|trend|clim|mmm|depth|batt|volt|lux|intensity|salin|press|^#|"
    r"^(id|n|no|row|index|serial)\b"
)
_NUMBER = r"[-+−]?\d+([.,]\d*)?"
_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class Thermometer:
    table: Table
    """With the roles sst, and date or else year and month; maybe day, latitude and longitude."""
    unit_label: str
    """The header of the temperatures, and what a row of units has under it."""
    moments: Text
    """All that each row says of its time, as text."""
    is_guessed: bool
    """Whether the column of temperatures was chosen by its looks."""


def read_thermometer(source: Source) -> Thermometer:
    named = [role for role in _ROLES if role in source.columns]
    wanted = wanted_headers(source, named, [role for role in _ROLES if role not in named])
    wanted = replace(wanted, optional=frozenset(), hints=(_TIME, _TEMPERATURE))
    body, faults = read_body(source, wanted)
    positions = locate_roles(body.headers, source, named, ("date", "sst"))
    body, units = _without_units(body)
    body = chosen_rows(body, faults, source)
    is_guessed = "sst" not in positions
    for role, pattern in _PLAIN.items():
        fitting = [at for at, name in enumerate(body.headers) if re.fullmatch(pattern, _fold(name))]
        if len(fitting) == 1 and fitting[0] not in positions.values():
            positions.setdefault(role, fitting[0])
    if "date" not in positions and "date" not in source.values:
        dates = _dates(body, positions)
        if dates or not {"year", "month"} <= {*positions, *source.values}:
            positions["date"] = _only(dates, "date", body, source)
    if is_guessed:
        positions["sst"] = _only(_temperatures(body, positions), "sst", body, source)
    times = {*_headed(body, _TIME), *(positions.get(role) for role in ("date", "day"))}
    moments = pd.Series("", index=range(len(body.lines)), dtype="str")
    for at in sorted(at for at in times if at is not None and at != positions["sst"]):
        moments += " " + body.column(at)
    label = f"{body.headers[positions['sst']]} {units[positions['sst']]}"
    return Thermometer(Table(body, source, positions), label, moments, is_guessed)


def _without_units(body: Body) -> tuple[Body, list[str]]:
    """ERDDAP, among others, puts a row of units under the header."""
    none = [""] * len(body.headers)
    if not len(body.lines):
        return body, none
    first = [body.column(at).iloc[0] for at in range(len(body.headers))]
    if any(re.match(r"[-+−]?\d|\D+[ -]\d\d", cell) for cell in first):
        return body, none
    return only(body, np.arange(len(body.lines)) > 0), first


def _dates(body: Body, taken: dict[str, int]) -> list[int]:
    """A number could be one of Excel's dates, but is taken for one only under a fitting header."""
    headed, found = _headed(body, _TIME), []
    for at in _free(body, taken):
        cells = _sample(body, at)
        if len(cells) and (at in headed or not cells.str.fullmatch(_NUMBER).all()):
            days = cells.str.replace(TIME_OF_DAY, "", regex=True)
            if np.mean([_names_a_month(day) for day in days]) > 0.5:
                found.append(at)
    return [at for at in found if at in headed] or found


def _names_a_month(text: str) -> bool:
    try:
        return read_date(text).month > 0
    except NotADateError:
        return False


def _temperatures(body: Body, taken: dict[str, int]) -> list[int]:
    others = {*_headed(body, _NOT_THE_SEA)}
    free = [at for at in _free(body, taken) if at not in others]
    if headed := [at for at in free if at in _headed(body, _TEMPERATURE)]:
        return headed
    samples = {at: _sample(body, at) for at in free if at not in _headed(body, _TIME)}
    return [at for at, cells in samples.items() if cells.str.fullmatch(_NUMBER).mean() > 0.5]


def _only(found: Sequence[int], role: str, body: Body, source: Source) -> int:
    if len(found) == 1:
        return found[0]
    what = {"date": "the dates", "sst": "the sea's temperature"}[role]
    names = [body.headers[at] for at in found] or [name for name in body.headers if name]
    cause = f"{'more than one' if found else 'no'} column looks like {what}."
    raise InputError(
        source.label,
        cause,
        f"Name one of {listed(map(quoted, names))}, as in "
        f"`{{path: …, columns: {{{role}: its header}}}}`.",
    )


def _free(body: Body, taken: dict[str, int]) -> list[int]:
    return [at for at, name in enumerate(body.headers) if name and at not in taken.values()]


def _headed(body: Body, pattern: str) -> list[int]:
    return [at for at, name in enumerate(body.headers) if re.search(pattern, _fold(name))]


def _fold(header: str) -> str:
    return folded_header(header.replace("º", "°"))


def _sample(body: Body, position: int) -> Text:
    cells = body.column(position)
    return cells[~is_missing(cells)].head(_SAMPLE_ROWS)
