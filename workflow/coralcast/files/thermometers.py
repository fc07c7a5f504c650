"""A table of measured temperatures, whatever its columns are called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.errors import InputError, listed
from coralcast.files.columns import Text, is_missing, quoted
from coralcast.files.date_spellings import TIME_OF_DAY, NotADateError, read_date
from coralcast.files.filters import only
from coralcast.files.formats import read_body
from coralcast.files.grid import Body
from coralcast.files.headers import locate_roles, wanted_headers
from coralcast.files.sources import Source
from coralcast.files.temperatures import unit_of_label
from coralcast.files.user_tables import Table, chosen_rows
from coralcast.names import folded_header

_PLAIN = {
    **{"year": "year|yyyy", "month": "month|mm", "day": "day|dd"},
    **{"latitude": r"lat(itude)?( ?\(.*)?", "longitude": r"lon(g|gitude)?( ?\(.*)?"},
}
_ROLES = ("date", "sst", "site", *_PLAIN)
_TIME = r"date|time|hour|minute|fecha|datum"
_TEMPERATURE = r"sst|temp|[°º] ?[cf]|celsius"
_NOT_THE_SEA = (
    r"anom|ssta|air|atmp|dew|wind|hotspot|dhw|trend|clim|mmm|batt|volt|lux|intensity|salin|psu|"
    r"press|^#|^(id|n|no|row|index|serial|depth)\b"
)
_EXTREME = r"max|\bmin|tmin"
_WHICH_THERMOMETER = r"site|reef|station|location|depth|serial|logger|sensor|\bid\b"
_SEA_C = (10, 40)
_MOST_THERMOMETERS = 50
_TIDAL_RANGE_M = 3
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
    identities: dict[str, Text]
    """The columns that may tell one thermometer from another, by header."""
    is_guessed: bool
    """Whether the column of temperatures was chosen by its looks."""

    def only(self, rows: Mask) -> "Thermometer":
        def kept(cells: Text) -> Text:
            return cells[rows].reset_index(drop=True)

        identities = {name: kept(cells) for name, cells in self.identities.items()}
        table, moments = self.table.only(rows), kept(self.moments)
        return replace(self, table=table, moments=moments, identities=identities)


def read_thermometer(source: Source, site: str, every_site: Sequence[str]) -> Thermometer | None:
    """A column may be headed with its site's name. None if only other sites have one."""
    named = [role for role in _ROLES if role in source.columns]
    wanted = wanted_headers(source, named, [role for role in _ROLES if role not in named])
    wanted = replace(wanted, optional=frozenset(), hints=(_TIME, _TEMPERATURE), sparse_end=True)
    body, faults = read_body(source, wanted)
    positions = locate_roles(body.headers, source, named, ("date", "sst", "site"))
    of_sites = {_fold(name): at for at, name in enumerate(body.headers)}
    if site and _fold(site) in of_sites and "sst" not in named:
        positions["sst"] = of_sites[_fold(site)]
    elif "sst" not in positions and any(_fold(name) in of_sites for name in every_site):
        return None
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
    identities = _identities(body, [at for role, at in positions.items() if role != "site"])
    label = f"{body.headers[positions['sst']]} {units[positions['sst']]}"
    return Thermometer(Table(body, source, positions), label, moments, identities, is_guessed)


def _without_units(body: Body) -> tuple[Body, list[str]]:
    """ERDDAP, among others, puts a row of units under the header."""
    none = [""] * len(body.headers)
    if not len(body.lines):
        return body, none
    first = [body.column(at).iloc[0] for at in range(len(body.headers))]
    # A unit may be the number 1, but is never a date.
    has_date = any(re.search(r"\d{4}|\d[-/.]\w+[-/.]\d|[a-z][ -]\d\d", cell) for cell in first)
    has_number = any(re.fullmatch(_NUMBER, cell) for cell in first)
    if has_date or (has_number and not any(map(unit_of_label, first))):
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
    """Those that say so, and any that might be, unless one is plainly the SST."""
    others, headed = _headed(body, _NOT_THE_SEA), _headed(body, _TEMPERATURE)
    free = [at for at in _free(body, taken) if at not in others]
    if len(plain := [at for at in free if at in _headed(body, "sst")]) == 1:
        return plain
    numbers = {at: _numbers(_sample(body, at)) for at in free if at not in _headed(body, _TIME)}
    rivals = [at for at, values in numbers.items() if values.between(*_SEA_C).mean() > 0.5]
    found = [at for at in free if at in headed or at in rivals]
    return found or [at for at, values in numbers.items() if values.notna().mean() > 0.5]


def _identities(body: Body, taken: Sequence[int]) -> dict[str, Text]:
    """A depth that a sensor measures moves with the tide, and is none."""
    found = {}
    for at in {*_headed(body, _WHICH_THERMOMETER)} - {*taken}:
        cells, name = body.column(at), body.headers[at]
        depths = _numbers(cells.drop_duplicates()) if "depth" in _fold(name) else None
        is_tidal = depths is not None and depths.max() - depths.min() <= _TIDAL_RANGE_M
        if 1 < cells.nunique() <= _MOST_THERMOMETERS and not is_tidal:
            found[name] = cells
    return dict(sorted(found.items()))


def _numbers(cells: Text) -> "pd.Series[float]":
    return pd.to_numeric(cells.str.replace(",", "."), errors="coerce").astype(float)


def _only(found: Sequence[int], role: str, body: Body, source: Source) -> int:
    is_extreme = role == "sst" and bool({*found} & {*_headed(body, _EXTREME)})
    if len(found) == 1 and not is_extreme:
        return found[0]
    what = {"date": "the dates", "sst": "the sea's temperature"}[role]
    names = [body.headers[at] for at in found] or [name for name in body.headers if name]
    cause = f"{'more than one' if found else 'no'} column looks like {what}."
    if len(found) == 1:
        cause = f"column {quoted(names[0])} may hold each day's extreme, and not its mean."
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
