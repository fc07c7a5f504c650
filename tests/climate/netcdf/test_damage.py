import gzip

import netCDF4
import numpy as np
import pytest

from coralcast.climate.cmip import identify
from coralcast.errors import InputError
from coralcast.io.netcdf import _promised_bytes
from coralcast.io.sources import is_netcdf
from tests.climate.netcdf.writing import extracted, seasons, source, write_run

CLASSIC = ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA")
FORMATS = (*CLASSIC, "NETCDF4_CLASSIC", "NETCDF4")


@pytest.mark.parametrize("form", FORMATS)
def test_a_file_is_read_whole_and_refused_wherever_it_is_cut(tmp_path, form):
    path = write_run(tmp_path / "whole.dat", seasons(24), format=form)
    assert is_netcdf(source(path))
    assert extracted(path).temperatures["sst"].tolist() == seasons(24).tolist()
    content, cut = path.read_bytes(), tmp_path / "cut.nc"
    for size in np.geomspace(4, len(content) - 1, 20).astype(int):
        cut.write_bytes(content[:size])
        with pytest.raises(InputError, match=r"^cut\.nc: .*cut off"):
            identify(source(cut))


@pytest.mark.parametrize("form", CLASSIC)
@pytest.mark.parametrize("record_variables", [0, 1, 2])
def test_the_promised_size_is_the_librarys_but_for_padding(tmp_path, form, record_variables):
    path = tmp_path / "a.nc"
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts({"odd": "abcde", "shorts": np.arange(3, dtype="i2")})
        file.createDimension("time", None)
        file.createDimension("x", 3)
        file.createVariable("fixed", "i1", ("x",))[:] = 1
        for name in "ab"[:record_variables]:
            file.createVariable(name, "i2", ("time", "x"))[:] = np.ones((7, 3))
    size = path.stat().st_size
    with path.open("rb") as file:
        assert 0 <= size - _promised_bytes(file, size) < 4


@pytest.mark.parametrize("storage", [{"format": CLASSIC[0]}, {"zlib": True}, {}])
def test_a_download_that_reserved_its_space_and_stopped(tmp_path, storage):
    path = write_run(tmp_path / "a.nc", seasons(600), **storage)
    content = path.read_bytes()
    path.write_bytes(content[: len(content) * 3 // 4].ljust(len(content), b"\0"))
    with pytest.raises(InputError, match=r"^a\.nc: .*damaged"):
        extracted(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n<!DOCTYPE html><title>404</title>", "web page"),
        (gzip.compress(b"CDF\x01", mtime=0), "Unpack"),
        (b"date,sst\n", "not NetCDF"),
    ],
)
def test_other_things_named_as_netcdf(tmp_path, content, cause):
    (path := tmp_path / "a.NC").write_bytes(content)
    assert is_netcdf(source(path))
    with pytest.raises(InputError, match=cause):
        identify(source(path))


def test_a_table_is_not_netcdf(tmp_path):
    (path := tmp_path / "a.csv").write_text("CDF,sst\n")
    assert not is_netcdf(source(path))


def test_a_file_that_is_gone(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        identify(source(tmp_path / "a.nc"))
