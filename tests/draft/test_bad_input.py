"""Any file gives a study that loads, or one message."""

import csv
import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coralcast.errors import InputError
from tests.draft.drafts import draft, draft_rows

ROWS = ("a,2018,10.5", "b,2018,21.5", "a,2019,12.5", "b,2019,22.4")
HEADERS = (
    *("Tag", "colony", "Species", "Site", "Quadrat", "Date", "Year", "date", "date_next", "Status"),
    *("Area", "size", "Area15", "Area18", "Area 2021 (m2)", "Alive18", "Date18", "Next area"),
    *("Length", "Width", "Length 2", "Width 2", "Diam1", "Diam2", "ln area", "2015", "2016"),
    *("Patch", "Previous", "Next", "Parent", "Unit", "", "#", "null", "a: [b", "Area\u2028x"),
)
CELLS = (
    ("a", "b", "c"),
    ("1", "2", "3", "-99", ""),
    ("1.5", "20.25", "0", "", "dead", "1e300", "3,5"),
    ("2018", "2019", ""),
    ("03/04/2018", "05/04/2019", "31/02/2019", "2018-2019"),
    ("dead", "D", "recruit", "yes", "", "# x", "'"),
    ("",),
)


@pytest.mark.parametrize(
    "name", ['Tag "x": #1', "Tag, {a} [b]", "标 tag $(id)", "- tag\\n", "Tag\nno", "tag 'é' *"]
)
def test_odd_names_come_back_as_typed(tmp_path, name):
    header = '"{}",Year,Area (cm2)'.format(name.replace('"', '""'))
    study = draft_rows(tmp_path, header, *ROWS, name=f"{name}.csv")
    assert study.census["columns"]["colony"] == name
    assert study.fates() == {"survived": 2}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"colony,date,size\n", "a header but no rows"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a table"),
        (b"PK\x03\x04" + bytes(100), "damaged or cut off"),
        (b"date,sst\n2018-01-01,27.5\n2018-01-02,27.6\n", "does not look like a census"),
        (None, "no such file"),
    ],
    ids=["empty", "header", "image", "workbook", "temperatures", "missing"],
)
def test_what_is_no_census_leaves_nothing_behind(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "survey.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"survey.csv: .*{cause}"):
        draft(tmp_path / "survey.csv", tmp_path)
    assert not (tmp_path / "study").exists()


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "study").touch()
    with pytest.raises(InputError, match="cannot be written"):
        draft_rows(tmp_path, "Tag,Year,Area", *ROWS)


def test_the_command_never_overwrites_a_study(tmp_path):
    (tmp_path / "survey.csv").write_text("\n".join(["Tag,Year,Area", *ROWS]))
    command = [sys.executable, "-c", "from coralcast.cli import main; main()"]
    command += ["init", "reef", "--census", "survey.csv"]
    first = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "2 questions marked CHECK, about size, projection.cover_percent" in first.stdout
    (tmp_path / "reef/study.yaml").write_text("mine")
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert again.returncode == 1
    assert again.stderr.startswith("Error: reef/study.yaml: it already exists.")
    assert (tmp_path / "reef/study.yaml").read_text() == "mine"


@settings(max_examples=40)
@given(st.randoms(use_true_random=True))
def test_any_table_gives_a_study_or_a_message(tmp_path_factory, random):
    folder = tmp_path_factory.mktemp("table")
    headers = random.choices(HEADERS, k=random.randint(2, 8))
    kinds = random.choices(CELLS, k=len(headers))
    rows = [[random.choice(kind) for kind in kinds] for _ in range(random.randint(1, 9))]
    with (folder / "survey.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([headers, *rows])
    with suppress(InputError):
        draft(folder / "survey.csv", folder)
        return
    assert not (folder / "study").exists()
