"""Small NetCDF files that hold a known series at a known cell."""

import cftime
import netCDF4
import numpy as np

from coralcast.climate.cmip import extract, identify
from coralcast.io.sources import Source
from coralcast.study.climate import Site

SITE = Site(latitude=-30.3, longitude=153.143)
GRIDS = ("regular", "curvilinear", "unstructured", "point")
# The cell nearest to SITE is (2, 2), and is land. The series is at (2, 3), one step to the east.
NEAREST, SEA = (2, 2), (2, 3)
SEA_CELL = (-30.25, 153.5)
UNITS = {"degC": lambda c: c, "K": lambda c: c + 273.15, "degF": lambda c: c * 1.8 + 32}


def seasons(count, start=0):
    """Monthly temperatures that warm by 0.03 °C a year, from the month `start` of the series."""
    months = np.arange(start, start + count)
    return np.round(24 + 3 * np.cos(2 * np.pi * (months - 1) / 12) + 0.0025 * months, 3)


def write_run(
    path,
    sst_c,
    *,
    start=(2015, 1),
    daily=False,
    grid="regular",
    unit="degC",
    label=None,
    calendar="standard",
    model="Reef-1",
    scenario="ssp585",
    member="r1i1p1f1",
    variable="tos",
    land=None,
    stamp="middle",
    bounds=True,
    shift=(0, 0),
    **storage,
):
    """Write `sst_c` at SEA_CELL, and something at least 0.5 °C cooler in the rest of the sea.

    `start` is (year, month), `label` a units attribute other than `unit`, `land` a value to store
    on land in place of a declared fill, and `shift` degrees north and east to move the grid by.
    A model, scenario or member of None is left out. `storage` is `format`, `zlib`, `chunksizes`.
    """
    sst_c = np.asarray(sst_c, dtype=float)
    rows, columns = np.indices((5, 6))
    latitude = SEA_CELL[0] + 0.5 * (rows - SEA[0]) + shift[0]
    longitude = SEA_CELL[1] + 0.5 * (columns - SEA[1]) + shift[1]
    cooler = 0.5 * (abs(rows - SEA[0]) + abs(columns - SEA[1]))
    field = UNITS[unit](sst_c[:, None, None] - cooler)
    field[:, columns <= NEAREST[1]] = np.nan
    field = np.where(np.isnan(field), 1e20 if land is None else land, field)

    with netCDF4.Dataset(path, "w", format=storage.pop("format", "NETCDF4")) as file:
        names = {"source_id": model, "experiment_id": scenario, "variant_label": member}
        file.setncatts({key: name for key, name in names.items() if name})
        write_time(file, len(sst_c), start, daily, calendar, stamp, bounds)
        space, field = _write_grid(file, grid, latitude, longitude, field)
        fill = 1e20 if land is None else None
        stored = file.createVariable(variable, "f4", ("time", *space), fill_value=fill, **storage)
        stored.units = unit if label is None else label
        stored[:] = field
    return path


def write_time(file, count, start, daily=False, calendar="standard", stamp="middle", bounds=True):
    units = "days since 1850-01-01"
    months = 12 * start[0] + start[1] - 1 + np.arange(1 if daily else count + 1)
    firsts = [
        cftime.datetime(month // 12, month % 12 + 1, 1, calendar=calendar) for month in months
    ]
    edges = cftime.date2num(firsts, units, calendar) + (np.arange(count + 1) if daily else 0)
    file.createDimension("time", None)
    time = file.createVariable("time", "f8", ("time",))
    time.setncatts({"units": units, "calendar": calendar})
    time[:] = edges[:-1] + {"start": 0, "middle": 0.5, "end": 1}[stamp] * np.diff(edges)
    if bounds:
        time.bounds = "time_bnds"
        file.createDimension("bnds", 2)
        file.createVariable("time_bnds", "f8", ("time", "bnds"))[:] = np.c_[edges[:-1], edges[1:]]


def _write_grid(file, grid, latitude, longitude, field):
    if grid == "regular":
        space, axes = ("lat", "lon"), (("lat",), ("lon",))
        latitude, longitude = latitude[:, 0], longitude[0]
    elif grid == "curvilinear":
        space, axes = ("j", "i"), (("j", "i"),) * 2
        rows, columns = np.indices(latitude.shape)
        latitude = latitude + 0.02 * (columns - SEA[1])
        longitude = longitude + 0.02 * (rows - SEA[0])
    elif grid == "unstructured":
        space, axes = ("ncells",), (("ncells",),) * 2
        order = np.random.default_rng(1).permutation(latitude.size)
        latitude, longitude = latitude.ravel()[order], longitude.ravel()[order]
        field = field.reshape(len(field), -1)[:, order]
    else:
        space, axes = (), ((), ())
        latitude, longitude, field = latitude[SEA], longitude[SEA], field[:, SEA[0], SEA[1]]
    for name, size in zip(space, field.shape[1:], strict=True):
        file.createDimension(name, size)
    for name, units, dimensions, values in zip(
        ("lat", "lon"), ("degrees_north", "degrees_east"), axes, (latitude, longitude), strict=True
    ):
        coordinate = file.createVariable(name, "f8", dimensions)
        coordinate.units = units
        coordinate[...] = values
    return space, field


def editing(path):
    """The file, open to be changed, with values as they are stored."""
    file = netCDF4.Dataset(path, "a")
    file.set_auto_maskandscale(False)
    return file


def source(path, columns=None, **values):
    return Source(path, path.name, "climate.sst", columns or {}, values)


def extracted(*paths, site=SITE, within_km=250, columns=None, **values):
    files = [identify(source(path, columns, **values)) for path in paths]
    return extract(files, {"": site}, within_km)


def checks(result):
    return [note.check for note in result.notes]
