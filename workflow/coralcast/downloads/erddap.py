"""CoralTemp through ERDDAP's griddap, which has no checksums: each answer is held to the axes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import product
from typing import TypeVar
from urllib.parse import quote

import requests

from coralcast.downloads.coraltemp_cache import PLACE
from coralcast.downloads.progress import Progress
from coralcast.downloads.web import (
    GaveUpError,
    PassingError,
    check_status,
    host,
    patiently,
    timeouts,
)
from coralcast.errors import InputError
from coralcast.study.downloads import Patience

_HEADER = "time,latitude,longitude,CRW_SST"
_SAME_DEGREES = 1e-3
_REMEDIES: dict[int | None, str] = {
    400: "The server did not understand the request. Check that each of `servers` is the griddap "
    "address of a data set with CRW_SST by time, latitude and longitude.",
    404: "The server does not have this data set or these days, which also happens while it "
    "reloads. Check `servers`, or run again later.",
    413: "The request was too large for the server. Lower `years_per_request`.",
}
_OTHER_REMEDY = "Check the connection and run again. The years already fetched are kept."

Answer = TypeVar("Answer")
Value = TypeVar("Value")
Point = tuple[datetime, float, float]


@dataclass(frozen=True)
class Table:
    """An answer in CSV, with its lines as the server wrote them."""

    heading: str
    """The names, and the units beneath them."""
    lines: list[str]
    sst: list[float]


class Griddap:
    def __init__(self, address: str, patience: Patience, progress: Progress) -> None:
        self.name = host(address)
        self._address = address.removesuffix(".html").removesuffix(".csv")
        self._patience = patience
        self._progress = progress

    @cached_property
    def times(self) -> list[datetime]:
        """The server lacks some days, and would answer with the nearest in their place."""
        return self._axis("time", datetime.fromisoformat)

    @cached_property
    def latitudes(self) -> list[float]:
        return self._axis("latitude", float)

    @cached_property
    def longitudes(self) -> list[float]:
        return self._axis("longitude", float)

    def sst(self, days: range, rows: range, columns: range) -> Table:
        """By position on each axis, so that neither direction nor convention matters."""
        spans = "".join(f"[{span[0]}:{span.step}:{span[-1]}]" for span in (days, rows, columns))
        points = [
            (self.times[day], self.latitudes[row], self.longitudes[column])
            for day, row, column in product(days, rows, columns)
        ]
        return self._patiently(lambda: checked_table(self._get(f"CRW_SST{spans}"), points))

    def _axis(self, name: str, parse: Callable[[str], Value]) -> list[Value]:
        def read() -> list[Value]:
            lines = _lines(self._get(name), name)[2:]
            # Nothing else would show a list that was cut off at the end of a line.
            if lines[-1:] != _lines(self._get(f"{name}[(last)]"), name)[2:] or not lines:
                raise PassingError("cut its answer off")
            try:
                return [parse(line.strip()) for line in lines]
            except ValueError as error:
                raise PassingError(f"sent a {name} that cannot be read") from error

        return self._patiently(read)

    def _get(self, query: str) -> str:
        address = f"{self._address}.csv?{quote(query, safe='():')}"
        response = requests.get(address, timeout=timeouts(self._patience))
        check_status(response)
        return response.content.decode("latin-1")

    def _patiently(self, read: Callable[[], Answer]) -> Answer:
        try:
            return patiently(lambda _: read(), [self._address], self._patience, self._progress)
        except GaveUpError as error:
            (status,) = error.statuses
            remedy = _REMEDIES.get(status, _OTHER_REMEDY)
            raise InputError(PLACE, f"CoralTemp could not be fetched: {error}.", remedy) from error


def checked_table(text: str, points: list[Point]) -> Table:
    """Raises `PassingError` unless there is one whole row for each point, in order."""
    names, units, *lines = _lines(text, _HEADER)
    if len(lines) != len(points):
        raise PassingError(f"sent {len(lines)} rows where {len(points)} were due")
    values = []
    for line, (time, latitude, longitude) in zip(lines, points, strict=True):
        try:
            when, north, east, sst = line.strip().split(",")
            values.append(float(sst))
            as_asked = (
                datetime.fromisoformat(when) == time
                and same_degrees(float(north), latitude)
                and same_degrees(float(east), longitude)
            )
        except ValueError as error:
            raise PassingError(f"sent a row that cannot be read, {line[:80]!r}") from error
        if not as_asked:
            raise PassingError(f"sent a row for another day or place, {line.strip()!r}")
    return Table(names + units, lines, values)


def same_degrees(one: float, other: float) -> bool:
    return math.isclose((one - other + 180) % 360, 180, abs_tol=_SAME_DEGREES)


def _lines(text: str, header: str) -> list[str]:
    lines = text.splitlines(keepends=True)
    if text.lstrip().startswith("<"):
        raise PassingError("sent a web page in place of the data")
    if len(lines) < 2 or not text.endswith("\n"):
        raise PassingError("cut its answer off")
    if lines[0].strip() != header:
        raise PassingError(f"sent {lines[0].strip()[:80]!r} where the header {header} was due")
    return lines
