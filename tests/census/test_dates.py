"""Dates that would distort an interval are placed, named or refused."""

import pytest

import coralcast
from tests.census.findings import found, lengths, refused
from tests.support import census_of

TRANSITIONS = {"layout": "transitions"}
SEPTEMBER = {
    "long": ("colony,date,size\na,2018,1\na,2019-09-15,2", {}),
    "wide": (
        "colony,A,B,Day\na,1,2,2019-09-15",
        {"layout": "wide", "visits": {2018: "A", 2019: {"size": "B", "date": "Day"}}},
    ),
    "transitions": ("colony,date,date_next,size,size_next\na,2018,2019-09-15,1,2", TRANSITIONS),
    "patches": ("patch,date,size,next\na,2018,1,b\nb,2019-09-15,2,", {"layout": "patches"}),
    "taglab": (
        "Genet,Blob1,Blob2,Area1,Area2,date,date_next\na,1,1,1,2,2018,2019-09-15",
        {"layout": "taglab"},
    ),
}


@pytest.mark.parametrize("layout", SEPTEMBER)
def test_a_bare_year_takes_the_season_of_its_site(tmp_path, layout):
    census = census_of(tmp_path, *SEPTEMBER[layout])
    assert lengths(census) == [1]
    assert found(census, "bare_year") == [(2, "a")]


def test_an_end_that_is_not_dated_moves_with_its_start(tmp_path):
    rows = "colony,date,size,size_next\na,2018,1,2\na,2019-09-15,2,3"
    assert lengths(census_of(tmp_path, rows, TRANSITIONS)) == [1, 1]


def test_another_site_and_a_true_new_year_are_left_alone(tmp_path):
    rows = "site,colony,date,size\nN,a,2018,1\nN,a,2019,2\nS,a,2018-01-01,1\nS,a,2018-07-02,2"
    census = census_of(tmp_path, rows)
    assert lengths(census) == [1, pytest.approx(182 / 365, abs=0.002)]
    assert found(census, "bare_year") == []


def test_a_bare_year_between_two_seasons_is_refused(tmp_path):
    rows = "colony,date,size,fate\na,2019-03-01,1,\na,2019-09-01,2,\na,2020,,dead"
    assert refused(tmp_path, rows) == [(4, "bare_year")]


def dated(layout, *starts):
    """Twelve colonies from 2019 to 2020, of which the first few have other starts."""
    years = [*starts, *[2019] * (12 - len(starts))]
    header, row = {
        "long": ("colony,date,size", "c{n},{year},5\nc{n},2020,6"),
        "patches": ("colony,patch,date,size,next", "c{n},a{n},{year},5,b{n}\nc{n},b{n},2020,6,"),
        "transitions": ("colony,date,date_next,size,size_next", "c{n},{year},2020,5,6"),
        "taglab": ("Genet,Blob1,Blob2,Area1,Area2,date,date_next", "c{n},{n},{n},5,6,{year},2020"),
    }[layout]
    rows = [header, *(row.format(n=n, year=year) for n, year in enumerate(years))]
    return "\n".join(rows), {"layout": layout, "newcomers": "recruit"}


@pytest.mark.parametrize("layout", ["long", "patches", "transitions", "taglab"])
def test_a_date_before_the_first_visit_is_named(tmp_path, layout):
    census = census_of(tmp_path, *dated(layout, 2009))
    assert found(census, "sparse_visit") == found(census, "long_interval") == [(2, "c0")]
    census = census_of(tmp_path, *dated(layout, 2009, 2016))
    assert [colony for _, colony in found(census, "sparse_visit")] == ["c0", "c1"]


def test_a_gap_that_all_share_is_doubted_only_if_absurd(tmp_path):
    for year, count in ((2009, 0), (1919, 12)):
        census = census_of(tmp_path, *dated("long", *[year] * 12))
        assert len(found(census, "long_interval")) == count


def test_marked_recruits_do_not_make_the_first_visit_sparse(tmp_path):
    rows = "colony,date,size,fate\na,2019,5,\na,2020,6,\n"
    rows += "\n".join(f"r{n},2020,1,recruit" for n in range(20))
    assert found(census_of(tmp_path, rows), "sparse_visit") == []


def test_a_date_outside_its_visit_is_named(tmp_path):
    rows = "colony,A,B,Day\na,1,2,2020-12-30\nb,1,2,2021-01-02"
    visits = {"2019-12-30": "A", 2020: {"size": "B", "date": "Day"}}
    census = census_of(tmp_path, rows, {"layout": "wide", "visits": visits})
    assert found(census, "date_outside_visit") == [(3, "b")]


def test_one_newcomer_is_spoken_of_as_one(tmp_path):
    with pytest.raises(coralcast.InputError, match=r"1 colony appears .*, of 3 cm², "):
        census_of(tmp_path, "colony,date,size\na,2019,1\na,2020,2\nb,2020,3")
