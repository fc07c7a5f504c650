"""Columns that look like one thing, and may be another."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import coralcast
from tests.draft.drafts import draft, draft_rows


def three_colonies(header, first, *later):
    ends = [f"{tag},2020,{cells}" for tag, cells in zip("abc", later, strict=True)]
    return [f"Tag,Year,{header}", *(f"{tag},2019,{first}" for tag in "abc"), *ends]


@pytest.mark.parametrize("header", ["Found", "Present"])
def test_no_under_found_is_not_found_unless_the_user_says(tmp_path, header):
    rows = three_colonies(f"Area (cm2),{header}", "5.5,yes", "6.5,yes", "7.5,yes", ",no")
    drafted = draft_rows(tmp_path, *rows)
    assert drafted.asks("it means not found")
    assert drafted.fates() == {"survived": 2, "unknown": 1}
    assert drafted.explain(dead=["no"]).fates() == {"survived": 2, "died": 1}


def test_numbered_diameters_with_one_date_are_of_one_visit(tmp_path):
    drafted = draft_rows(tmp_path, *three_colonies("D1 (cm),D2 (cm)", "4,2", *["6,4"] * 3))
    assert drafted.asks("two diameters at one visit")
    areas = drafted.read().transitions[["area_cm2", "area_next_cm2"]].to_numpy()
    np.testing.assert_allclose(areas, [[2 * np.pi, 6 * np.pi]] * 3)


def test_other_numbered_lengths_are_asked_about(tmp_path):
    drafted = draft_rows(tmp_path, *three_colonies("L1 (cm),L2 (cm)", "4,2", *["6,4"] * 3))
    assert drafted.asks("If they are two diameters at one")


def test_codes_saved_as_decimals_are_read_as_the_census_reads_them(tmp_path):
    rows = three_colonies("Area (cm2),Status", "5.5,1.0", "6.5,1.0", "7.5,1.0", ",0.0")
    drafted = draft_rows(tmp_path, *rows)
    assert not drafted.asks("stops")
    assert drafted.fates() == {"survived": 2, "died": 1}


def test_reversed_codes_are_asked_about_and_stop_the_run(tmp_path):
    rows = three_colonies("Area (cm2),Status", "5.5,0.0", "6.5,0.0", "7.5,0.0", ",1.0")
    drafted = draft_rows(tmp_path, *rows)
    assert drafted.asks("keep a size (5 of 5)")
    with pytest.raises(coralcast.InputError, match="which code is alive"):
        drafted.read()
    assert drafted.explain(alive=[0], dead=[1]).fates() == {"survived": 2, "died": 1}


def test_a_sheet_with_another_header_is_offered_its_own_columns_and_size(tmp_path):
    sizes = {2019: ("Area (cm2)", 5.5), 2020: ("Area (cm2)", 6.5), 2021: ("Area (mm2)", 750)}
    with pd.ExcelWriter(tmp_path / "years.xlsx") as book:
        for year, (header, size) in sizes.items():
            names = {"Tag": ["a", "b"], "Site": "N", "Species": "Porites", "Status": "alive"}
            pd.DataFrame(names | {header: size}).to_excel(book, sheet_name=str(year), index=False)
    drafted = draft(tmp_path / "years.xlsx", tmp_path)
    with pytest.raises(coralcast.InputError):
        drafted.read()
    drafted.choose("columns: {size: Area (mm2)}", "size: {measure: area, unit: mm2}")
    assert drafted.read().visits["median_cm2"].tolist() == [5.5, 6.5, 7.5]


@pytest.mark.parametrize(
    "terminal",
    [
        {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        {"PYTHONIOENCODING": "cp1252"},
    ],
)
def test_any_name_can_be_drafted_and_checked_in_any_terminal(tmp_path, terminal):
    rows = three_colonies("面积,Species", "5.5,珊瑚", *["6.5,珊瑚"] * 3)
    (tmp_path / "récif.csv").write_text("\n".join(rows), encoding="utf-8")
    for words in (["init", "île", "--census", "récif.csv"], ["check", "île/study.yaml"]):
        command = [sys.executable, "-c", "from coralcast.cli import main; main()", *words]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | terminal, capture_output=True, check=False
        )
        assert done.returncode == (words[0] == "check"), done.stderr
    assert b"every group is skipped" in done.stderr
    assert b"Fates of the colonies" in done.stdout
