"""Files from the CMIP archives, against values that were found independently."""

import netCDF4
import numpy as np
import pytest

from coralcast.errors import InputError
from coralcast.study.climate import Site
from tests.climate.netcdf.writing import checks, extracted

CESM = "tos_Omon_CESM2-FV2_historical_r1i1p1f1_gn_200001"
IITM = "tos_Omon_IITM-ESM_1pctCO2_r1i1p1f1_gn_193001"


@pytest.fixture
def folder(shared):
    return shared / "data/cmip-netcdf"


@pytest.mark.parametrize(
    ("name", "km", "sst_c", "on_land", "calendar", "month"),
    [
        ("tos_ocean_bipolar_grid", 48, 23.800, False, "standard", "2006-01"),
        (CESM, 92, 25.251, True, "noleap", "2000-01"),
        (IITM, 41, 24.839, False, "julian", "1930-01"),
    ],
)
def test_the_nearest_sea_cell(folder, name, km, sst_c, on_land, calendar, month):
    named = {"model": "MPI", "scenario": "rcp85"} if "bipolar" in name else {}
    result = extracted(folder / f"{name}.nc", **named)
    [cell] = result.cells.itertuples()
    assert (round(cell.distance_km), cell.nearest_is_land) == (km, on_land)
    assert (cell.calendar, cell.first) == (calendar, month)
    assert result.temperatures["sst"].item() == pytest.approx(sst_c, abs=0.0005)
    assert result.temperatures["day"].item() == 0
    assert checks(result) == []


def test_the_thinned_grid_is_refused(folder):
    with pytest.raises(InputError, match="4,577 km"):
        extracted(folder / f"{IITM}-193412.nc")


@pytest.mark.parametrize(("latitude", "longitude"), [(-25, 133), (38.5, 81)])
def test_a_site_inland_is_refused(folder, latitude, longitude):
    with pytest.raises(InputError, match="on land"):
        extracted(folder / f"{IITM}.nc", site=Site(latitude=latitude, longitude=longitude))


def test_puerto_rico_swapped_is_in_the_southern_ocean(folder):
    result = extracted(folder / f"{CESM}.nc", site=Site(latitude=-66, longitude=18))
    assert result.temperatures["sst"].max() < 5


def test_a_run_split_at_november(folder):
    paths = sorted(folder.glob("tas_*HadGEM2-ES*.nc"))
    kelvin = []
    for path in paths:
        with netCDF4.Dataset(path) as file:
            kelvin += file["tas"][:, 1, 1].tolist()
    site = Site(latitude=35, longitude=-172.5)
    result = extracted(*paths[::-1], site=site, columns={"sst": "tas"})
    np.testing.assert_allclose(result.temperatures["sst"], np.array(kelvin) - 273.15, atol=1e-4)
    [cell] = result.cells.itertuples()
    assert (cell.model, cell.scenario, cell.member) == ("HadGEM2-ES", "rcp85", "r1i1p1")
    assert (cell.calendar, cell.first, cell.last) == ("360_day", "2005-12", "2099-12")
    assert checks(result) == ["air_temperature"]
