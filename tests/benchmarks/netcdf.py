"""The peak memory of extracting one site from a simulated file of 2 GB."""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import cf_xarray  # noqa: F401  (Imports are not timed.)
import netCDF4
import numpy as np

from tests.climate.netcdf.writing import extracted, seasons, write_time

# A quarter of a degree, as in the finer CMIP6 oceans.
ROWS, COLUMNS, MONTHS = 1080, 1440, 324
LIMIT_MB = 500
STORAGE = {
    "NetCDF-4, a chunk a month": ("NETCDF4", {"chunksizes": (1, ROWS, COLUMNS)}),
    "the same, compressed": (
        "NETCDF4",
        {"chunksizes": (1, ROWS, COLUMNS), "zlib": True, "complevel": 1},
    ),
    "classic": ("NETCDF3_64BIT_OFFSET", {}),
}


def write_field(path, form, storage):
    """A curvilinear grid, written a month at a time, with a known series around the site."""
    latitude, longitude = np.meshgrid(
        np.linspace(-80, 89.9, ROWS), np.arange(COLUMNS) * 360 / COLUMNS, indexing="ij"
    )
    rng = np.random.default_rng(1)
    cooler = np.where(abs(latitude + 30) < 5, 0, rng.uniform(0, 20, latitude.shape))
    land = (longitude > 115) & (longitude < 153.3)
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts({"source_id": "Reef-1", "experiment_id": "ssp585"})
        file.set_fill_off()
        file.createDimension("j", ROWS)
        file.createDimension("i", COLUMNS)
        file.createVariable("latitude", "f8", ("j", "i"))[:] = latitude
        file.createVariable("longitude", "f8", ("j", "i"))[:] = longitude
        write_time(file, MONTHS, (2015, 1))
        tos = file.createVariable("tos", "f4", ("time", "j", "i"), fill_value=1e20, **storage)
        tos.units = "degC"
        for month, sst_c in enumerate(seasons(MONTHS)):
            tos[month] = np.where(land, 1e20, sst_c - cooler)


def measure(path):
    start = time.process_time()
    result = extracted(path)
    seconds = time.process_time() - start
    np.testing.assert_array_equal(result.temperatures["sst"], seasons(MONTHS))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_new_process(work, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main():
    print(f"One site from {MONTHS} simulated months of {ROWS} × {COLUMNS} cells")
    peaks = []
    for name, (form, storage) in STORAGE.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "tos.nc"
            in_new_process(write_field, path, form, storage)
            seconds, peak = in_new_process(measure, path)
            size = path.stat().st_size / 1e9
        print(f"{name}: {size:.2f} GB on disk, peak {peak:.0f} MB, {seconds:.1f} CPU seconds")
        peaks.append(peak)
    if max(peaks) >= LIMIT_MB:
        sys.exit(f"The peak is not under {LIMIT_MB} MB.")


if __name__ == "__main__":
    main()
