"""docs/first-study.md and docs/experiments.md, step by step."""

import re
import shlex
import shutil

import pandas as pd
import yaml

from tests.conftest import ROOT, blocks
from tests.experiment import sheets
from tests.workflow.reef import CORALCAST, Reef, call

PAGE = ROOT / "docs/first-study.md"


def test_its_commands_print_what_it_shows_and_give_figures_for_a_paper(tmp_path):
    shutil.copy(ROOT / "resources/tutorial-simulated/simulated-survey.xlsx", tmp_path)
    answers, *shown = blocks(PAGE, "text")
    folder, printed = tmp_path, ""
    for program, *words in map(shlex.split, "".join(blocks(PAGE, "sh")).splitlines()):
        if program == "cd":
            folder /= words[0]
            draft = (folder / "study.yaml").read_text(encoding="utf-8")
            (folder / "study.yaml").write_text(draft.partition("  # CHECK: Are")[0] + answers)
        else:
            assert program == "coralcast"
            done = call([*CORALCAST[:-2], *words], folder)
            assert done.returncode == 0, done.stdout
            printed += done.stdout
    assert [text for text in shown if text not in printed] == []

    results = folder / "results/study"
    interval = pd.read_csv(results / "tables/lambda.csv").iloc[0]
    assert interval["lower"] < 0.973 < interval["upper"], "the true λ of the simulation"
    assert not {path.suffix for path in results.glob("figures/*/*")} & {".pdf", ".png", ".csv"}
    assert not any(results.glob("kernels/*"))

    with (folder / "study.yaml").open("a") as study:
        study.write("\n" + blocks(PAGE, "yaml")[-1])
    done = call([*CORALCAST[:-2], "run", "study.yaml"], folder)
    assert done.returncode == 0, done.stdout
    assert "fit_rates" not in done.stdout
    assert any(results.glob("kernels/*/normal/K.csv"))
    named = re.findall(r"`(figures/[^`]*)`", PAGE.read_text())
    assert named
    assert all(any(results.glob(pattern)) for pattern in named)
    for figure in results.glob("figures/*/*.svg"):
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert figure.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_the_experiment_gives_the_effects_and_the_figures_that_its_page_shows(tmp_path):
    page = ROOT / "docs/experiments.md"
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
