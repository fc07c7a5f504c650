"""ERDDAP's griddap, for CoralTemp's global grid of 0.05°."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product

from tests.downloads.replies import Reply, error_reply

UNITS = {"time": "UTC", "latitude": "degrees_north", "longitude": "degrees_east"}


@dataclass
class Ocean:
    sst: Mapping
    """Day: °C, in order, the same in every sea pixel. A pandas Series by date will do."""
    is_land: Callable[[float, float], bool] = lambda latitude, longitude: False
    """Of a pixel's centre, with longitudes from -180 to 180."""
    western_edge: float = -180
    """0 for a server that counts longitude from 0 to 360."""


def griddap(ocean, query):
    days = list(ocean.sst.items())
    axes = {
        "time": [f"{day:%Y-%m-%d}T12:00:00Z" for day, _ in days],
        "latitude": [round(89.975 - row / 20, 3) for row in range(3600)],
        "longitude": [round(ocean.western_edge + 0.025 + column / 20, 3) for column in range(7200)],
    }
    name, spans = query.partition("[")[0], re.findall(r"\[(.*?)\]", query)
    if name in axes and spans in ([], ["(last)"]):
        return _csv([name, UNITS[name], *(axes[name][-1:] if spans else axes[name])])
    if name != "CRW_SST" or len(spans) != 3:
        return error_reply(400, f"Query error: {query} is not understood.")
    positions = []
    for span, (axis, values) in zip(spans, axes.items(), strict=True):
        start, stride, stop = map(int, span.split(":"))
        if not 0 <= start <= stop < len(values):
            return error_reply(400, f'Query error: For {axis} Constraint="[{span}]" is invalid.')
        positions.append(range(start, stop + 1, stride))
    lines = [",".join([*UNITS, name]), ",".join([*UNITS.values(), "Celsius"])]
    for day, row, column in product(*positions):
        north, east = axes["latitude"][row], axes["longitude"][column]
        land = ocean.is_land(north, (east + 180) % 360 - 180)
        sst = "NaN" if land else str(float(days[day][1])).replace("nan", "NaN")
        lines.append(f"{axes['time'][day]},{north},{east},{sst}")
    return _csv(lines)


def _csv(lines):
    body = "".join(f"{line}\n" for line in lines).encode()
    return Reply(body, headers={"Content-Type": "text/csv;charset=ISO-8859-1"})
