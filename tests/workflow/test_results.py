"""What a run gives."""

import base64
import html
import io
import json
import re
from xml.etree import ElementTree

import pandas as pd
import pytest

import coralcast
from tests.workflow.reef import GROUPS, Reef

PROMISED = {
    "census_summary": "group environment survived died unknown split recruits",
    "data_issues": "file line colony severity check message",
    "parameters": "group environment rate term estimate std_error",
    "lambda": "group environment lambda lower upper",
    "dhw": "scenario model year dhw_max",
    "stress_probability": "scenario year probability lower upper",
    "stochastic_growth": "group scenario lambda_s lower upper",
    "cover": "group scenario year median lower upper mean median_cm2",
}
NAMING = [
    "group",
    "environment",
    "rate",
    "term",
    "scenario",
    "model",
    "year",
    "file",
    "line",
    "check",
]


@pytest.mark.parametrize("name", PROMISED)
def test_each_table_has_its_columns_and_one_row_for_each_name(finished_reef, name):
    table = finished_reef.table(name)
    assert set(PROMISED[name].split()) <= set(table)
    assert not table.duplicated([column for column in NAMING if column in table]).any()


def test_the_folder_has_the_tables_that_apply_with_their_index_and_no_hash(finished_reef):
    index = finished_reef.table("index").set_index("file")
    assert {*index.index, "index.csv"} == set(finished_reef.tables())
    assert "sweep.csv" not in index.index
    for file, row in index.iterrows():
        table = finished_reef.table(file.removesuffix(".csv"))
        assert (row["rows"], row["columns"]) == (len(table), ", ".join(table))
        assert all(column in row["meanings"] for column in table)
        assert len(table) or file in ("notes.csv", "data_issues.csv")
    assert not [name for name in finished_reef.published() if re.search("[0-9a-f]{8}", name)]
    assert {path.name for path in finished_reef.results.glob("[!.]*")} == {
        *("report.html", "record.json", "history.json", "tables", "figures", "rates", "kernels")
    }


def test_groups_keep_their_names_and_nothing_names_the_folder(finished_reef):
    assert set(finished_reef.table("cover")["group"]) == {"Alpha", f"'{GROUPS[1]}", "all"}
    for group, stem in zip(GROUPS, ["alpha", "id-sample-a-b-b-x-b"], strict=True):
        path = finished_reef.results / f"rates/{stem}.json"
        assert json.loads(path.read_text())["name"]["group"] == group
    assert not any(
        bytes(finished_reef.folder) in each for each in finished_reef.published().values()
    )


def test_the_page_and_its_figures_show_a_name_as_typed_with_no_warning(finished_reef):
    page = (finished_reef.results / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert GROUPS[1] in html.unescape(page)
    figures = (base64.b64decode(each) for each in re.findall(r'xml;base64,([^"]+)"', page))
    drawn = (" ".join("".join(ElementTree.fromstring(svg).itertext()).split()) for svg in figures)
    assert any(GROUPS[1] in text for text in drawn)
    logs = finished_reef.results.glob(".work/logs/**/*.log")
    assert not any("Warning" in log.read_text(encoding="utf-8") for log in logs)


def test_one_process_and_eight_give_the_same_bytes(finished_reef, tmp_path):
    reef = Reef(tmp_path).create()
    assert reef.run(cores=8).code == 0
    assert reef.published() == finished_reef.published()


def test_the_python_api_gives_the_workflows_numbers(finished_reef):
    census = coralcast.read_census(coralcast.load_study(finished_reef.folder / "reef.yaml"))
    fits = [coralcast.fit(census, group) for group in census.groups]
    dhw = coralcast.yearly_dhw(pd.read_csv(finished_reef.folder / "sst.csv"), mmm=27)
    projected = coralcast.project(fits, coralcast.stress_probability(dhw))
    pd.testing.assert_frame_equal(coralcast.project(fits).cover, projected.cover)
    ours = {
        "lambda": pd.concat(fit.table("lambda") for fit in fits),
        "parameters": pd.concat(fit.table("parameters") for fit in fits),
        "dhw": dhw.assign(members=1),
        "stochastic_growth": projected.stochastic_growth,
        "cover": projected.cover,
    }
    for name, table in ours.items():
        written = finished_reef.table(name).replace(f"'{GROUPS[1]}", GROUPS[1])
        pd.testing.assert_frame_equal(
            pd.read_csv(io.StringIO(table.to_csv(index=False))), written, rtol=1e-8, atol=0
        )


@pytest.mark.long
def test_a_study_with_no_population_gets_the_climate_tables(reef):
    reef.set(census=None)
    run = reef.run()
    assert run.code == 0, run.output
    assert "lambda.csv" not in reef.tables()
    assert set(reef.table("stress_probability")["scenario"]) == {"low", "high"}
