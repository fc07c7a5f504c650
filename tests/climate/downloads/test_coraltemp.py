"""CoralTemp through griddap."""

import io
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, timedelta

import pytest

import coralcast
from coralcast.climate.erddap import cached_coraltemp, fetch_coraltemp
from coralcast.errors import InputError
from coralcast.study.climate import CoralTempDownload, Site
from tests.climate.downloads import replies
from tests.climate.downloads.archive import Ocean, serving
from tests.climate.downloads.runs import warnings

SITE = Site(latitude=-30.325, longitude=153.125)
# A request for one pixel's days: the site's row is (89.975 + 30.325) / 0.05.
SERIES = "[2406:1:2406]"


def days(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    return {first + timedelta(n): 20 + n % 700 / 100 for n in range((last - first).days + 1)}


@pytest.fixture
def archive():
    with serving(ocean=Ocean(days("1985-04-01", "1987-06-15"))) as archive:
        yield archive


def fetch(archive, folder, site=SITE, **keys):
    settings = CoralTempDownload(**archive.coraltemp_settings(**keys))
    return fetch_coraltemp(settings, site, folder, io.StringIO())


def refusal(*arguments, **keys):
    with pytest.raises(InputError) as caught:
        fetch(*arguments, **keys)
    assert caught.value.place == "climate.download.coraltemp"
    return str(caught.value)


def rows(folder, fetched):
    found = []
    for name in fetched.files:
        header, units, *lines = (folder / name).read_text().splitlines()
        assert header == "time,latitude,longitude,CRW_SST"
        assert units == "UTC,degrees_north,degrees_east,Celsius"
        found += lines
    return found


def at_site(sst):
    return [f"{day}T12:00:00Z,-30.325,153.125,{value}" for day, value in sst.items()]


def pixels(folder, fetched):
    return {tuple(row.split(",")[1:3]) for row in rows(folder, fetched)}


def test_every_day_comes_once_in_requests_of_nine_years(archive, folder):
    sst = archive.ocean.sst = days("1985-04-01", "1995-06-15")
    # Asked for by date, each missing day would bring a neighbour from another request.
    del sst[date(1993, 12, 31)], sst[date(1994, 1, 1)]
    fetched = fetch(archive, folder, servers=archive.erddap.replace("/erddap", "/moved/erddap"))
    assert rows(folder, fetched) == at_site(sst)
    assert warnings(fetched) == {}
    spans = [re.search(r"\[(\d+):1:(\d+)", each).groups() for each in archive.asked(SERIES)[::2]]
    years = [tuple(list(sst)[int(end)].year for end in span) for span in spans]
    assert years == [(1985, 1993), (1994, 1995)]


def test_the_series_is_frozen_until_a_later_year_is_named(archive, folder):
    first = fetch(archive, folder)
    sst = archive.ocean.sst = days("1985-04-01", "1989-02-01")
    archive.requests.clear()
    assert fetch(archive, folder, servers=f"{archive.address}/elsewhere") == first
    narrow = fetch(archive, folder, first_year=1986, last_year=1986)
    assert rows(folder, narrow) == [row for row in at_site(sst) if row.startswith("1986")]
    assert archive.requests == []

    assert rows(folder, fetch(archive, folder, last_year=1988)) == at_site(sst)[:-32]
    # 1985 had 275 days on the server and 1986 had 365, and neither is fetched again.
    assert "[640:1:" in archive.asked(SERIES)[0]
    assert fetch(archive, folder) == first
    (folder / first.files[-1]).write_text("time\n")
    assert rows(folder, fetch(archive, folder)) == at_site(days("1985-04-01", "1987-06-15"))


def test_years_that_the_server_lacks_are_told(archive, folder):
    fetched = fetch(archive, folder, last_year=1990)
    assert "only 1985-04-01 to 1987-06-15" in warnings(fetched)["years_not_available"]
    assert "from 1985-04-01 to 1987-06-15" in refusal(archive, folder, first_year=1995)
    archive.requests.clear()
    assert fetch(archive, folder, last_year=1990) == fetched
    assert archive.requests == []


def test_a_download_goes_on_from_its_last_request(archive, folder):
    archive.fail(SERIES, replies.status(500), times=3, after=2)
    assert "answered 500" in refusal(archive, folder, years_per_request=1)
    assert cached_coraltemp(CoralTempDownload(**archive.coraltemp_settings()), SITE, folder) is None
    archive.requests.clear()
    assert rows(folder, fetch(archive, folder, years_per_request=1)) == at_site(archive.ocean.sst)
    assert len(archive.asked("CRW_SST")) == 1


def test_a_site_on_land_moves_and_says_so_offline_too(folder):
    with serving(ocean=Ocean(days("1985-01-01", "1985-01-09"), lambda _, e: e < 153.2)) as archive:
        fetched = fetch(archive, folder)
    assert pixels(folder, fetched) == {("-30.325", "153.225")}
    # 0.1° × 111.195 km × cos 30.325°
    assert "9.6 km" in warnings(fetched)["site_on_land"]
    assert fetch(archive, folder) == fetched
    assert "no sea pixel within 9 km" in refusal(archive, folder, max_distance_km=9)


def test_a_site_far_inland_is_refused(archive, folder):
    archive.ocean.is_land = lambda _, east: east < 153.4
    assert "no sea pixel within 25 km of 30.325° S" in refusal(archive, folder)
    assert "28.8 km" in warnings(fetch(archive, folder, max_distance_km=30))["site_on_land"]


def test_a_missing_day_is_not_land_nor_is_the_edge_of_a_sea_pixel(archive, folder):
    archive.ocean.sst[date(1985, 4, 1)] = float("nan")
    archive.ocean.is_land = lambda _, east: east < 153.15
    fetched = fetch(archive, folder, Site(latitude=-30.325, longitude=153.15))
    assert pixels(folder, fetched) == {("-30.325", "153.175")}
    assert warnings(fetched) == {}


@pytest.mark.parametrize(
    ("western_edge", "longitude", "is_land", "pixel"),
    [
        (-180, 210.17, lambda _, east: False, "-149.825"),
        (0, -149.83, lambda _, east: False, "210.175"),
        (-180, 179.99, lambda _, east: east > 0, "-179.975"),
        (-180, 180, lambda _, east: east < 0, "179.975"),
        (0, 0.01, lambda _, east: east > 0, "359.975"),
    ],
)
def test_longitudes_and_the_date_line(archive, folder, western_edge, longitude, is_land, pixel):
    archive.ocean = Ocean(days("1985-01-01", "1985-01-02"), is_land, western_edge)
    fetched = fetch(archive, folder, Site(latitude=-16.82, longitude=longitude))
    assert pixels(folder, fetched) == {("-16.825", pixel)}


@pytest.mark.parametrize(
    ("fault", "told"),
    [(replies.status(503), "answered 503"), (replies.dropped, "dropped the connection")],
)
def test_a_failed_request_is_retried(archive, folder, waits, fault, told):
    archive.fail(SERIES, fault, times=5)
    assert told in refusal(archive, folder, retries=3, backoff_seconds=2)
    assert waits == [2, 4]
    assert rows(folder, fetch(archive, folder)) == at_site(archive.ocean.sst)


@pytest.mark.parametrize(
    ("request_with", "fault", "told"),
    [
        (SERIES, replies.web_page(), "a web page"),
        (SERIES, replies.cut_after(500), "cut its answer off"),
        (SERIES, replies.cut_after(-2, states_length=False), "cut its answer off"),
        (SERIES, replies.last_line_lost, "805 rows where 806 were due"),
        (SERIES, lambda r: replace(r, body=r.body.replace(b".125", b".175")), "another day or"),
        ("?time", replies.last_line_lost, "cut its answer off"),
    ],
)
def test_a_wrong_answer_is_never_cached(archive, folder, request_with, fault, told):
    archive.fail(request_with, fault)
    assert told in refusal(archive, folder)
    assert list(folder.rglob("*.csv*")) == []


def test_retry_after_is_honoured_within_reason(archive, folder, waits):
    for retry_after in ("7", "7200"):
        archive.fail("?latitude", replies.status(429, retry_after=retry_after))
    assert "left for 120 minutes" in refusal(archive, folder, retries=5)
    assert waits == [7]


@pytest.mark.parametrize(
    ("code", "remedy"),
    [(400, "did not understand"), (404, "does not have this data set"), (413, "years_per_request")],
)
def test_a_refusal_is_explained_and_not_retried(archive, folder, code, remedy):
    archive.fail(SERIES, replies.status(code, 'Start="1985" is wrong.'))
    message = refusal(archive, folder)
    assert remedy in message
    assert 'Start="1985" is wrong.' in message
    assert len(archive.asked(SERIES)) == 1


def test_the_next_server_takes_over(archive, folder):
    fetched = fetch(archive, folder, servers=[f"{archive.erddap}_gone", archive.erddap])
    assert rows(folder, fetched) == at_site(archive.ocean.sst)


def lengths(archive):
    spans = (re.search(r"\[(\d+):1:(\d+)", each).groups() for each in archive.asked(SERIES))
    return [int(last) - int(first) + 1 for first, last in spans]


@pytest.mark.parametrize("fault", [replies.status(504), replies.status(502), replies.silent])
def test_a_span_that_takes_too_long_is_halved_and_stays_so(archive, folder, fault, monkeypatch):
    monkeypatch.setattr(replies, "SILENCE_SECONDS", 0.8)
    archive.fail(SERIES, fault)
    archive.fail(SERIES, replies.status(504))
    fetched = fetch(archive, folder, timeout_seconds=0.6)
    assert rows(folder, fetched) == at_site(archive.ocean.sst)
    assert lengths(archive) == [806, 403, 202, 202, 202, 200]


def test_halving_ends_at_a_month_and_keeps_the_finished_years(archive, folder):
    archive.fail(SERIES, replies.status(504))
    archive.fail(SERIES, replies.status(504), times=99, after=1)
    assert "answered 504" in refusal(archive, folder)
    assert lengths(archive) == [806, 403, 403, 202, 101, 51, 26, 26, 26]
    assert [path.name[-14:] for path in folder.rglob("*.csv")] == ["1985-12-31.csv"]


def test_the_variable_is_the_data_sets_own(archive, tmp_path):
    archive.ocean = Ocean(days("1985-01-01", "1986-12-31"))
    download = {"coraltemp": archive.coraltemp_settings()}

    def dhw(variable, units):
        archive.ocean.variable, archive.ocean.units = variable, units
        keys = {"download": download | {"folder": str(tmp_path / variable)}, "mmm": 24}
        study = coralcast.load_study({"climate": {"site": SITE.model_dump(), **keys}})
        return coralcast.read_climate(study).table("observed_dhw")

    usual = dhw("CRW_SST", "Celsius")
    assert len(usual)
    assert dhw("analysed_sst", "degree_C").equals(usual)
    with pytest.raises(InputError, match="It has CRW_SSTANOMALY, chlorophyll by those"):
        dhw("chlorophyll", "mg m-3")


def test_sites_at_once_ask_one_thing_at_a_time(archive, folder):
    busy, overlaps = threading.Lock(), []

    def slowly(reply):
        if not busy.acquire(blocking=False):
            overlaps.append(reply)
            return replies.error_reply(429)
        time.sleep(0.01)
        busy.release()
        return reply

    archive.fail("erddap", slowly, times=999)
    sites = [Site(latitude=-30 + at, longitude=153) for at in range(3)]
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(lambda site: fetch(archive, folder, site), sites))
    assert overlaps == []
