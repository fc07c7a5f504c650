"""The patches and TagLab layouts, worked by hand."""

import pytest

import coralcast
from tests.census.findings import steps
from tests.support import census_of

PATCHES = "patch,date,size,previous,next\n"
MATCHES = "Genet,Blob1,Blob2,Area1,Area2,Class,Action,Split\\Fuse\n"


def of_patches(tmp_path, rows, **settings):
    return census_of(tmp_path, PATCHES + rows, {"layout": "patches", **settings})


def test_a_fusion_shares_its_area_by_size_and_creates_none(tmp_path):
    census = of_patches(tmp_path, 'a,2015,10,,c\nb,2015,30,,c\nc,2016,60,"a, b",')
    assert steps(census) == [("survived", 10, 15), ("survived", 30, 45)]
    assert census.summary[["survived", "died", "fusions"]].iloc[0].tolist() == [2, 0, 1]


def test_a_link_in_either_direction_is_enough(tmp_path):
    expected = [("piece", 10, 3), ("piece", 10, 4), ("split", 10, 7)]
    assert steps(of_patches(tmp_path, "a,2015,10,,b;c\nb,2016,3,,\nc,2016,4,,")) == expected
    assert steps(of_patches(tmp_path, "a,2015,10,,\nb,2016,3,a,\nc,2016,4,a,")) == expected


def test_a_patch_with_no_link_is_not_dead_unless_the_study_says_so(tmp_path):
    rows = "a,2015,10,,\nb,2015,5,,-99\nc,2016,1,-99,"
    assert steps(of_patches(tmp_path, rows)) == [
        ("died", 5, 0),
        ("recruit", 0, 1),
        ("unknown", 10, 0),
    ]
    assert of_patches(tmp_path, rows, absent="dead").summary["died"].item() == 2


def test_links_that_disagree_are_refused_and_an_unknown_parent_makes_no_recruit(tmp_path):
    with pytest.raises(coralcast.InputError, match=r"line 2: patch b, in .*line 3, is linked"):
        of_patches(tmp_path, "a,2015,10,,-99\nb,2016,3,a,")
    census = of_patches(tmp_path, "a,2015,10,,b\nb,2016,9,a,\nc,2016,3,z,", newcomers="recruit")
    assert steps(census) == [("survived", 10, 9), ("tagged", 0, 3)]
    assert census.issues[["line", "check"]].to_numpy().tolist() == [[4, "unknown_parent"]]


def test_taglab_counts_a_parent_once_and_takes_its_dates_from_the_path(tmp_path):
    (tmp_path / "North_2015_2017.csv").write_text(
        MATCHES + "1,1,1,100,40,Porites,shrink,split\n1,1,2,100,30,Porites,shrink,split\n"
        "2,2,3,10,80,Porites,grow,fuse\n2,3,3,30,80,Porites,grow,fuse\n"
        "3,4,-1,7,0,Porites,dead,none\n4,-1,4,0,2,Porites,born,none\n"
    )
    files = str(tmp_path / "{site}_{date}_{date_next}.csv")
    census = coralcast.read_census(
        coralcast.load_study({"census": {"files": files, "layout": "taglab"}})
    )
    assert steps(census) == [
        *[("died", 7, 0), ("piece", 100, 30), ("piece", 100, 40), ("recruit", 0, 2)],
        *[("split", 100, 70), ("survived", 10, 20), ("survived", 30, 60)],
    ]
    assert set(zip(census.transitions["site"], census.transitions["years"], strict=True)) == {
        ("North", 2)
    }
    assert census.visits["colonies"].tolist() == [4, 4]
    assert "born_as_recruits" in set(census.issues["check"])
