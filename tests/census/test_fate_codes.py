"""Fates in the size column, under other headers, or in a column that is not read."""

import pytest

from tests.census.findings import found, refused, steps
from tests.support import census_of


def one_colony(size, fate="", header="fate"):
    return f"colony,date,size,{header}\na,2019,20,\na,2020,{size},{fate}"


@pytest.mark.parametrize(
    ("cell", "code"), [("999", 999), ("999.0", 999), ("0", 0), ("-", "-"), ("na", "NA")]
)
def test_a_listed_code_is_no_size(tmp_path, cell, code):
    census = census_of(tmp_path, one_colony(cell), {"fates": {"dead": [code]}})
    assert steps(census) == [("died", 20, 0)]


def test_numbered_fates_leave_sizes_alone(tmp_path):
    fates = {"fates": {"alive": [10], "dead": [2]}}
    assert steps(census_of(tmp_path, one_colony(10, 10), fates)) == [("survived", 20, 10)]
    census = census_of(tmp_path, one_colony(2), fates)
    assert (steps(census), found(census, "size_or_code")) == ([("survived", 20, 2)], [(3, "a")])


def test_a_listed_na_is_not_an_empty_cell(tmp_path):
    census = census_of(tmp_path, one_colony("", "NA"), {"fates": {"dead": ["NA"]}})
    assert steps(census) == [("died", 20, 0)]
    rows = "patch,date,size,next\na,2019,1,NA\nb,2019,2,\nc,2020,3,"
    settings = {"layout": "patches", "fates": {"dead": ["NA"]}, "newcomers": "tagged"}
    assert steps(census_of(tmp_path, rows, settings))[::2] == [("died", 1, 0), ("unknown", 2, 0)]


@pytest.mark.parametrize(
    ("size", "fate", "count"), [("dead", "alive", 1), ("alive", "dead", 1), ("missing", "dead", 0)]
)
def test_two_fates_on_one_row(tmp_path, size, fate, count):
    assert (
        found(census_of(tmp_path, one_colony(size, fate)), "fates_disagree") == [(3, "a")] * count
    )


@pytest.mark.parametrize(
    ("header", "fate"), [("Found", "unknown"), ("Present?", "unknown"), ("Alive", "died")]
)
def test_not_found_is_not_dead(tmp_path, header, fate):
    census = census_of(tmp_path, one_colony("", "no", header), {"columns": {"fate": header}})
    assert steps(census) == [(fate, 20, 0)]


def test_answers_that_may_be_reversed_are_not_guessed(tmp_path):
    settings = {"columns": {"fate": "Not found"}}
    assert refused(tmp_path, one_colony("", "yes", "Not found"), settings) == [(3, "unknown_fate")]
    rows = "colony,date,size,fate\na,2019,20,0\na,2020,,1"
    assert (2, "unknown_fate") in refused(tmp_path, rows)
    census = census_of(tmp_path, rows, {"fates": {"alive": [0], "dead": [1]}})
    assert steps(census) == [("died", 20, 0)]


def unmapped(census):
    return census.issues.query("check == 'column_not_mapped'")["message"].tolist()


@pytest.mark.parametrize("header", ["Status", "fate"])
@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        ("patch,date,size,next,{}\na,2019,1,b,alive\nb,2020,1,,dead", {"layout": "patches"}),
        ("colony,A,B,{}\na,1,1,dead", {"layout": "wide", "visits": {2019: "A", 2020: "B"}}),
    ],
)
def test_fates_that_the_layout_does_not_read_are_named(tmp_path, rows, settings, header):
    (message,) = unmapped(census_of(tmp_path, rows.format(header), settings))
    assert f"fates under {header} are not read" in message


@pytest.mark.parametrize(("year", "count"), [(2021, 1), (2018, 0)])
def test_only_the_first_visit_may_lack_the_fates_that_others_have(tmp_path, year, count):
    (tmp_path / "other.csv").write_text(f"colony,date,size,Obs\na,{year},9,D\n")
    messages = unmapped(census_of(tmp_path, one_colony(22), {"files": str(tmp_path / "*.csv")}))
    assert ["other.csv" in each and "Obs" in each for each in messages] == [True] * count
    visits = {2019: {"size": "A", "fate": "F"}, year: "B"}
    census = census_of(tmp_path, "colony,A,B,F\na,1,2,", {"layout": "wide", "visits": visits})
    assert len(unmapped(census)) == count
