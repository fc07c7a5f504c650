from itertools import cycle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from coralcast.climate.cmip import extract, identify
from coralcast.errors import InputError
from coralcast.study.climate import Site
from tests.climate.netcdf.writing import (
    GRIDS,
    SEA_CELL,
    SITE,
    UNITS,
    checks,
    editing,
    extracted,
    seasons,
    source,
    write_run,
)

SERIES = seasons(24)
# By Pythagoras, with 111.195 km a degree, which is ample over so short a way.
SEA_KM = 111.195 * np.hypot(0.05, 0.357 * np.cos(np.radians(30.275)))


def assert_known(result):
    assert result.temperatures["sst"].tolist() == SERIES.tolist()
    [cell] = result.cells.itertuples()
    assert (cell.latitude, cell.longitude) == SEA_CELL
    assert cell.distance_km == pytest.approx(SEA_KM, abs=0.01)
    assert checks(result) == []


def rewritten(folder, change, grid="regular"):
    with xr.open_dataset(write_run(folder / "a.nc", SERIES, grid=grid), decode_cf=False) as whole:
        change(whole.load().drop_encoding()).to_netcdf(folder / "b.nc")
    return folder / "b.nc"


@pytest.mark.parametrize(("grid", "unit"), list(zip(GRIDS, cycle(UNITS))))
def test_one_series_on_every_grid_and_in_every_unit(tmp_path, grid, unit):
    result = extracted(write_run(tmp_path / "a.nc", SERIES, grid=grid, unit=unit))
    assert_known(result)
    assert result.cells["nearest_is_land"].item() == (grid != "point")


def test_the_tables(tmp_path):
    result = extracted(write_run(tmp_path / "a.nc", SERIES[:2], start=(2015, 12), unit="K"))
    run = {"site": "", "scenario": "ssp585", "model": "Reef-1", "member": "r1i1p1f1"}
    rows = {"calendar": "standard", "year": [2015, 2016], "month": [12, 1], "day": 0}
    pd.testing.assert_frame_equal(
        result.temperatures, pd.DataFrame(run | rows | {"sst": SERIES[:2]})
    )
    assert result.cells.iloc[0].to_dict() == run | {
        "latitude": -30.25,
        "longitude": 153.5,
        "distance_km": pytest.approx(SEA_KM, abs=0.01),
        "nearest_is_land": True,
        "unit": "K",
        "calendar": "standard",
        "files": 1,
        "first": "2015-12",
        "last": "2016-01",
    }


def in_radians(data):
    placed = {
        f"c{name[:3]}": (
            "ncells",
            np.radians(data[name[:3]].values),
            {"units": "radian", "standard_name": name},
        )
        for name in ("latitude", "longitude")
    }
    return data.drop_vars(["lat", "lon"]).assign(placed)


def with_rough_axes(data):
    rough = data.rename(lat="latitude", lon="longitude").rename(j="lat", i="lon")
    north, east = {"units": "degrees_north"}, {"units": "degrees_east"}
    return rough.assign(lat=("lat", np.arange(5.0), north), lon=("lon", np.arange(6.0), east))


CHANGES = {
    "west of -180": ("curvilinear", lambda d: d.assign(lon=d.lon.copy(data=d.lon - 360))),
    "east of 360": ("curvilinear", lambda d: d.assign(lon=d.lon.copy(data=d.lon + 360))),
    "north to south": ("regular", lambda d: d.isel(lat=slice(None, None, -1))),
    "time last": ("regular", lambda d: d.transpose("lon", "lat", "bnds", "time")),
    "time between": ("curvilinear", lambda d: d.assign(tos=d.tos.transpose("i", "time", "j"))),
    "one depth": ("regular", lambda d: d.assign(tos=d.tos.expand_dims(lev=[0.5], axis=1))),
    "units alone": ("regular", lambda d: d.rename(lat="a", lon="b")),
    "names alone": (
        "curvilinear",
        lambda d: d.assign(lat=d.lat.drop_attrs(), lon=d.lon.drop_attrs()),
    ),
    "radians": ("unstructured", in_radians),
    "rough axes": ("curvilinear", with_rough_axes),
    "one cell": ("regular", lambda d: d.isel(lat=[2], lon=[3])),
    "one row": ("regular", lambda d: d.isel(lat=2)),
    "repeated in time": ("curvilinear", lambda d: d.assign(lat=d.lat.expand_dims(time=24))),
}


@pytest.mark.parametrize("name", CHANGES)
def test_other_ways_to_store_a_grid(tmp_path, name):
    grid, change = CHANGES[name]
    assert_known(extracted(rewritten(tmp_path, change, grid)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.assign(tos=d.tos.expand_dims(lev=[5, 15])), "'lev' of length 2"),
        (lambda d: d.drop_vars(["lat", "lon"]), "not both in the file"),
        (lambda d: d.assign(lat=d.lat.copy(data=d.lat + 180)), "beyond 90"),
        (lambda d: d.drop_vars("time"), "no time coordinate"),
        (lambda d: d.isel(time=slice(0)), "no time steps"),
    ],
)
def test_fields_that_cannot_be_placed(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        extracted(rewritten(tmp_path, change))


def test_one_month_with_no_time_dimension(tmp_path):
    found = extracted(rewritten(tmp_path, lambda data: data.isel(time=1))).temperatures
    assert found[["year", "month", "day", "sst"]].to_numpy().tolist() == [[2015, 2, 0, SERIES[1]]]


def test_a_series_with_no_position_serves_one_site(tmp_path):
    path = rewritten(tmp_path, lambda data: data.drop_vars(["lat", "lon"]), "point")
    result = extracted(path)
    assert result.temperatures["sst"].tolist() == SERIES.tolist()
    assert checks(result) == ["position_not_stated"]
    with pytest.raises(InputError, match="several sites"):
        extract([identify(source(path))], {"a": SITE, "b": SITE}, 250)


def test_the_nearest_cell_may_be_across_the_date_line(tmp_path):
    path = write_run(tmp_path / "a.nc", SERIES, shift=(0, 26.6))
    result = extracted(path, site=Site(latitude=-30.25, longitude=179.95))
    assert result.temperatures["sst"].tolist() == SERIES.tolist()
    assert result.cells["longitude"].item() == -179.9


@pytest.mark.parametrize("chunks", [(600, 2, 2), (7, 3, 4)])
def test_several_sites_whatever_the_chunks(tmp_path, chunks):
    path = write_run(tmp_path / "a.nc", seasons(600), zlib=True, chunksizes=chunks)
    sites = {
        "south": Site(latitude=-31.2, longitude=153.5),
        "": SITE,
        "east": Site(latitude=-30.2, longitude=154),
        "same": SITE,
    }
    found = extract([identify(source(path))], sites, 250).temperatures
    assert found["site"].is_monotonic_increasing
    for name, cooler in {"": 0, "same": 0, "east": 0.5, "south": 1}.items():
        assert found["sst"][found["site"] == name].tolist() == pytest.approx(seasons(600) - cooler)


def test_a_far_cell_is_warned_of_and_then_refused(tmp_path):
    path = write_run(tmp_path / "a.nc", SERIES)
    north = Site(latitude=-27.25, longitude=153.5)
    assert checks(extracted(path, site=north)) == ["sea_cell_far"]
    with pytest.raises(InputError, match=r"222 km.*on land.*swapped.*climate\.sea_within_km"):
        extracted(path, site=north, within_km=200)


def test_a_member_keeps_to_a_cell_that_is_sea_in_all_its_files(tmp_path):
    early = write_run(tmp_path / "a.nc", SERIES[:12])
    late = write_run(tmp_path / "b.nc", SERIES[12:], start=(2016, 1))
    with editing(late) as file:
        file["tos"][:, 2, 3] = 1e20
    result = extracted(early, late)
    assert result.cells["latitude"].item() == -30.75
    assert result.temperatures["sst"].tolist() == pytest.approx(SERIES - 0.5)


def test_two_grids_of_one_member_are_refused(tmp_path):
    native = write_run(tmp_path / "gn.nc", SERIES)
    regridded = write_run(tmp_path / "gr.nc", SERIES, start=(2017, 1), shift=(0.1, 0))
    with pytest.raises(InputError, match=r"gr\.nc.*gn\.nc.*different cells"):
        extracted(native, regridded)
