"""What the docs show, works."""

import re
import tomllib

import pytest
import yaml
from typer.testing import CliRunner

import coralcast
from coralcast.cli import app
from coralcast.results.contents import CHECKS, OWN_COLUMNS, meanings
from coralcast.results.tables import COLUMNS
from coralcast.steps.new_study import write_simulation
from docs.write_reference import written
from tests.conftest import ROOT, blocks
from tests.support import simulated_transitions
from tests.workflow.reef import STUDY, simulated_temperatures

LIBRARY = ROOT / "workflow/coralcast"
PATTERNS = ("*.md", "docs/**/*.md", "config/*.md", "results/README.md", "resources/*/*.md")
PAGES = sorted(page for pattern in PATTERNS for page in ROOT.glob(pattern))


@pytest.mark.parametrize("text", [block for page in PAGES for block in blocks(page, "yaml")])
def test_each_study_shown_is_valid(tmp_path, text):
    keys = {"census": {"files": "census.csv"}} | yaml.safe_load(text)
    (tmp_path / "sites.csv").write_text("site\nNorth\n")
    (tmp_path / "shown.yaml").write_text(yaml.safe_dump(keys))
    assert coralcast.load_study(tmp_path / "shown.yaml").name == "shown"


def test_the_truth_shown_can_be_simulated(tmp_path):
    (tmp_path / "truth.yaml").write_text(blocks(ROOT / "docs/models.md", "yml")[0])
    *_, study = write_simulation(tmp_path / "truth.yaml", tmp_path, seed=2, with_study=True)
    assert coralcast.read_census(coralcast.load_study(study)).groups == ["Acropora"]


def test_the_notebook_example_runs(tmp_path, monkeypatch):
    (tmp_path / "surveys").mkdir()
    simulated_transitions().to_csv(tmp_path / "surveys/all.csv", index=False)
    simulated_temperatures().to_csv(tmp_path / "sst.csv", index=False)
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY))
    monkeypatch.chdir(tmp_path)
    exec(blocks(ROOT / "docs/running.md", "python")[0], names := {})
    assert set(names["future"].cover["scenario"]) == {"low", "high"}


def test_make_docs_has_been_run():
    pages = written()
    assert [path for path, text in pages.items() if (ROOT / path).read_text() != text] == []
    assert {f"docs/reference/{page.name}" for page in ROOT.glob("docs/reference/*")} < set(pages)
    printed = CliRunner().invoke(app, ["schema", "--markdown"]).output
    assert printed == pages["docs/reference/keys.md"]


def test_every_column_is_explained_and_no_other():
    assert set(OWN_COLUMNS) == set(COLUMNS)
    for table, columns in COLUMNS.items():
        assert set(", ".join(meanings(table, columns)).split(", ")) == set(columns), table
        assert {name for key in OWN_COLUMNS[table] for name in key.split(", ")} <= set(columns)
    assert meanings("ranking", ["Depth", "lower", "upper"]) == {"lower, upper": "The 95% limits."}


def test_the_list_of_checks_has_those_that_the_library_raises_and_no_other():
    source = "".join(path.read_text() for path in LIBRARY.rglob("*.py"))
    by_rows = r"issues\.(?:at_rows|leave_out|refuse|in_file|add_error)\(\s*[^,]+,"
    raised = set(re.findall(rf'(?:Note\(|in_study\(|{by_rows})\s*"(\w+)",', source))
    listed = [name for checks in CHECKS.values() for name in checks]
    assert len(raised) > 150
    assert raised - set(listed) == set()
    assert len(listed) == len(set(listed))
    put_together = r"missing_(site|plot)|similar_sites|years_(extrapolated|held|interpolated)"
    unused = [name for name in listed if f'"{name}"' not in source]
    assert [name for name in unused if not re.fullmatch(put_together, name)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_rows_of_each_table_have_as_many_cells_as_its_header(page):
    for table in re.findall(r"(?m)(?:^\|.*\n)+", prose(page)):
        assert len({row.replace(r"\|", "").count("|") for row in table.splitlines()}) == 1, table


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_link_leads_to_a_file_and_its_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_each_page_that_the_code_names_is_there():
    folders = ("workflow", "scripts", "profiles", "config", "tests")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.*")]
    texts = (path.read_text() for path in files if path.suffix in (".py", ".yaml", ".html", ".smk"))
    named = {name for text in texts for name in re.findall(r"docs/(?:reference/)?[\w-]+\.md", text)}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_each_module_that_the_map_of_the_code_names_is_there():
    named = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs/code.md").read_text())
    assert len(named) > 20
    places = (ROOT, LIBRARY)
    assert [name for name in named if not any((each / name).exists() for each in places)] == []


def test_the_command_the_citation_and_the_docs_give_one_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert CliRunner().invoke(app, ["--version"]).output == f"coralcast {version}\n"
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == version
    assert f"coralcast-{version}-" in (ROOT / "docs/running.md").read_text()
