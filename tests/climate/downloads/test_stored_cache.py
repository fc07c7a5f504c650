"""A cache with the folders and records of version 0.1.0 serves with no server."""

import io
import json

from coralcast.climate.erddap import fetch_coraltemp
from coralcast.climate.esgf import fetch_cmip
from coralcast.study.climate import CmipDownload, CoralTempDownload, Site
from tests.climate.downloads.archive import serving


def record(path, **content):
    path.write_text(json.dumps({"format_version": 1, **content}))


def stored(folder, name):
    (folder / name).parent.mkdir(parents=True)
    return {"path": name, "size": (folder / name).write_text("data")}


def test_cmip(folder):
    file = stored(folder, "cmip5/CESM1_BGC_/rcp85/r1i1p1/v2/tos_Omon_200601-210012.nc")
    own = folder / "cmip5/CESM1_BGC_/rcp85"
    note = {"check": "short_run", "message": "It is short.", "severity": "warning"}
    record(own / "default.json", members=["r1i1p1"], notes=[])
    record(own / "r1i1p1/run.json", dataset="a.v2", files=[file], notes=[note])
    with serving() as archive:
        keys = {"models": "CESM1(BGC)", "experiments": "rcp85", "servers": archive.solr}
        settings = CmipDownload(project="CMIP5", **keys)
        fetched = fetch_cmip(settings, "CESM1(BGC)", "rcp85", folder, io.StringIO())
    assert (fetched.files, fetched.notes[0].check) == ((file["path"],), "short_run")
    assert archive.requests == []


def test_coraltemp(folder):
    own = "coraltemp/lat-16.82000_lon-149.83000"
    file = stored(folder, f"{own}/CRW_SST_-16.825_-149.825_1985-04-01_1985-12-31.csv")
    year = {"first_day": "1985-04-01", "last_day": "1985-12-31", "file": file}
    record(
        folder / own / "site.json",
        pixel={"latitude": -16.825, "longitude": -149.825, "moved": False},
        series=[{"first_year": 1985, "last_year": None, "years": [year]}],
    )
    with serving() as archive:
        site = Site(latitude=-16.82, longitude=210.17)
        settings = CoralTempDownload(servers=archive.erddap)
        assert fetch_coraltemp(settings, site, folder, io.StringIO()).files == (file["path"],)
    assert archive.requests == []
