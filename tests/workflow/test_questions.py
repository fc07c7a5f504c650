"""Risk, limits, actions, heat by degree and the checks of a model, through the workflow."""

import re

import pytest
import yaml

import coralcast
from coralcast.names import slug
from tests.heated import heated_climate, simulated_intervals
from tests.workflow.reef import FROM_QUESTIONS, Reef

NURSERY = "=<b>{nursery}</b> $(id)"
PLANTING = {"colonies": 5, "size_cm2": 10, "cost": 20}


def test_a_study_that_asks_everything_answers_as_the_api_does_and_reruns_one_action(tmp_path):
    simulated_intervals(colonies=40).to_csv(tmp_path / "census.csv", index=False)
    limits = {"substrate_cm2": 30_000, "larval_supply": 0.3, "whole_colonies": True}
    study = {
        "census": {"files": "census.csv", "layout": "transitions"},
        "climate": heated_climate(tmp_path),
        "model": {"bins": 20},
        "uncertainty": {"resamples": 40},
        "lambda_by_interval": False,
        "exports": {"figures": "csv"},
        "projection": {"until": 2030, "trajectories": 40, "by_degree": True, **limits},
        "actions": {
            NURSERY: {"outplant": PLANTING, "solve": {"year": 2025}},
            "adapt": {"tolerance_per_decade": 1},
        },
        **dict.fromkeys(["hindcast", "residuals", "variance_split"], True),
    }
    (tmp_path / "reef.yaml").write_text(yaml.safe_dump(study))
    reef = Reef(tmp_path)
    run = reef.run()
    assert run.code == 0, run.output
    assert [name for name in FROM_QUESTIONS if reef.table(name).empty] == []
    assert not [
        log for log in reef.results.glob(".work/logs/**/*.log") if "Warning" in log.read_text()
    ]
    page = re.sub(r'src="[^"]*"', "", (reef.results / "report.html").read_text())
    sections = {"heat-by-degree", "risk", "actions", "checks-of-the-model"}
    assert sections <= set(re.findall(r'<section id="([^"]+)"', page))
    assert not re.search(r"\bnan\b|<NA>|<b>\{", page)

    fit = coralcast.fit(coralcast.read_census(coralcast.load_study(tmp_path / "reef.yaml")))
    future = coralcast.project(fit)
    in_memory = {name: getattr(future, name) for name in ("risk", "actions", "variance")}
    for name, table in (in_memory | {"hindcast": fit.table("hindcast")}).items():
        stored = reef.table(name).select_dtypes("float")
        assert stored.to_numpy() == pytest.approx(
            table[stored.columns].to_numpy(float), nan_ok=True
        )

    study["actions"]["adapt"]["tolerance_per_decade"] = 2
    (tmp_path / "reef.yaml").write_text(yaml.safe_dump(study))
    jobs = {job.rpartition("/")[0] or job for job in reef.run().jobs}
    assert jobs == {
        f"project_action/{slug('adapt')}",
        "write_tables",
        "draw_figures",
        "write_report",
    }
