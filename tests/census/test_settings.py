"""The census keys that choose rows, join them and read each file in its own way."""

import numpy as np
import pytest

import coralcast
from tests.support import census_of


def sizes(census):
    return census.transitions[["area_cm2", "area_next_cm2"]].fillna(0).to_numpy().tolist()


@pytest.mark.parametrize(
    ("repeats", "expected"), [("sum", [[10, 12]]), ("mean", [[10, 6]]), ("drop", [[10, 0]])]
)
def test_several_rows_for_a_colony(tmp_path, repeats, expected):
    rows = "colony,date,size\na,2015,10\na,2016,4\na,2016,8"
    assert sizes(census_of(tmp_path, rows, {"repeats": repeats})) == expected


def test_a_sum_that_lacks_a_patch_is_no_size(tmp_path):
    rows = "colony,date,size,fate\na,2015,10,\na,2016,4,\na,2016,,alive"
    assert sizes(census_of(tmp_path, rows, {"repeats": "sum"})) == [[10, 0]]


def test_a_revisit_with_many_newcomers_is_not_summed_into_the_first(tmp_path):
    first = [f"c{n},2015-03-01,10" for n in range(10)]
    second = [f"c{n},2015-03-18,11" for n in (*range(4), *range(10, 30))]
    settings = {"repeats": "sum", "newcomers": "tagged", "absent": "unknown"}
    census = census_of(tmp_path, "\n".join(["colony,date,size", *first, *second]), settings)
    assert census.visits[["colonies", "largest_cm2"]].to_numpy().tolist() == [[10, 10], [24, 11]]


def test_length_by_width_is_an_ellipse(tmp_path):
    rows = "colony,date,length,width\na,2015,40,20\na,2016,60,"
    census = census_of(tmp_path, rows, {"size": {"measure": "length_width", "unit": "mm"}})
    assert sizes(census) == [[pytest.approx(np.pi * 2 * 1), 0]]
    assert "half_measured" in set(census.issues["check"])


def test_tags_may_be_unique_within_a_plot_or_the_whole_study(tmp_path):
    rows = "site,plot,colony,date,size\nN,1,a,2015,1\nN,2,a,2015,2\nN,1,a,2016,3\nN,2,a,2016,4"
    assert sizes(census_of(tmp_path, rows, {"tags_unique_within": "plot"})) == [[1, 3], [2, 4]]
    with pytest.raises(coralcast.InputError, match="tags_unique_within"):
        census_of(tmp_path, rows)
    moved = "site,colony,date,size\nNursery,a,2015,1\nReef,a,2016,3"
    assert sizes(census_of(tmp_path, moved, {"tags_unique_within": "study"})) == [[1, 3]]


def test_each_file_has_its_own_headers_unit_and_values(tmp_path):
    (tmp_path / "old.csv").write_text("Tag,Diameter\na,2\n")
    (tmp_path / "new.csv").write_text("colony,date,size\na,2016,0.0005\n")
    old = {"path": str(tmp_path / "old.csv"), "columns": {"colony": "Tag", "size": "Diameter"}}
    old |= {"set": {"date": 2015}, "size": {"measure": "diameter", "unit": "cm"}}
    settings = {"files": [old, str(tmp_path / "new.csv")], "size": {"unit": "m2"}}
    census = coralcast.read_census(coralcast.load_study({"census": settings}))
    assert sizes(census) == [pytest.approx([np.pi, 5])]
    traced = census.transitions.iloc[0]
    assert (traced["file"][-7:], traced["file_next"][-7:]) == ("old.csv", "new.csv")


def test_environments_go_by_a_column(tmp_path):
    rows = "Tank,size,size_next,fate\nHeated,1,,dead\nheated ,2,,dead\nAmbient,3,4,"
    environments = {"stress": {"where": {"Tank": ["heated"]}}}
    census = census_of(tmp_path, rows, {"layout": "transitions"}, environments=environments)
    counts = census.summary[["environment", "survived", "died"]].to_numpy().tolist()
    assert counts == [["normal", 1, 0], ["stress", 0, 2]]
    environments = {"stress": {"where": {"Tank": ["heeted"]}}}
    with pytest.raises(coralcast.InputError, match=r"Did you mean '[Hh]eated'"):
        census_of(tmp_path, rows, {"layout": "transitions"}, environments=environments)


def test_every_row_is_used_or_left_out_with_its_reason(tmp_path):
    rows = """colony,taxon,date,size,fate,Quality
        a,Porites,2015,1,,good
        a,Porites,2016,,not found,good
        a,Porites,2017,3,,good
        b,Porites,2015,1,,good
        b,Porites,2016,,dead,good
        b,Porites,2017,,dead,good
        c,Porites,2015,,,good
        d,Porites,2015,,dead,good
        e,Algae,2015,9,,good
        f,Porites,2015,9,,blurred
        g,Porites,2015,9,,test"""
    filters = {"drop": {"Quality": "test"}, "keep": {"Quality": ["good", "test"]}}
    census = census_of(tmp_path, rows, filters, exclude=["Algae"])
    assert dict(census.left_out[["line", "reason"]].to_numpy()) == {
        **{3: "not_found", 7: "after_death", 8: "empty_row", 9: "never_alive"},
        **{10: "taxon_not_used", 11: "keep", 12: "drop"},
    }
    assert census.transitions[["line", "line_next"]].to_numpy().tolist() == [[2, 4], [5, 6]]


def test_more_groups_than_the_limit_are_refused(tmp_path):
    rows = "taxon,size,size_next\n" + "\n".join(f"t{n},1,2" for n in range(1001))
    with pytest.raises(coralcast.InputError, match="1,001 groups, and the limit is 1,000"):
        census_of(tmp_path, rows, {"layout": "transitions"})
