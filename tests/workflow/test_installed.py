"""The commands, as pip installs them away from the checkout: from a wheel, and from a git URL."""

import os
import sys

import pandas as pd
import pytest
import yaml

from tests.conftest import ROOT
from tests.workflow.browser import assert_readable
from tests.workflow.reef import call


def succeeds(command, folder):
    done = call(command, folder)
    assert done.returncode == 0, done.stdout


def install(source, site):
    """With pip. The dependencies are those of the tests, so that nothing is downloaded."""
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps"]
    succeeds([*pip, "--no-build-isolation", "--no-compile", "--target", site, source], site)
    return site


def command_in(site):
    """The `coralcast` that pip wrote, which finds `site` before any other installation."""
    own = {"env": os.environ | {"PYTHONPATH": str(site)}}
    where = "import coralcast.shipped as shipped; print(shipped.ROOT)"
    assert call([sys.executable, "-c", where], site, **own).stdout.startswith(str(site))
    return lambda folder, *words: call([site / "bin/coralcast", *words], folder, **own)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    built = tmp_path_factory.mktemp("dist")
    succeeds([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", built], ROOT)
    return install(next(built.glob("*.whl")), tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def command(site):
    return command_in(site)


def test_a_git_url_installs_a_command_that_runs_a_study(tmp_path, tmp_path_factory):
    # A repository of the checkout as it stands, with whatever is not yet committed.
    repository = tmp_path_factory.mktemp("repository")
    succeeds(["git", "init", "--bare"], repository)
    git = ["git", f"--git-dir={repository}", f"--work-tree={ROOT}"]
    succeeds([*git, "add", "--all"], ROOT)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    succeeds([*git, *author, "commit", "--no-gpg-sign", "--message", "All of it"], ROOT)
    command = command_in(install(f"git+{repository.as_uri()}", tmp_path_factory.mktemp("site")))

    assert command(tmp_path, "init", "my-reef", "--like", "plesiastrea").returncode == 0
    study = tmp_path / "my-reef/study.yaml"
    quick = {"uncertainty": {"resamples": 0}, "projection": {"trajectories": 1, "until": 2015}}
    study.write_text(yaml.safe_dump(yaml.safe_load(study.read_text()) | quick))
    done = command(tmp_path, "run", "my-reef/study.yaml")
    assert done.stdout.endswith("Report: results/study/report.html\n"), done.stdout
    estimate = pd.read_csv(tmp_path / "results/study/tables/lambda.csv")["lambda"].item()
    assert estimate == pytest.approx(1.118, abs=0.0005)


def test_the_wheel_has_every_file_of_the_library_and_the_plugin(site):
    files = (path for path in (ROOT / "workflow").rglob("[!.]*.*") if path.suffix != ".smk")
    names = {path.relative_to(ROOT / "workflow") for path in files if path.suffix != ".pyc"}
    assert {name.suffix for name in names} >= {".py", ".html", ".css", ".mplstyle", ".toml"}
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
