"""CoralTemp through griddap."""

import io
import re
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import pytest

from coralcast.downloads.coraltemp import cached_coraltemp, fetch_coraltemp
from coralcast.errors import InputError
from coralcast.study.downloads import CoralTempDownload
from coralcast.study.site import Site
from tests.downloads import replies
from tests.downloads.archive import Ocean, serving
from tests.downloads.runs import warnings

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
    sst = archive.ocean.sst = days("1985-04-01", "2005-06-15")
    # Asked for by date, each missing day would bring a neighbour from another request.
    del sst[date(1993, 12, 31)], sst[date(2003, 1, 1)]
    fetched = fetch(archive, folder, servers=archive.erddap.replace("/erddap", "/moved/erddap"))
    assert rows(folder, fetched) == at_site(sst)
    assert warnings(fetched) == {}
    spans = [re.search(r"\[(\d+):1:(\d+)", each).groups() for each in archive.asked(SERIES)[::2]]
    years = [tuple(list(sst)[int(end)].year for end in span) for span in spans]
    assert years == [(1985, 1993), (1994, 2002), (2003, 2005)]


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
    [
        *((replies.status(code), f"answered {code}") for code in (408, 429, 500, 502)),
        (replies.dropped, "dropped the connection"),
        (replies.web_page(), "a web page"),
        (replies.cut_after(500), "cut its answer off"),
        (replies.cut_after(-2, states_length=False), "cut its answer off"),
        (replies.last_line_lost, "805 rows where 806 were due"),
        (lambda r: replace(r, body=r.body.replace(b"153.125", b"153.175")), "another day or place"),
    ],
)
def test_a_fault_is_retried_and_never_cached(archive, folder, waits, fault, told):
    archive.fail(SERIES, fault, times=5)
    assert told in refusal(archive, folder, retries=3, backoff_seconds=2)
    assert waits == [2, 4, 8]
    assert list(folder.rglob("*.csv*")) == []
    assert rows(folder, fetch(archive, folder)) == at_site(archive.ocean.sst)


def test_a_list_of_days_that_is_cut_off_does_not_shorten_the_series(archive, folder):
    archive.fail("?time", replies.last_line_lost)
    assert rows(folder, fetch(archive, folder)) == at_site(archive.ocean.sst)


def test_retry_after_is_honoured_within_reason(archive, folder, waits):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    for retry_after in ("7", soon, "7200"):
        archive.fail("?latitude", replies.status(429, retry_after=retry_after))
    assert "left for 120 minutes" in refusal(archive, folder, retries=5)
    assert waits == [7, pytest.approx(100, abs=10)]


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
