"""Sorting a census by its columns."""

import pandas as pd
import pytest

import coralcast
from tests.levels import at_site, census_by_site
from tests.support import census_of

LONG = """
    colony,site,Zone,date,size
    a,N,flat,2020,10
    a,N,,2021,12
    b,N,slope,2020,20
    b,N,slope,2021,22
    c,N,slope,2021,2
"""


def test_every_table_gains_the_columns_and_a_colony_keeps_its_level(tmp_path):
    census = census_of(tmp_path, LONG, {"newcomers": "recruit"}, by=["zone"])
    assert census.summary[["zone", "survived", "recruits"]].to_numpy().tolist() == [
        ["flat", 1, 0],
        ["slope", 1, 1],
    ]
    assert census.visits.groupby("zone")["colonies"].agg(list).tolist() == [[1, 1], [1, 2]]
    assert all("zone" in table for table in (census.transitions, census.issues, census.left_out))


def test_levels_are_in_their_natural_order(tmp_path):
    census = census_by_site(tmp_path, *(at_site(name) for name in ("R10", "r2", "R1")))
    assert census.levels("Alpha") == [{"site": name} for name in ("R1", "r2", "R10")]


def test_names_that_differ_in_punctuation_share_no_file(tmp_path):
    parts = at_site("b c", taxon="a"), at_site("c", taxon="a b"), at_site("b/c", taxon="a")
    assert len({name.slug for name in census_by_site(tmp_path, *parts).populations}) == 3


def test_new_rows_change_only_their_population_and_those_that_borrow(tmp_path):
    parts = [at_site("A", 1), at_site("B", 2), at_site("Thin", 3, colonies=5, recruits=0)]
    parts += [at_site("A", 4, taxon="Beta"), at_site("Thin", 5, colonies=5, taxon="Beta")]
    before = census_by_site(tmp_path, *parts).populations
    after = census_by_site(tmp_path, at_site("A", 9, year=2017), *parts).populations
    changed = [
        name for name in after if not after[name].transitions.equals(before[name].transitions)
    ]
    assert list(map(str, changed)) == ["Alpha at site A", "Alpha at site Thin"]


def test_a_starting_survey_goes_by_level(tmp_path):
    (tmp_path / "sizes.csv").write_text("site,size\na,5\nB,7\nB,9\n")
    start = {"start": {"file": str(tmp_path / "sizes.csv"), "year": 2025}}
    census = census_by_site(tmp_path, at_site("A"), at_site("B"), projection=start)
    assert [each.start.area_cm2 for each in census.populations.values()] == [(5,), (7, 9)]


def test_a_colony_that_changes_level_is_named(tmp_path):
    rows = LONG.replace("a,N,,2021,12", "a,N,slope,2021,12\na,N,slope,2022,13")
    issues = census_of(tmp_path, rows, {"newcomers": "tagged"}, by=["Zone"]).issues
    assert issues.loc[issues["check"] == "level_changes", "line"].tolist() == [3]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"by": ["depth"]}, "depth"),
        ({"by": ["colony"]}, "cannot go by tag"),
        ({"by": ["site", "Site"]}, "twice"),
        ({"by": ["year"]}, "lambda_by_interval"),
        ({"by": ["plot"]}, r"by: \[site, plot\]"),
        ({"by": ["Shade"]}, "line 2.*the Shade is missing"),
        ({"reference": {"site": "Nort"}}, "Did you mean 'North'"),
        ({"reference": {"plot": "1"}}, "not under `by`"),
    ],
)
def test_what_cannot_be_sorted_is_refused(tmp_path, keys, message):
    rows = pd.concat([at_site("North"), at_site("South").assign(Shade="yes")]).assign(plot=1)
    with pytest.raises(coralcast.InputError, match=message):
        census_by_site(tmp_path, rows, **keys)


def test_one_depth_in_two_spellings_is_one_level(tmp_path):
    rows = at_site("A").assign(depth=["5", "5.0", "10.0"] * 30)
    assert census_by_site(tmp_path, rows, by=["depth"]).summary["depth"].tolist() == ["5", "10.0"]


def test_levels_that_were_not_revisited_are_named(tmp_path):
    rows = [f"{tag}{n},{tag},2020,10" for tag in "ab" for n in range(3)]
    rows += ["a0,a,2021,11", "c0,c,2021,5"]
    text = "\n".join(["colony,Reef,date,size", *rows])
    census = census_of(tmp_path, text, {"absent": "dead", "newcomers": "tagged"}, by=["Reef"])
    (message,) = census.issues.loc[census.issues["check"] == "level_not_revisited", "message"]
    assert "Reef b has a row at the visit of 2021, and 3 count as dead" in message
    once = census_of(tmp_path, LONG + "z,S,flat,2021,9", {"newcomers": "tagged"}, by=["site"])
    assert "S" in set(once.visits["site"])
    assert "level_without_interval" in set(once.issues["check"])
