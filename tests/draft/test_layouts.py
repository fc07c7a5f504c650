"""Each layout is recognised, and its draft reads what the file holds."""

import pandas as pd
import pytest

from tests.draft.drafts import draft, draft_rows

FIRST = pd.DataFrame({"Tag": list("abc"), "Area (cm2)": [10.5, 21.5, 33.1], "Status": "alive"})
SECOND = FIRST.assign(**{"Area (cm2)": [12.5, 22.4, None], "Status": ["alive", "alive", "dead"]})
BOTH = pd.concat([FIRST.assign(Year=2018), SECOND.assign(Year=2019)])
NOTES = pd.DataFrame({"Who": ["Ana", "Bo"], "Did": ["photographs", "tracing"]})


def draft_book(folder, sheets):
    with pd.ExcelWriter(folder / "survey.xlsx") as book:
        for name, rows in sheets.items():
            rows.to_excel(book, sheet_name=name, index=False)
    return draft(folder / "survey.xlsx", folder)


def test_a_wide_sheet(tmp_path):
    study = draft_rows(
        tmp_path,
        "Tag,Species,Area21,Area15,Area18,Alive18",
        *("a,Acropora,14.5,10.5,12.5,yes", "b,Acropora,25.1,21.5,22.4,yes", "c,Acropora,,33.1,,no"),
    )
    assert study.census["visits"] == {
        "2015": {"size": "Area15"},
        "2018": {"size": "Area18", "fate": "Alive18"},
        "2021": {"size": "Area21"},
    }
    assert study.asks("taken for years: 2015, 2018, 2021")
    assert study.fates() == {"survived": 4, "died": 1}


def test_numbered_visits_get_no_made_up_dates(tmp_path):
    study = draft_rows(tmp_path, "Tag,Area T1,Area T2,Area T3", "a,1.5,2.5,3.5", "b,2.5,3.5,4.5")
    assert list(study.census["visits"]) == ["T1", "T2", "T3"]
    assert study.asks("When was each visit?")


def test_taglab_matches(tmp_path):
    study = draft_rows(
        tmp_path,
        "Genet,Blob1,Blob2,Area1,Area2,Class,Action,Split\\Fuse",
        "1,1,1,10,12,Pocillopora,grow,none",
        *("2,2,2,40,15,Pocillopora,shrink,split", "2,2,3,40,20,Pocillopora,shrink,split"),
        *("3,3,-1,8,0,Pocillopora,dead,none", "4,-1,4,0,3,Pocillopora,born,none"),
        name="matches_2018_2020.csv",
    )
    assert study.census["layout"] == "taglab"
    assert study.census["files"][0]["set"] == {"date": "2018", "date_next": "2020"}
    assert study.asks("from the file's name")
    assert study.fates() == {"survived": 1, "split": 1, "piece": 2, "died": 1, "recruit": 1}


def test_length_and_width_under_a_title_with_decimal_commas(tmp_path):
    study = draft_rows(
        tmp_path,
        "North reef;;;",
        "Tag;Year;Length (cm);Width (cm)",
        *("a;2018;4,5;2,5", "b;2018;6,5;3,5", "a;2019;5,5;2,5", "b;2019;7,5;4,5"),
    )
    assert study.census["size"] == {"measure": "length_width", "unit": "cm"}
    assert study.fates() == {"survived": 2}


def test_tags_that_start_again_in_each_plot(tmp_path):
    rows = [f"{q},{tag},{y},{q * tag}.5" for q in (1, 2) for tag in (1, 2, 3) for y in (2018, 2019)]
    study = draft_rows(tmp_path, "Quadrat,Tag,Year,Area (cm2)", *rows)
    assert study.asks("Do the tags start again in each Quadrat?")
    assert study.fates() == {"survived": 6}


@pytest.mark.parametrize(
    "sheets",
    [
        {"2018": FIRST, "2019": SECOND},
        {"Notes": NOTES, "Survey 2018": FIRST, "Survey 2019": SECOND},
        {"May 2018": FIRST, "Jun 2019": SECOND},
        {"Notes": NOTES, "Data": BOTH},
    ],
    ids=", ".join,
)
def test_a_workbook(tmp_path, sheets):
    study = draft_book(tmp_path, sheets)
    assert study.asks("Sheets not read: Notes") == ("Notes" in sheets)
    assert study.fates() == {"survived": 2, "died": 1}


def test_a_sheet_a_site(tmp_path):
    study = draft_book(tmp_path, {"North": BOTH, "South": BOTH})
    assert study.asks("Each sheet is taken for a site")
    assert study.fates() == {"survived": 4, "died": 2}


def test_fates_that_only_later_sheets_have_are_not_passed_over(tmp_path):
    study = draft_book(tmp_path, {"2018": FIRST.drop(columns="Status"), "2019": SECOND})
    assert study.census["columns"]["fate"] == "Status"
    assert study.asks("[2018] lacks Status")
