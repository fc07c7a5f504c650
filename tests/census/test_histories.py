"""A colony's rows are compared in the layouts that link them as they stand."""

import pytest

from tests.census.findings import found, refused, steps
from tests.support import census_of

INTERVALS = "colony,date,date_next,size,size_next\n"
MATCHES = "Genet,Blob1,Blob2,Area1,Area2,Action,date\n"
PATCHES = "colony,patch,date,size,previous,next\n"
TRANSITIONS = {"layout": "transitions"}


@pytest.mark.parametrize(
    ("pairs", "total", "warned"),
    [
        (["100,30", "100,40"], (100, 70), [3]),
        (["100,30", "50,60", "100,40"], (150, 130), [4]),
        (["10,80", "30,80"], (40, 80), [3]),
        (["10,12", "30,33"], (40, 45), []),
    ],
)
def test_a_patch_on_several_summed_rows_counts_once(tmp_path, pairs, total, warned):
    rows = INTERVALS + "\n".join(f"a,2019,2020,{pair}" for pair in pairs)
    census = census_of(tmp_path, rows, TRANSITIONS | {"repeats": "sum"})
    assert steps(census) == [("survived", *total)]
    assert found(census, "repeated_row") == [(line, "a") for line in warned]


@pytest.mark.parametrize(
    "dates",
    [
        ("2019,2021", "2020,2021"),
        ("2019,2020", "2019,2021"),
        ("2019-03-01,2020-03-01", "2019-03-02,2020-03-01"),
    ],
)
def test_intervals_that_overlap_are_refused(tmp_path, dates):
    rows = INTERVALS + "\n".join(f"a,{each},5,6" for each in dates)
    settings = TRANSITIONS | {"repeats": "mean"}
    assert refused(tmp_path, rows, settings) == [(3, "intervals_overlap")]


def test_a_visit_that_comes_a_little_early_is_no_overlap(tmp_path):
    rows = "colony,date,size,size_next\na,2019-09-15,5,6.04\na,2020-08-20,6,7"
    assert census_of(tmp_path, rows, TRANSITIONS).issues.empty


@pytest.mark.parametrize(
    ("layout", "rows"),
    [
        ("transitions", INTERVALS + "a,2019,2020,50,60\na,2020,2021,600,650"),
        ("taglab", MATCHES + "a,1,2,50,60,grow,2019\na,2,3,600,650,grow,2020"),
    ],
)
def test_two_sizes_for_one_visit_are_named(tmp_path, layout, rows):
    assert found(census_of(tmp_path, rows, {"layout": layout}), "sizes_disagree") == [(3, "a")]


@pytest.mark.parametrize(
    ("layout", "rows"),
    [
        ("patches", PATCHES + "a,1,2019,30,,-99\na,2,2021,32,-99,\nb,3,2020,1,-99,-99"),
        ("patches", PATCHES + "a,1,2019,30,,-99\na,2,2020,32,-99,"),
        ("taglab", MATCHES + "a,1,-1,30,0,dead,2019\na,-1,1,0,32,born,2020"),
        ("taglab", MATCHES + "a,1,-1,30,0,dead,2019\na,5,6,31,32,grow,2020"),
    ],
)
def test_a_dead_colony_that_returns_is_named(tmp_path, layout, rows):
    census = census_of(tmp_path, rows, {"layout": layout})
    assert found(census, "dead_colony_returns") == [(3, "a")]


def test_a_colony_that_loses_one_patch_is_not_dead_and_a_new_patch_of_it_is_doubted(tmp_path):
    rows = PATCHES + "a,1,2019,9,,-99\na,2,2019,8,,3\na,3,2020,7,2,4\na,4,2021,6,3,\n"
    census = census_of(tmp_path, rows + "a,5,2021,1,-99,", {"layout": "patches"})
    assert found(census, "dead_colony_returns") == []
    assert found(census, "recruit_seen_before") == [(6, "a")]


def test_an_unmatched_blob_with_no_action_is_only_absent(tmp_path):
    rows = MATCHES + "a,1,-1,30,0,,2019"
    census = census_of(tmp_path, rows, {"layout": "taglab"})
    assert (steps(census), found(census, "no_action")) == ([("unknown", 30, 0)], [(2, "a")])
    census = census_of(tmp_path, rows, {"layout": "taglab", "absent": "dead"})
    assert (steps(census), found(census, "no_action")) == ([("died", 30, 0)], [])


def test_colonies_may_all_be_missed_twice_and_never_found(tmp_path):
    pairs = (f"{tag},2019,5,,lost\n{tag},2020,,,lost" for tag in "abcd")
    rows = "\n".join(["colony,date,size,size_next,fate", *pairs])
    assert steps(census_of(tmp_path, rows, TRANSITIONS)) == [("unknown", 5, 0)] * 4
