"""docs/tutorial.md and docs/comparing.md, step by step."""

import re
import shlex
import shutil

import pandas as pd
import yaml

from tests.conftest import ROOT, blocks
from tests.experiment import sheets
from tests.workflow.reef import CORALCAST, Reef, call

PAGE = ROOT / "docs/tutorial.md"


def test_its_steps_give_the_forecast_the_action_and_the_figures_that_it_shows(tmp_path):
    shutil.copy(ROOT / "resources/tutorial-simulated/simulated-survey.xlsx", tmp_path)
    folder, printed, text = tmp_path, "", PAGE.read_text()
    study, results = tmp_path / "reef/study.yaml", tmp_path / "reef/results/study"
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, flags=re.DOTALL):
        if language == "sh":
            for program, *words in map(shlex.split, block.splitlines()):
                if program == "cd":
                    folder /= words[0]
                    continue
                assert program == "coralcast"
                done = call([*CORALCAST[:-2], *words], folder)
                assert done.returncode == 0, done.stdout
                printed = done.stdout
        elif language == "csv":
            (folder / "heat.csv").write_text(block)
        elif language == "yaml":
            assert not [*results.glob("figures/*/*.pdf"), *results.glob("kernels/*")]
            study.write_text(study.read_text() + block)
            fitted = (results / ".work/logs/fit_rates").rglob("*.log")
            last_fits = {log: log.stat().st_mtime_ns for log in fitted}
        elif "CHECK:" in study.read_text():
            assert study.read_text().count("CHECK:") == 4
            study.write_text(study.read_text().partition("  # CHECK: Are")[0] + block)
        else:
            assert block in printed

    assert last_fits
    assert all(log.stat().st_mtime_ns == time for log, time in last_fits.items())
    for row in pd.read_csv(results / "tables/years_bought.csv").itertuples():
        assert f"| {row.scenario} | {row.risk_without:.2f} | {row.risk:.2f} |" in text
    interval = pd.read_csv(results / "tables/lambda.csv").iloc[0]
    assert interval["lower"] < 0.973 < interval["upper"], "the true λ of the simulation"
    named = re.findall(r"`((?:figures|tables|kernels)/[^`]*)`", text)
    assert named
    assert [path for path in named if not (results / path).is_file()] == []
    for figure in results.glob("figures/*/*.svg"):
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert figure.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_the_experiment_gives_the_effects_and_the_figures_that_its_page_shows(tmp_path):
    page = ROOT / "docs/comparing.md"
    for name, drawn in sheets().items():
        saved = shutil.copy(ROOT / "resources/experiment-simulated" / name, tmp_path)
        pd.testing.assert_frame_equal(pd.read_csv(saved), drawn)
    quick = {"uncertainty": {"resamples": 40}, "projection": {"trajectories": 40, "until": 2030}}
    keys = yaml.safe_load(blocks(page, "yaml")[0]) | quick
    (tmp_path / "reef.yaml").write_text(yaml.safe_dump(keys))
    reef, text = Reef(tmp_path), page.read_text().replace("−", "-")
    run = reef.run()
    assert run.code == 0, run.output

    effects = reef.table("effects").query("tested_against == 'plots'")
    assert len(effects) == 4
    for row in effects.itertuples():
        numbers = " | ".join(f"{each:.3f}" for each in (row.estimate, row.std_error, row.p))
        assert f"| {row.rate} | {row.term} | {numbers} | plots |" in text
    assert effects["lower"].lt([1, 0, -0.02, 0]).all(), "the truth of the simulation"
    assert effects["upper"].gt([1, 0, -0.02, 0]).all()
    for pattern in re.findall(r"`((?:figures|tables)/[^`]*)`", text):
        assert any(reef.results.glob(pattern))
    report = (reef.results / "report.html").read_text(encoding="utf-8")
    assert "λ is higher at shaded than at open" in report
