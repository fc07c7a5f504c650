import subprocess
import sys
from dataclasses import replace

import pytest

from coralcast.climate.cmip import RunFile, identify, spelled_alike
from coralcast.errors import InputError
from coralcast.study.section import FileEntry
from tests.climate.netcdf.writing import checks, editing, extracted, seasons, source, write_run

SILENT = {"model": None, "scenario": None, "member": None}
CMIP5_NAME = "tos_Omon_{}_rcp85_r2i1p3_200601-210012.nc"


def names(path, **values):
    run = identify(source(path, **values))
    return run.model, run.scenario, run.member


def cmip5(path, model):
    with editing(write_run(path, seasons(2), **SILENT)) as file:
        file.setncatts({"model_id": model, "experiment_id": "rcp85", "realization": 2})
        file.setncatts({"initialization_method": 1, "physics_version": 3})
    return path


def test_cmip6_attributes(tmp_path):
    path = write_run(tmp_path / "a.nc", seasons(2))
    expected = RunFile(str(path), "a.nc", "Reef-1", "ssp585", "r1i1p1f1", "tos")
    assert identify(source(path)) == expected


def test_a_cmip6_name_with_a_users_additions(tmp_path):
    path = tmp_path / "reef_tos_Oday_CanESM5_ssp126_r10i1p2f1_gn_20150101-20201231_cut.nc"
    assert names(write_run(path, seasons(2), **SILENT)) == ("CanESM5", "ssp126", "r10i1p2f1")


@pytest.mark.parametrize(
    ("inside", "named"),
    [("ACCESS1.0", "ACCESS1-0"), ("CESM1(BGC)", "CESM1-BGC"), ("BCC-CSM1.1(m)", "bcc-csm1-1-m")],
)
def test_a_model_has_one_name_with_attributes_or_without(tmp_path, inside, named):
    path = tmp_path / CMIP5_NAME.format(named)
    assert names(cmip5(path, inside)) == (named, "rcp85", "r2i1p3")
    assert names(write_run(path, seasons(2), **SILENT)) == (named, "rcp85", "r2i1p3")
    renamed = cmip5(tmp_path / "renamed.nc", inside)
    assert names(renamed)[0].casefold() == named.casefold()
    files = [identify(source(each)) for each in (path, renamed)]
    assert len({file.model for file in spelled_alike(files) + spelled_alike(files[::-1])}) == 1


def test_a_contradiction_is_refused_until_the_study_settles_it(tmp_path):
    path = cmip5(tmp_path / CMIP5_NAME.format("ACCESS1-3"), "ACCESS1.0")
    with pytest.raises(InputError, match=r"'ACCESS1-3' in the file's name, but 'ACCESS1-0' in"):
        names(path)
    assert names(path, model="Mine") == ("Mine", "rcp85", "r2i1p3")
    assert checks(extracted(path, model="Mine")) == ["run_renamed"]


def test_silence_shows_what_to_write(tmp_path):
    path = write_run(tmp_path / "a.nc", seasons(2), **SILENT)
    with pytest.raises(InputError, match=r"\{path: a.nc, set: \{model: …, scenario: …\}\}"):
        names(path)
    assert names(path, model="m", scenario="s") == ("m", "s", "")


def test_air_is_read_only_on_request(tmp_path):
    path = write_run(tmp_path / "a.nc", seasons(3), variable="tas", unit="K", land=220)
    with pytest.raises(InputError, match=r"columns: \{sst: tas\}"):
        names(path)
    result = extracted(path, columns={"sst": "tas"})
    assert "air_temperature" in checks(result)
    assert result.temperatures["sst"].tolist() == [-53.15] * 3


def test_finding_the_variable(tmp_path):
    path = write_run(tmp_path / "a.nc", seasons(2), variable="temp")
    with pytest.raises(InputError, match=r"no variable is marked.*temp"):
        names(path)
    with pytest.raises(InputError, match="Did you mean 'temp'"):
        identify(source(path, {"sst": "tmp"}))
    with editing(path) as file:
        file["temp"].standard_name = "sea_surface_temperature"
    assert identify(source(path)).variable == "temp"
    with editing(path) as file:
        file.createVariable("SST", "f4", ("time",))
    with pytest.raises(InputError, match=r"several variables.*temp, SST"):
        names(path)
    with editing(path) as file:
        file.variable_id = "temp"
    assert identify(source(path)).variable == "temp"


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"values": {"year": "2000"}}, "'year'"),
        ({"columns": {"date": "time"}}, "'date'"),
        ({"entry": FileEntry(path="a.nc", sheet="x")}, "`sheet`"),
        ({"entry": FileEntry(path="a.nc", drop={"a": "b"})}, "`drop`"),
        ({"entry": FileEntry(path="a.nc", keep={"a": "b"})}, "`keep`"),
    ],
)
def test_settings_for_tables_are_refused(tmp_path, change, named):
    with pytest.raises(InputError, match=named):
        identify(replace(source(write_run(tmp_path / "a.nc", seasons(2))), **change))


@pytest.mark.slow
def test_planning_does_not_wait_for_heavy_imports():
    modules = "sys, coralcast.steps.plan, coralcast.climate.from_study"
    code = f"import {modules}; assert not {{'netCDF4', 'xarray', 'pooch'}} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
