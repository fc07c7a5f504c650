import numpy as np
import pytest

from coralcast.errors import InputError
from tests.climate.netcdf.writing import checks, editing, extracted, seasons, write_run

SERIES = seasons(24)
LANDS = [
    *(("K", 1e20), ("K", 0), ("degC", -999), ("degC", 0), ("degC", np.nan)),
    *(("K", 273.15), ("K", 273.16), ("degC", -273.15), ("degC", -99.9), ("degF", 32)),
]


def sst(result):
    return result.temperatures["sst"].to_numpy()


@pytest.mark.parametrize(("unit", "land"), LANDS)
def test_undeclared_land_and_a_blank_first_step(tmp_path, unit, land):
    series = np.where(np.isin(np.arange(24), (0, 5)), np.nan, SERIES)
    result = extracted(write_run(tmp_path / "a.nc", series, unit=unit, land=land))
    np.testing.assert_array_equal(sst(result), series)
    assert checks(result) == ["missing_temperatures"]


def test_the_sea_is_found_when_only_one_step_shows_it(tmp_path):
    series = np.where(np.arange(24) == 7, SERIES, np.nan)
    np.testing.assert_array_equal(sst(extracted(write_run(tmp_path / "a.nc", series))), series)


def test_a_declared_missing_value_that_could_be_a_temperature(tmp_path):
    with editing(path := write_run(tmp_path / "a.nc", SERIES, land=-1.1)) as file:
        file["tos"].setncattr("missing_value", np.array([-1.1, 9]))
    np.testing.assert_array_equal(sst(extracted(path)), SERIES)


@pytest.mark.parametrize("fill", [-32768, None])
def test_packed_values(tmp_path, fill):
    series = SERIES.round(2)
    with editing(path := write_run(tmp_path / "a.nc", series, variable="plain")) as file:
        plain = file["plain"][:].astype(float)
        packed = file.createVariable("sst", "i2", file["plain"].dimensions, fill_value=fill)
        packed[:, :, 3:] = np.round((plain[:, :, 3:] - 25) / 0.01)
        packed.setncatts(
            {"scale_factor": np.float32(0.01), "add_offset": np.float32(298.15), "units": "kelvin"}
        )
    np.testing.assert_array_equal(sst(extracted(path)), series)


@pytest.mark.parametrize(("unit", "label"), [("K", "degC"), ("degC", "K"), ("degC", "psu")])
def test_the_values_overrule_the_label(tmp_path, unit, label):
    result = extracted(write_run(tmp_path / "a.nc", SERIES, unit=unit, label=label))
    np.testing.assert_array_equal(sst(result), SERIES)
    assert checks(result) == ["unit_mislabelled"]
    assert "a.nc" in result.notes[0].message


def test_files_that_mix_units(tmp_path):
    early = write_run(tmp_path / "a.nc", SERIES[:12], unit="K")
    late = write_run(tmp_path / "b.nc", SERIES[12:], start=(2016, 1), label="K")
    result = extracted(early, late)
    np.testing.assert_array_equal(sst(result), SERIES)
    assert result.cells["unit"].item() == "K, °C"


@pytest.mark.parametrize(
    ("steps", "cause"), [(slice(12, None), "in K, and others in °C"), (3, "2015-04 is 298")]
)
def test_one_file_that_mixes_units_is_refused(tmp_path, steps, cause):
    series = SERIES.copy()
    series[steps] += 273.15
    with pytest.raises(InputError, match=cause):
        extracted(write_run(tmp_path / "a.nc", series))


@pytest.mark.parametrize("unit", ["K", "degC"])
def test_a_sea_that_freezes_keeps_its_zeros(tmp_path, unit):
    series = [2, 0, -1.8, 0.5, 1]
    result = extracted(write_run(tmp_path / "a.nc", series, unit=unit, grid="point"))
    np.testing.assert_array_equal(sst(result), series)


def test_a_series_that_never_changes_is_warned_of(tmp_path):
    result = extracted(write_run(tmp_path / "a.nc", SERIES, land=15))
    assert checks(result) == ["constant_temperature"]


@pytest.mark.parametrize(
    ("series", "cause"), [(SERIES * np.nan, "every temperature"), (SERIES + 500, "not a sea's")]
)
def test_a_file_with_no_sea(tmp_path, series, cause):
    with pytest.raises(InputError, match=cause):
        extracted(write_run(tmp_path / "a.nc", series))
