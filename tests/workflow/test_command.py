"""What `coralcast run` prints, and how it stops."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from coralcast.steps.receipt import is_up_to_date, receipt_of
from tests.workflow.reef import CORALCAST, GROUPS, STUDY, call


def test_the_log_goes_to_a_file_and_a_summary_comes_last(reef):
    with (reef.folder / "reef.yaml").open("a") as study:
        study.write("# CHECK: is this so?\n")
    output = call(CORALCAST, reef.folder).stdout
    log = reef.folder / re.match("Snakemake's log: (.*)", output)[1]
    assert "rule write_tables:" in log.read_text()
    assert "rule write_tables:" not in output
    progress, summary = output.split("\n\n")
    assert "running write_tables" in progress
    assert re.search(r"(\d+) of \1 jobs done$", progress)
    assert all(f"  {group}" in summary for group in GROUPS)
    assert f"normal {reef.table('lambda')['lambda'][0]:.3f} (" in summary
    assert "a CHECK is still open" in summary
    assert summary.endswith("Report: results/reef/report.html\n")

    again = call(CORALCAST, reef.folder).stdout
    assert again == f"Nothing to be done: the results are up to date.\n\n{summary}"


def test_snakemake_is_spared_only_while_nothing_has_changed(reef, monkeypatch):
    assert call(CORALCAST, reef.folder).returncode == 0
    monkeypatch.chdir(reef.folder)
    study, new = reef.folder / "reef.yaml", reef.folder / "surveys/2015.csv"
    assert is_up_to_date(study)
    assert not is_up_to_date(shutil.copy(study, reef.folder / "surveys/reef.yaml"))
    shutil.copy(reef.folder / "surveys/2016.csv", new)
    assert not is_up_to_date(study)
    new.unlink()

    temperatures = (reef.folder / "sst.csv").read_text()
    (reef.folder / "sst.csv").write_text(temperatures.replace("25.", "26."))
    assert not is_up_to_date(study)
    (reef.folder / "sst.csv").write_text(temperatures)
    assert is_up_to_date(study)

    watched = json.loads(receipt_of(study).read_text())["watched"]
    names = {Path(path).name for path in watched}
    assert {"reef.yaml", "project.py", "fit_rates.py", "page.css", "read_census"} <= names
    table = reef.results / "tables/lambda.csv"
    table.rename(reef.folder / "aside.csv")
    assert not is_up_to_date(study)
    (reef.folder / "aside.csv").rename(table)

    # With this option Snakemake takes the old seed's results for fresh.
    reef.set(seed=2)
    done = call([*CORALCAST, "--dry-run", "--rerun-triggers", "code"], reef.folder)
    assert done.returncode == 0
    assert not receipt_of(study).exists()


@pytest.mark.long
def test_bad_input_is_not_retried_and_is_the_only_error(reef):
    reef.set(projection=STUDY["projection"] | {"until": 2000})
    done = call([*CORALCAST, "--retries", "2", "--cores", "1"], reef.folder)
    assert done.returncode == 1
    assert "Trying again" not in done.stdout
    assert done.stdout.count("Error") == 1
    assert "projection.until" in done.stdout.splitlines()[-1]


@pytest.mark.long
def test_snakemakes_own_errors_are_shown(reef):
    for words, error in [(["nothing.txt"], "No rule to produce"), (["--nonsense"], "--nonsense")]:
        done = call([*CORALCAST, *words], reef.folder)
        assert done.returncode != 0
        assert error in done.stdout.splitlines()[-1]
        assert "Traceback" not in done.stdout


def with_a_job_at_work(reef):
    reef.set(projection=STUDY["projection"] | {"trajectories": 100_000, "until": 2045})
    shutil.rmtree(logs := reef.results / ".work/logs/project_cover")
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = [*CORALCAST, "--cores", "1"]
    run = subprocess.Popen(command, cwd=reef.folder, start_new_session=True, **output)
    while run.poll() is None:
        if any(logs.glob("*.log")):
            (snakemake,) = psutil.Process(run.pid).children()
            time.sleep(0.5)
            return run, max(snakemake.children(), key=lambda each: each.cpu_times().user)
        time.sleep(0.02)
    raise AssertionError(run.stdout.read())


def _words(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []


def test_ctrl_c_stops_the_jobs_without_a_traceback(reef):
    before = reef.published()
    run, job = with_a_job_at_work(reef)
    os.killpg(run.pid, signal.SIGINT)
    output = run.communicate()[0]
    assert run.returncode == 130
    assert "Traceback" not in output
    assert output.splitlines()[-1].startswith("Stopped.")
    assert not _words(job)
    assert reef.published() == before


def test_a_job_that_is_killed_is_named_last(reef):
    before = reef.published()
    run, job = with_a_job_at_work(reef)
    job.kill()
    output = run.communicate()[0]
    assert run.returncode == 1
    assert output.splitlines()[-1].startswith("Error: project_cover did not finish"), output
    assert reef.published() == before
