"""The files for other programs: kernels, figures and the record of a run."""

import hashlib
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.conftest import ROOT, blocks
from tests.workflow.reef import call

ALPHA = "alpha"


def growth_rate(reef, environment):
    return reef.table("lambda").set_index(["group", "environment"])["lambda"]["Alpha", environment]


@pytest.mark.parametrize("environment", ["normal", "stress"])
def test_a_kernels_parts_add_up_and_have_the_tables_lambda(finished_reef, environment):
    folder = finished_reef.results / "kernels" / ALPHA
    parts = {
        part: pd.read_csv(folder / environment / f"{part}.csv", index_col=0) for part in "KPHF"
    }
    states = pd.read_csv(folder / "states.csv")
    assert list(parts["K"].index) == list(parts["K"].columns) == list(states["state"])
    np.testing.assert_allclose(parts["P"] + parts["H"] + parts["F"], parts["K"], rtol=1e-8)
    assert parts["P"].sum().max() <= 1
    largest = np.abs(np.linalg.eigvals(parts["K"])).max()
    assert largest == pytest.approx(growth_rate(finished_reef, environment), rel=1e-8)


def test_the_r_code_of_the_docs_gives_the_tables_lambda(reef):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    reef.results.rename(reef.results.with_name("study"))
    (reef.folder / "shown.R").write_text(blocks(ROOT / "docs/running.md", "r")[0])
    done = call(["Rscript", "--vanilla", "shown.R"], reef.folder)
    reef.results.with_name("study").rename(reef.results)
    shown = [float(each) for each in re.findall(r"\[1\] (\S+)", done.stdout)]
    assert shown == pytest.approx([growth_rate(reef, "normal")] * 2, rel=1e-6), done.stdout


def test_each_figure_has_its_numbers_and_a_link_to_them(finished_reef):
    figures = list(finished_reef.results.glob("figures/*/*.svg"))
    page = (finished_reef.results / "report.html").read_text(encoding="utf-8")
    assert len(figures) == page.count("<img") > 10
    for figure in figures:
        assert not pd.read_csv(figure.with_suffix(".csv")).empty, figure.name
        assert f'href="figures/{figure.parent.name}/{figure.stem}.csv"' in page


def test_the_record_has_the_seed_the_defaults_and_each_inputs_checksum(finished_reef):
    record = json.loads((finished_reef.results / "record.json").read_text(encoding="utf-8"))
    page = (finished_reef.results / "report.html").read_text(encoding="utf-8")
    expected = {
        name: hashlib.sha256((finished_reef.folder / name).read_bytes()).hexdigest()
        for name in ("surveys/2016.csv", "sst.csv")
    }
    assert {each["file"]: each["sha256"] for each in record["inputs"]} == expected
    assert all(checksum in page for checksum in expected.values())
    assert record["versions"]["numpy"] == np.__version__
    assert (record["seed"], record["settings"]["climate"]["stress_dhw"]) == (1, 4)


def test_snakemakes_own_report_is_written(reef):
    done = call([*reef.command(), "--report", "snakemake.html"], reef.folder)
    assert done.returncode == 0, done.stdout
    assert "fit_rates" in (reef.folder / "snakemake.html").read_text(encoding="utf-8")


def test_snakemakes_lint_has_no_complaint(reef):
    done = call([*reef.command(), "--lint"], reef.folder)
    assert done.returncode == 0, done.stdout
