"""Taxa, tags and sites that differ between a colony's rows, or are words for missing."""

import pytest

from tests.census.findings import found, refused, steps
from tests.support import census_of

LONG = "colony,taxon,date,size,fate\n"
DEATHS = {
    "long": LONG + "a,Porites,2018,1,\na,Porites,2019,2,\na,{},2020,,dead",
    "transitions": "colony,taxon,date,size,size_next,fate\na,Porites,2018,1,2,\na,{},2019,2,,dead",
    "patches": "patch,taxon,date,size,next\na,Porites,2018,1,b\nb,{0},2019,2,c\nc,{0},2020,dead,",
    "taglab": "Blob1,Blob2,Area1,Area2,Class,Action,date\n"
    "1,1,1,2,Porites,grow,2018\n1,-1,2,0,{},dead,2019",
}


def counts(census):
    return census.summary[["group", "survived", "died"]].to_numpy().tolist()


@pytest.mark.parametrize("word", ["NA", "-", ""])
@pytest.mark.parametrize("layout", DEATHS)
def test_a_missing_taxon_does_not_take_a_death_out_of_its_species(tmp_path, layout, word):
    census = census_of(tmp_path, DEATHS[layout].format(word), {"layout": layout})
    assert counts(census) == [["Porites", 1, 1]]


@pytest.mark.parametrize(("layout", "line"), [("long", 4), ("transitions", 3)])
def test_nor_does_what_grew_over_it(tmp_path, layout, line):
    census = census_of(tmp_path, DEATHS[layout].format("Turf"), {"layout": layout})
    assert counts(census) == [["Porites", 1, 1]]
    assert found(census, "taxon_changes") == [(line, "a")]


def test_a_name_beats_na_on_living_rows_and_na_alone_is_a_group(tmp_path):
    rows = LONG + "a,Porites,2018,1,\na,NA,2018,9,\na,NA,2019,2,\nb,NA,2018,1,\nb,NA,2019,2,\n"
    census = census_of(tmp_path, rows + "c,NA,2018,1,\nc,Turf,2019,,dead", {"repeats": "sum"})
    assert counts(census) == [["NA", 1, 1], ["Porites", 1, 0]]


def test_a_tag_used_again_for_another_taxon_keeps_its_own_death(tmp_path):
    rows = "colony,taxon,date,size,size_next,fate\n1,A,2018,1,2,\n1,B,2019,50,,dead"
    census = census_of(tmp_path, rows, {"layout": "transitions"})
    assert counts(census) == [["A", 1, 0], ["B", 0, 1]]


def test_a_death_that_no_row_names_is_pointed_at(tmp_path):
    rows = "taxon,size,size_next,fate\nPorites,1,2,\nNA,2,,dead"
    assert found(census_of(tmp_path, rows, {"layout": "transitions"}), "missing_word") == [(3, "")]


def test_one_colony_may_be_tagged_na(tmp_path):
    census = census_of(tmp_path, "colony,date,size\nNA,2018,1\nNA,2019,2")
    assert steps(census) == [("survived", 1, 2)]
    assert found(census, "missing_word") == [(2, "NA")]


@pytest.mark.parametrize("tag", ["NA", "-"])
@pytest.mark.parametrize("repeats", ["error", "sum", "mean", "drop"])
def test_untagged_colonies_do_not_become_one(tmp_path, tag, repeats):
    rows = f"colony,date,size\na,2018,1\na,2019,2\n{tag},2019,3\n{tag},2019,4"
    settings = {"repeats": repeats, "newcomers": "recruit"}
    assert refused(tmp_path, rows, settings) == [(4, "missing_tag"), (5, "missing_tag")]


@pytest.mark.parametrize("role", ["site", "plot"])
def test_a_missing_place_does_not_make_one_colony_two(tmp_path, role):
    rows = f"{role},colony,date,size\nA,a,2018,1\nA,a,2019,2\nA,b,2018,1\nNA,b,2019,2"
    assert refused(tmp_path, rows, {"tags_unique_within": role}) == [(5, f"missing_{role}")]


def test_a_site_may_be_named_na(tmp_path):
    rows = "site,colony,date,size\nA,a,2018,1\nA,a,2019,2\nNA,a,2018,3\nNA,a,2019,4"
    census = census_of(tmp_path, rows)
    assert steps(census) == [("survived", 1, 2), ("survived", 3, 4)]
    assert found(census, "missing_word") == [(4, "a")]
