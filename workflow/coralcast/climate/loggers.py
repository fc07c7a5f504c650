"""Files of measured temperatures, from loggers, buoys and satellites."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.climate.series import unit_of_label
from coralcast.errors import InputError, listed
from coralcast.io.dates import TIME_OF_DAY, NotADateError, read_date
from coralcast.io.formats import file_kind, read_bytes, read_text
from coralcast.io.headers import is_data
from coralcast.io.sources import Source
from coralcast.io.tables import (
    Body,
    Table,
    chosen_rows,
    locate_roles,
    only,
    read_body,
    wanted_headers,
)
from coralcast.io.values import Text, as_text, is_missing, quoted
from coralcast.names import folded_header

_PLAIN = {
    **{"year": "year|#?yyyy|#?yy", "month": "month|mm", "day": "day|dd"},
    **{"latitude": r"lat(itude)?( ?\(.*)?", "longitude": r"lon(g|gitude)?( ?\(.*)?"},
}
_ROLES = ("date", "sst", "site", "dhw", *_PLAIN)
_HINTS = (r"date|time|hour|minute|fecha|datum", r"sst|temp|[°º] ?[cf]|celsius|dhw")
# These match whole words of a header, so that Bonaire is not air, nor Windward wind.
_TEMP = r"(?:t|te?mp(?:erat\w*|[cf])?)"
_TIME = r"(?:\w*date|(?:date|local|utc)?time|hour|minute|fecha|datum)s?|timestamp|hh|hr|hora"
_SST = r"sst|tos|[wo]tmp"
_TEMPERATURE = (
    rf"\w*sst|\w*temperat\w*|(?:sea|water|w|mean|avg|max|min)?temp[scf]?|{_SST}|° ?[cf]|celsius"
)
_DHW = r"dhws?|degree heating weeks?"
_NOT_THE_SEA = (
    rf"(?:sst|temp)?(?:anom(?:al\w+|s)?|trend|clim(?:atology)?)|ssta|hotspots?|{_DHW}|mmm|"
    rf"air{_TEMP}?|{_TEMP}air|atmp|tas|dew(?:p|pt|point|temp)?|wind(?:speed|spd|dir)?|"
    r"batt(?:ery)?|volt(?:s|age)?|lux|intensity|salin(?:ity)?|psu|pres(?:s|sure)?|"
    r"^(?:#|id|n|no|row|index|serial|depth)"
)
_EXTREME = r"(?:sst|t|temp)?(?:max|min)(?:imum|sst|t|temp\w*)?"
_WHICH_THERMOMETER = r"(?:site|reef|station|location|depth|serial|logger|sensor)(?:s|id|name)?|id"
_SEA_C = (10, 40)
_MOST_THERMOMETERS = 50
_TIDAL_RANGE_M = 3
_SHARE_AT_ONE_TIME = 0.25
_NUMBER = r"[-+−]?\d+([.,]\d*)?"
_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class TemperatureTable:
    table: Table
    """With the roles sst or dhw, and date or else year and month; maybe day and the place."""
    unit_label: str
    """The header of the temperatures, and what a row of units has under it."""
    moments: Text
    """All that each row says of its time, as text."""
    identities: dict[str, Text]
    """The columns that may tell one thermometer from another, by header."""
    is_guessed: bool
    """Whether the column of temperatures was chosen by its looks."""

    def only(self, rows: Mask) -> "TemperatureTable":
        def kept(cells: Text) -> Text:
            return cells[rows].reset_index(drop=True)

        identities = {name: kept(cells) for name, cells in self.identities.items()}
        table, moments = self.table.only(rows), kept(self.moments)
        return replace(self, table=table, moments=moments, identities=identities)


def read_temperature_table(
    source: Source, site: str, every_site: Sequence[str], run_roles: Sequence[str] = ()
) -> TemperatureTable | None:
    """A table of temperatures, whatever its columns are called.

    The temperatures may be headed with the `site`'s name. None if only other sites have a column.
    A model's table has `run_roles`, which name its series, and it must have the first of them.
    """
    roles = [*run_roles, *_ROLES]
    named = [role for role in roles if role in source.columns or role in run_roles[:1]]
    wanted = wanted_headers(source, named, [role for role in roles if role not in named])
    wanted = replace(wanted, optional=frozenset(), hints=_HINTS, sparse_end=not run_roles)
    buoy = buoy_body(source)
    body, faults = (buoy, []) if buoy else read_body(source, wanted)
    if is_data(body.headers):
        cause = "the table has no header."
        raise InputError(source.label, cause, "Add a first row, such as `date,sst`.")
    by_name = [role for role in (*run_roles, "date", "sst", "site") if role not in named]
    positions = locate_roles(body.headers, source, named, by_name)
    of_sites = {_fold(name): at for at, name in enumerate(body.headers)}
    if site and _fold(site) in of_sites and "sst" not in named:
        positions["sst"] = of_sites[_fold(site)]
    elif "sst" not in positions and any(_fold(name) in of_sites for name in every_site):
        return None
    body, units = _without_units(body)
    body = chosen_rows(body, faults, source)
    for role, pattern in _PLAIN.items():
        fitting = [at for at, name in enumerate(body.headers) if re.fullmatch(pattern, _fold(name))]
        # MM, the month, comes before mm, the minute.
        if (len(fitting) == 1 or (fitting and role == "month")) and fitting[0] in _free(
            body, positions
        ):
            positions.setdefault(role, fitting[0])
    if "date" not in positions and "date" not in source.values:
        dates = _dates(body, positions)
        if dates or not {"year", "month"} <= {*positions, *source.values}:
            positions["date"] = _only(dates, "date", body, source)
    if len(dhw := _headed(body, _DHW)) == 1 and not run_roles:
        positions.setdefault("dhw", dhw[0])
    is_guessed = "sst" not in positions
    if is_guessed and ((found := _temperatures(body, positions)) or "dhw" not in positions):
        positions["sst"] = _only(found, "sst", body, source)
    sst = positions.get("sst")
    times = {*_headed(body, f"{_TIME}|^mm$"), *(positions.get(role) for role in ("date", "day"))}
    moments = pd.Series("", index=range(len(body.lines)), dtype="str")
    for at in sorted(at for at in times if at is not None and at != sst and not run_roles):
        moments += " " + body.column(at)
    taken = [at for role, at in positions.items() if role != "site"]
    identities = {} if run_roles else _identities(body, taken, moments)
    label = "" if sst is None else f"{body.headers[sst]} {units[sst]}"
    return TemperatureTable(Table(body, source, positions), label, moments, identities, is_guessed)


def _without_units(body: Body) -> tuple[Body, list[str]]:
    """The body without the row of units that ERDDAP puts under the header, and those units."""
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
    """The columns that may be the dates. One of day numbers needs a fitting header."""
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
    """The columns that may be the sea's temperature, by their headers or by their values."""
    others, headed = _headed(body, _NOT_THE_SEA), _headed(body, _TEMPERATURE)
    free = [at for at in _free(body, taken) if at not in others]
    if len(plain := [at for at in free if at in _headed(body, _SST)]) == 1:
        return plain
    numbers = {at: _numbers(_sample(body, at)) for at in free if at not in _headed(body, _TIME)}
    numbers = {at: values for at, values in numbers.items() if not _is_counter(values)}
    rivals = [at for at, values in numbers.items() if values.between(*_SEA_C).mean() > 0.5]
    found = [at for at in free if at in headed or at in rivals]
    if found or "dhw" in taken:
        return found
    return [at for at, values in numbers.items() if values.notna().mean() > 0.5]


def _is_counter(values: "pd.Series[float]") -> bool:
    """Whether a column counts the rows, or the days of the year."""
    steps = values.diff().dropna()
    return bool((values % 1 == 0).all() and (steps[steps != 0] == 1).mean() > 0.9)


def _identities(body: Body, taken: Sequence[int], moments: Text) -> dict[str, Text]:
    """The columns that may tell one thermometer from another, by header.

    A depth that only moves with the tide does not. Where rows share their time, any words may.
    """
    found, candidates = {}, {*_headed(body, _WHICH_THERMOMETER)}
    if moments.duplicated().mean() > _SHARE_AT_ONE_TIME:
        every = range(len(body.headers))
        candidates |= {at for at in every if _numbers(_sample(body, at)).isna().all()}
    for at in candidates - {*taken}:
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
    whole = re.compile(rf"(?<!\S)(?:{pattern})(?!\S)")
    return [at for at, name in enumerate(body.headers) if whole.search(_words(name))]


def _words(header: str) -> str:
    """A header as words in lower case: AirTemp_2m is air temp m."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header)
    return " ".join(re.findall(r"[^\W\d]+|[°#]", _fold(apart)))


def _fold(header: str) -> str:
    return folded_header(header.replace("º", "°"))


def _sample(body: Body, position: int) -> Text:
    cells = body.column(position)
    return cells[~is_missing(cells)].head(_SAMPLE_ROWS)


# NOAA's text files: Coral Reef Watch's virtual stations, and NDBC's buoys

_HEADER = re.compile(r"^[ \t]*YYYY[ \t]+MM[ \t]+DD[ \t]+SST", re.MULTILINE)
_BUOY_HEADER = re.compile(r"\A\s*#?(?:YY){1,2}\s+MM\s+DD\s+hh\s")
_BUOY_TIME = {"#YY": "year", "YY": "year", "MM": "month", "DD": "day", "hh": "hour", "mm": "minute"}
_START_BYTES = 64
_BUOY_BLANK = r"MM|9{2,}(?:\.0*)?"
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
    """The table and the MMM of a NOAA virtual station's file. None for any other kind of file."""
    text = _text(source)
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


def buoy_body(source: Source) -> Body | None:
    """A file of the National Data Buoy Center, whose blanks are MM or nines. None for any other."""
    start = read_bytes(source.path, source.label, _START_BYTES)
    if b"YY" not in start.replace(b"\0", b"") or not _BUOY_HEADER.match(text := _text(source)):
        return None
    # The line of units, and the headers of further years that were appended.
    header = re.search(r"\S.*", text)
    assert header is not None
    below = re.sub(r"(?m)^(?:#|YY).*", "", text[header.end() :])
    body = _body(text[: header.end()] + below, 1, source.label)
    headers = [_BUOY_TIME.get(name, name) for name in body.headers]

    def column(at: int) -> Text:
        cells = body.column(at)
        if at == 0:
            # Years had two digits until 1998.
            return cells.mask(cells.str.len() == 2, "19" + cells)
        return cells.mask(cells.str.fullmatch(_BUOY_BLANK), "")

    return replace(body, headers=headers, column=column)


def _text(source: Source) -> str:
    if file_kind(source.path, source.label) != "text":
        return ""
    return read_text(source.path, source.label)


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
