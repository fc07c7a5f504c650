"""ERDDAP's griddap, for CoralTemp's global grid of 0.05°."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product

from tests.climate.downloads.replies import Reply, error_reply

UNITS = {"time": "UTC", "latitude": "degrees_north", "longitude": "degrees_east"}


@dataclass
class Ocean:
    sst: Mapping
    """Day: °C, in order, the same in every sea pixel. A pandas Series by date will do."""
    is_land: Callable[[float, float], bool] = lambda latitude, longitude: False
    """Of a pixel's centre, with longitudes from -180 to 180."""
    western_edge: float = -180
    """0 for a server that counts longitude from 0 to 360."""
    variable: str = "CRW_SST"
    units: str = "Celsius"


def dds(ocean):
    """An anomaly comes first, as a wrong choice."""
    sizes = {"time": len(ocean.sst), "latitude": 3600, "longitude": 7200}
    axes = [f"Float64 {name}[{name} = {size}];" for name, size in sizes.items()]
    shape = "".join(f"[{name} = {size}]" for name, size in sizes.items())
    lines = ["Dataset {", *axes]
    for name in ("CRW_SSTANOMALY", ocean.variable):
        lines += ["GRID {", "ARRAY:", f"Float32 {name}{shape};", "MAPS:", *axes, f"}} {name};"]
    return _csv([*lines, "} NOAA_DHW;"])


def griddap(ocean, query):
    days = list(ocean.sst.items())
    axes = {
        "time": [f"{day:%Y-%m-%d}T12:00:00Z" for day, _ in days],
        "latitude": _axis(89.975, -0.05, 3600),
        "longitude": _axis(ocean.western_edge + 0.025, 0.05, 7200),
    }
    name, spans = query.partition("[")[0], re.findall(r"\[(.*?)\]", query)
    if name in axes and spans in ([], ["(last)"]):
        return _csv([name, UNITS[name], *(axes[name][-1:] if spans else axes[name])])
    if name != ocean.variable or len(spans) != 3:
        return error_reply(400, f"Query error: {query} is not understood.")
    positions = []
    for span, (axis, values) in zip(spans, axes.items(), strict=True):
        start, stride, stop = map(int, span.split(":"))
        if not 0 <= start <= stop < len(values):
            return error_reply(400, f'Query error: For {axis} Constraint="[{span}]" is invalid.')
        positions.append(range(start, stop + 1, stride))
    lines = [",".join([*UNITS, name]), ",".join([*UNITS.values(), ocean.units])]
    for day, row, column in product(*positions):
        north, east = axes["latitude"][row], axes["longitude"][column]
        land = ocean.is_land(float(north), (float(east) + 180) % 360 - 180)
        sst = "NaN" if land else str(float(days[day][1])).replace("nan", "NaN")
        lines.append(f"{axes['time'][day]},{north},{east},{sst}")
    return _csv(lines)


@cache
def _axis(first, step, count):
    return [str(round(first + step * i, 3)) for i in range(count)]


def _csv(lines):
    body = "".join(f"{line}\n" for line in lines).encode()
    return Reply(body, headers={"Content-Type": "text/csv;charset=ISO-8859-1"})
