"""The commands, from a wheel that is unpacked away from the checkout."""

import os
import sys
import zipfile

import pandas as pd
import pytest

from tests.conftest import ROOT
from tests.workflow.browser import assert_readable
from tests.workflow.reef import call


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    built = call([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", site], ROOT)
    assert built.returncode == 0, built.stdout
    zipfile.ZipFile(next(site.glob("*.whl"))).extractall(site)
    return site


@pytest.fixture(scope="module")
def command(site):
    program = f"import coralcast.cli as c; assert c.__file__.startswith({str(site)!r}); c.main()"
    environment = os.environ | {"PYTHONPATH": str(site)}
    return lambda folder, *words: call(
        [sys.executable, "-c", program, *words], folder, env=environment
    )


def test_the_wheel_has_every_file_of_the_library_and_the_plugin(site):
    files = (path for path in (ROOT / "workflow").rglob("[!.]*.*") if path.suffix != ".smk")
    names = {path.relative_to(ROOT / "workflow") for path in files if path.suffix != ".pyc"}
    assert {name.suffix for name in names} >= {".py", ".html", ".css", ".mplstyle"}
    assert [name for name in names if not (site / name).is_file()] == []


def test_init_and_run_give_the_published_counts_and_lambda_of_plesiastrea(command, tmp_path):
    assert command(tmp_path, "init", "my: reef", "--like", "plesiastrea").returncode == 0
    folder = tmp_path / "my: reef"
    assert "Su" in (folder / "data/plesiastrea-sydney/README.md").read_text()
    dry = command(folder, "run", "study.yaml", "--dry-run", "--config", "other=1")
    assert dry.returncode == 0, dry.stdout
    assert "results/study/" in dry.stdout
    assert not (folder / "results/study/report.html").exists()

    planned = command(folder, "run", "study.yaml", "--dry-run", "--profile", "slurm")
    assert planned.returncode == 0, planned.stdout

    done = command(folder, "run", "study.yaml", "--cores", "2")
    assert done.stdout.endswith("Report: results/study/report.html\n"), done.stdout
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("results/study/tables/*")}
    assert tables["census_summary"].iloc[0][["survived", "died", "recruits"]].tolist() == [
        65,
        7,
        11,
    ]
    # A separate implementation gives 1.118, with an interval near 1.04 to 1.21.
    estimate, *limits = tables["lambda"].iloc[0][["lambda", "lower_surveyed", "upper_surveyed"]]
    assert estimate == pytest.approx(1.118, abs=0.0005)
    assert limits == pytest.approx([1.04, 1.21], abs=0.01)
    assert tables["cover"]["year"].agg(["min", "max"]).tolist() == [2013, 2100]
    assert tables["cover"]["upper"].max() <= 10
    assert_readable(folder / "results/study/report.html")


def test_init_overwrites_nothing_and_names_the_shipped_studies(command, tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    refused = command(tmp_path, "init", ".", "--like", "plesiastrea")
    assert (refused.returncode, (tmp_path / "study.yaml").read_text()) == (1, "mine")
    assert "already exists" in refused.stdout
    assert (
        "Did you mean 'plesiastrea'"
        in command(tmp_path, "init", "x", "--like", "plesiastra").stdout
    )
