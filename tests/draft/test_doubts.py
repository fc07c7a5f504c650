"""What a file does not say is asked, and not settled in silence."""

import pytest

from coralcast.errors import InputError
from coralcast.io.study_file import open_doubts
from tests.draft.drafts import draft_rows

HEADER = "Tag,Year,Area (cm2),Status"
ROWS = ("a,2018,10.5,", "b,2018,21.5,", "c,2018,33.1,", "a,2019,12.5,", "b,2019,22.4,")
DEAD = "c,2019,,dead"


def test_a_file_that_says_everything_raises_no_doubt_of_the_census(tmp_path):
    study = draft_rows(tmp_path, HEADER, *ROWS, DEAD)
    assert study.doubts == []
    assert study.fates() == {"survived": 2, "died": 1}


def test_the_cover_is_asked_and_the_answer_gives_the_substrate(tmp_path):
    study = draft_rows(tmp_path, HEADER, *ROWS, DEAD)
    assert "a CHECK is still open" in open_doubts(study.path)
    with pytest.raises(InputError, match=r"cover_percent.*a number"):
        study.choose("projection: {cover_percent: the percentage}").read()
    assert study.edit("the percentage}", "25}").read().study.settings.projection.cover_percent == 25


def test_one_who_does_not_know_the_cover_deletes_the_question(tmp_path):
    study = draft_rows(tmp_path, HEADER, *ROWS, DEAD)
    study.path.write_text(study.text.partition("# CHECK: What percentage")[0])
    assert open_doubts(study.path) == ""
    assert not study.read().study.settings.projection.is_set


def test_no_cover_is_asked_of_heights(tmp_path):
    study = draft_rows(tmp_path, HEADER.replace("Area (cm2)", "Height (cm)"), *ROWS, DEAD)
    assert "cover" not in study.text
    assert open_doubts(study.path) == ""


@pytest.mark.parametrize(
    ("rows", "offer", "fates"),
    [
        (["c,2019,0,"], "zero_size: dead", {"survived": 2, "died": 1}),
        (["c,2019,0,"], "zero_size: unmeasured", {"survived": 3}),
        (["c,2019,15.5,", "c,2019,16.5,"], "repeats: sum", {"survived": 3}),
        (["c,2019,35.5,", "d,2019,2.5,"], "newcomers: recruit", {"survived": 3, "recruit": 1}),
    ],
)
def test_the_run_stops_until_an_offer_is_taken(tmp_path, rows, offer, fates):
    study = draft_rows(tmp_path, HEADER, *ROWS, *rows)
    assert len(study.doubts) == 1
    with pytest.raises(InputError, match=offer.partition(":")[0]):
        study.read()
    assert study.choose(offer).fates() == fates


@pytest.mark.parametrize(
    ("header", "row", "code"),
    [
        (HEADER, "c,2019,,D", "D"),
        (HEADER, "c,2019,D,", "D"),
        (HEADER.replace("Status", "Dead"), "c,2019,,1", "1"),
    ],
)
def test_a_code_is_never_guessed(tmp_path, header, row, code):
    study = draft_rows(tmp_path, header, *ROWS, row)
    (doubt,) = study.doubts
    assert code in doubt.partition("(1×)")[0]
    with pytest.raises(InputError):
        study.read()
    assert study.explain(dead=[code]).fates() == {"survived": 2, "died": 1}


def test_dead_typed_as_a_size_is_no_absence(tmp_path):
    study = draft_rows(tmp_path, HEADER, *ROWS, "c,2019,dead,")
    assert study.doubts == []
    assert study.fates() == {"survived": 2, "died": 1}


def test_the_order_of_day_and_month_is_asked(tmp_path):
    rows = [row.replace("2018", "03/04/2018").replace("2019", "05/04/2019") for row in ROWS]
    study = draft_rows(tmp_path, HEADER.replace("Year", "Date"), *rows, "c,05/04/2019,,dead")
    with pytest.raises(InputError, match="date_order"):
        study.read()
    assert study.choose("date_order: day_first").fates() == {"survived": 2, "died": 1}


@pytest.mark.parametrize(
    "lines",
    [
        (HEADER, *ROWS),
        ("Tag,Area 2017 (cm2),Area 2018 (cm2),Area 2019 (cm2)", "a,1,2,3", "b,2,3,4", "c,4,5,"),
        ("Site,Area (cm2),Next area (cm2)", "North,10,12", "North,21,22", "South,33,"),
        (
            "Patch,Year,Area (cm2),Previous",
            *("p1,2018,10.5,", "p2,2018,21.5,", "p3,2018,33.1,"),
            *("p4,2019,12.5,p1", "p5,2019,22.4,p2"),
        ),
    ],
    ids=["long", "wide", "transitions", "patches"],
)
def test_a_colony_that_vanishes_is_asked_about(tmp_path, lines):
    study = draft_rows(tmp_path, *lines)
    assert study.asks("What became of the 1 ")
    assert study.fates()["unknown"] == 1
    assert study.choose("absent: dead").fates()["died"] == 1


@pytest.mark.parametrize(
    ("header", "measure", "unit", "is_asked"),
    [
        ("Area (mm²)", "area", "mm2", False),
        ("area_sq_m", "area", "m2", False),
        ("MaxDiam_mm", "diameter", "mm", False),
        ("Height cm", "height", "cm", False),
        ("Area", "area", "cm2", True),
        ("Area (cm)", "area", "cm2", True),
        ("Area (in2)", "area", "cm2", True),
        ("Size", "area", "cm2", True),
        ("Length (cm)", "diameter", "cm", True),
        ("Surface area (cm2)", "area", "cm2", True),
        ("log area (cm2)", "area", "cm2", True),
    ],
)
def test_only_a_header_settles_the_unit(tmp_path, header, measure, unit, is_asked):
    study = draft_rows(tmp_path, f"Tag,Year,{header},Status", *ROWS, DEAD)
    assert (study.census["size"]["measure"], study.census["size"]["unit"]) == (measure, unit)
    assert bool(study.doubts) == is_asked


def test_a_mark_is_found_until_it_is_deleted(tmp_path):
    study = draft_rows(tmp_path, HEADER, *ROWS, DEAD)
    line = study.text[: study.text.index("# CHECK:")].count("\n") + 1
    assert open_doubts(study.path).startswith(f"study.yaml, line {line}: a CHECK is still open")
    assert open_doubts(study.edit("# CHECK:", "#").path) == ""


def test_a_ragged_row_is_named(tmp_path):
    assert draft_rows(tmp_path, HEADER, *ROWS, "c,2019,3,5,alive").asks("survey.csv, line 7")
