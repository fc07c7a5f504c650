import pytest

import coralcast
from tests.support import census_of

HEADER = "colony,date,size,fate,parent\n"


def second_visit(tmp_path, rows):
    census = census_of(tmp_path, HEADER + "a,2015,100,,\n" + rows)
    first = census.transitions.query("year == 2015").sort_values(["fate", "area_next_cm2"])
    return census, first[["fate", "area_next_cm2"]].fillna(0).to_numpy().tolist()


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a,2016,50,,\nb,2016,20,,a", [["piece", 20], ["piece", 50], ["split", 70]]),
        ("a,2016,,dead,\nb,2016,20,,a\nc,2016,5,,a", [["piece", 5], ["piece", 20], ["split", 25]]),
        ("b,2016,20,,a\nc,2016,5,,a", [["piece", 5], ["piece", 20], ["split", 25]]),
        ("a,2016,,dead,\nb,2016,20,,a", [["survived", 20]]),
        ("a,2016,50,,a\nb,2016,,alive,a", [["piece", 50], ["piece", 0], ["split", 0]]),
        ("a,2016,,not found,\nb,2016,20,,a", [["piece", 20], ["piece", 0], ["split", 0]]),
        ("a,2016,50,,NA", [["survived", 50]]),
    ],
)
def test_a_parent_survives_in_its_pieces(tmp_path, rows, expected):
    census, found = second_visit(tmp_path, rows)
    assert found == expected
    counts = census.summary.iloc[0][["survived", "died", "split", "recruits", "newly_tagged"]]
    assert counts.tolist() == [1, 0, len(expected) > 1, 0, 0]


def test_a_fragment_is_followed_and_splits_from_its_parent_once(tmp_path):
    census, _ = second_visit(tmp_path, "a,2016,50,,\nb,2016,20,,a\na,2017,55,,\nb,2017,22,,a")
    later = census.transitions.query("year == 2016").sort_values("colony")
    assert later[["fate", "area_cm2"]].to_numpy().tolist() == [["survived", 50], ["survived", 20]]
    assert census.transitions.query("fate == 'piece'")["line_next"].tolist() == [3, 4]


def test_an_unknown_parent_is_warned_of_and_a_recruit_cannot_have_one(tmp_path):
    census, found = second_visit(tmp_path, "a,2016,50,,\nb,2016,20,,z\nc,2016,5,,a")
    assert found == [["piece", 5], ["piece", 50], ["split", 55], ["tagged", 20]]
    assert census.issues[["line", "check"]].to_numpy().tolist() == [[4, "unknown_parent"]]
    with pytest.raises(coralcast.InputError, match=r"line 4.*has a parent"):
        second_visit(tmp_path, "a,2016,50,,\nb,2016,20,recruit,a")


def test_a_late_fragment_does_not_undo_a_death(tmp_path):
    census, found = second_visit(tmp_path, "a,2016,,dead,\nb,2018,5,,a")
    assert found == [["died", 0]]
    assert "unknown_parent" in set(census.issues["check"])


def test_a_fragment_seen_while_its_parent_was_missed_is_warned_of(tmp_path):
    census, _ = second_visit(tmp_path, "b,2016,30,,a\na,2017,80,,\nb,2017,35,,")
    assert "fragment_out_of_step" in set(census.issues["check"])


def test_a_parent_saved_as_a_decimal_is_found(tmp_path):
    rows = HEADER + "12,2015,100,,\n12,2016,50,,\n13,2016,20,,"
    assert census_of(tmp_path, rows + "12.0").summary["split"].item() == 1
