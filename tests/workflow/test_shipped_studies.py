import re

import pandas as pd
import pytest
import yaml

from coralcast.pipeline.copying import copy_study
from coralcast.results.columns import COLUMNS
from tests.workflow.reef import FROM_ANALYSES, FROM_ARCHIVES, FROM_LEVELS, FROM_QUESTIONS, Reef


@pytest.mark.slow
def test_the_simulated_study_fills_its_tables_and_says_that_it_is_simulated(tmp_path):
    keys = yaml.safe_load(copy_study("solitary-islands", tmp_path).read_text())
    keys["uncertainty"]["resamples"] = 20
    keys["model"]["bins"] = 40
    keys["exports"] = {"figures": "csv"}
    (tmp_path / "reef.yaml").write_text(yaml.safe_dump(keys | {"projection": {"trajectories": 20}}))
    reef = Reef(tmp_path)
    run = reef.run()
    assert run.code == 0, run.output

    empty = {name for name in COLUMNS if reef.table(name).empty}
    assert empty == FROM_ANALYSES | FROM_ARCHIVES | FROM_LEVELS | FROM_QUESTIONS | {"sweep"}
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
