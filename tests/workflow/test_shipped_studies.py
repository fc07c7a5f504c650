import re

import pandas as pd
import pytest
import yaml

import coralcast
from coralcast.results.tables import COLUMNS
from coralcast.steps.new_study import copy_study
from tests.conftest import ROOT
from tests.papers import shipped
from tests.workflow.browser import assert_readable
from tests.workflow.reef import (
    FROM_ANALYSES,
    FROM_ARCHIVES,
    FROM_LEVELS,
    FROM_QUESTIONS,
    FROM_SYSTEMS,
    FROM_TERMS,
    Reef,
)


def test_the_simulated_study_fills_its_tables_and_says_that_it_is_simulated(tmp_path):
    keys = yaml.safe_load(copy_study("solitary-islands", tmp_path).read_text())
    keys["uncertainty"] = {"resamples": 40}
    keys["model"]["bins"] = 40
    keys["exports"] = {"figures": "csv"}
    (tmp_path / "reef.yaml").write_text(yaml.safe_dump(keys | {"projection": {"trajectories": 40}}))
    reef = Reef(tmp_path)
    run = reef.run()
    assert run.code == 0, run.output

    empty = {name for name in COLUMNS if f"{name}.csv" not in reef.tables()}
    unasked = FROM_ANALYSES | FROM_ARCHIVES | FROM_LEVELS | FROM_QUESTIONS | FROM_TERMS
    unasked |= FROM_SYSTEMS
    unasked -= {"hindcast", "hindcast_sizes", "hindcast_skill"}
    assert empty == unasked | {"large_class", "sweep"}
    drawn = pd.concat(map(pd.read_csv, reef.results.glob("figures/overview/cover-*.csv")))
    assert "rcp85, true rates" in set(drawn["series"])
    assert set(reef.table("actions")["action"]) == {"nursery", "shade"}
    page = (reef.results / "report.html").read_text()
    assert {"risk", "actions"} <= set(re.findall(r'<section id="([^"]+)"', page))
    assert set(reef.table("lambda_comparison")["source"].astype(str)) == {"published", "true"}
    assert "simulated" in set(reef.table("notes")["check"])
    assert (reef.table("census_summary").groupby("group")["split"].sum() > 0).all()
    assert re.search(
        "<title>[^<]*simulated", (reef.results / "report.html").read_text(), re.IGNORECASE
    )
    assert not re.search(r"\b20\d\d\.0\b", page)
    for path in reef.results.glob("figures/overview/gain-*.csv"):
        assert not pd.read_csv(path).duplicated(["series", "mark", "x"]).any(), path.name
    figures = list(reef.results.rglob("*.svg"))
    assert len(figures) > 40
    assert [path.name for path in figures if "simulated" not in path.read_text().lower()] == []
    assert_readable(reef.results / "report.html")


def test_the_papers_method_opens_on_its_answer(tmp_path):
    keys = yaml.safe_load(copy_study("cant-2021", tmp_path).read_text())
    keys["uncertainty"]["resamples"] = keys["projection"]["trajectories"] = 40
    keys["model"]["bins"] = 30
    (tmp_path / "reef.yaml").write_text(yaml.safe_dump(keys))
    run = (reef := Reef(tmp_path)).run()
    assert run.code == 0, run.output
    assert_readable(reef.results / "report.html")


@pytest.mark.slow
def test_under_the_papers_assumptions_only_the_weather_varies():
    model = yaml.safe_load((ROOT / "config/studies/cant-2021.yaml").read_text())["model"]
    fits = shipped("cant-2021", model=model | {"bins": 30}, uncertainty={"resamples": 40})
    never = pd.DataFrame({"scenario": "cool", "year": range(2019, 2101), "probability": 0})
    cover = coralcast.project(fits["Encrusting"], never).cover
    assert cover["lower"].tolist() == pytest.approx(cover["upper"].tolist())
