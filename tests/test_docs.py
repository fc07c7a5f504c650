"""What the docs show, works."""

import re
import tomllib

import pytest
import yaml
from typer.testing import CliRunner

import coralcast
from coralcast.cli import app
from coralcast.results.tables import COLUMNS
from coralcast.steps.new_study import write_simulation
from tests.conftest import ROOT, blocks
from tests.support import simulated_transitions
from tests.workflow.reef import STUDY, simulated_temperatures

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("text", [block for page in PAGES for block in blocks(page, "yaml")])
def test_each_study_shown_is_valid(tmp_path, text):
    keys = {"census": {"files": "census.csv"}} | yaml.safe_load(text)
    (tmp_path / "sites.csv").write_text("site\nNorth\n")
    (tmp_path / "shown.yaml").write_text(yaml.safe_dump(keys))
    assert coralcast.load_study(tmp_path / "shown.yaml").name == "shown"


def test_the_truth_shown_can_be_simulated(tmp_path):
    (tmp_path / "truth.yaml").write_text(blocks(ROOT / "docs/simulation.md", "yml")[0])
    *_, study = write_simulation(tmp_path / "truth.yaml", tmp_path, seed=2, with_study=True)
    assert coralcast.read_census(coralcast.load_study(study)).groups == ["Acropora"]


def test_the_notebook_example_runs(tmp_path, monkeypatch):
    (tmp_path / "surveys").mkdir()
    simulated_transitions().to_csv(tmp_path / "surveys/all.csv", index=False)
    simulated_temperatures().to_csv(tmp_path / "sst.csv", index=False)
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY))
    monkeypatch.chdir(tmp_path)
    exec(blocks(ROOT / "docs/python.md", "python")[0], names := {})
    assert set(names["future"].cover["scenario"]) == {"low", "high"}


def test_every_public_name_and_every_table_is_documented():
    for name in coralcast.__all__:
        assert getattr(coralcast, name).__doc__
        assert f"`{name}" in (ROOT / "docs/python.md").read_text()
    for table in COLUMNS:
        assert f"`{table}`" in (ROOT / "docs/results.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_each_module_that_the_map_of_the_code_names_is_there():
    named = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs/code.md").read_text())
    assert len(named) > 20
    places = (ROOT, ROOT / "workflow/coralcast")
    assert [name for name in named if not any((each / name).exists() for each in places)] == []


def test_the_command_the_citation_and_the_docs_give_one_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert CliRunner().invoke(app, ["--version"]).output == f"coralcast {version}\n"
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == version
    assert f"coralcast-{version}-" in (ROOT / "docs/running.md").read_text()
