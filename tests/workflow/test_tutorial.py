"""docs/first-study.md, step by step."""

import re
import shlex
import shutil

import pandas as pd

from tests.conftest import ROOT, blocks
from tests.workflow.reef import CORALCAST, call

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
    named = re.findall(r"`(figures/[^`]*)`", PAGE.read_text())
    assert named
    assert all(any(results.glob(pattern)) for pattern in named)
    for figure in results.glob("figures/*/*.svg"):
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert figure.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
