"""Bad input, killed runs and runs that meet."""

import os
import resource
import signal
import subprocess
import time

import pandas as pd
import pytest

from tests.workflow.reef import CORALCAST, GROUPS, PROJECTIONS, STUDY, Reef, call


def edit_first_size(reef, value):
    path = reef.folder / "surveys/2016.csv"
    header, first, rest = path.read_text().split("\n", 2)
    path.write_text("\n".join([header, value + first[first.index(",") :], rest]))


FAULTS = {
    "missing file": (
        lambda reef: (reef.folder / "sst.csv").unlink(),
        ["reef.yaml", "climate.sst", "no file matches 'sst.csv'"],
    ),
    "negative size": (
        lambda reef: edit_first_size(reef, "-4"),
        ["surveys/2016.csv, line 2", "-4", "negative", "Correct it"],
    ),
    "bad temperature": (
        lambda reef: (reef.folder / "sst.csv").write_text("scenario,date,sst\nlow,2020-01,warm\n"),
        ["sst.csv, line 2", "warm"],
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_input_ends_in_one_message_and_leaves_the_results(reef, fault):
    before = reef.published()
    spoil, words = FAULTS[fault]
    spoil(reef)
    run = reef.run()
    assert run.code != 0
    assert "Traceback" not in run.output
    assert run.last_line.startswith("Error: ")
    assert all(word in run.last_line for word in words), run.last_line
    assert run.output.count(run.last_line) == 1
    assert reef.published() == before


def test_a_run_with_every_group_skipped_fails_and_leaves_the_results(reef):
    before, path = reef.published(), reef.folder / "surveys/2016.csv"
    pd.read_csv(path).groupby("taxon").head(3).to_csv(path, index=False)
    done = call(CORALCAST, reef.folder)
    assert done.returncode != 0
    assert "Traceback" not in done.stdout
    _, reasons = done.stdout.split("every group is skipped")
    assert all(f"\n- {group}: " in reasons for group in GROUPS)
    assert reef.published() == before


def test_a_second_run_is_refused_and_a_killed_one_recovers(finished_reef, tmp_path):
    reef = Reef(tmp_path).create()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(reef.command(), cwd=tmp_path, start_new_session=True, **quiet) as first:
        try:
            while first.poll() is None and not any(
                reef.results.glob(".work/logs/resample_rates/*")
            ):
                time.sleep(0.02)
            os.killpg(first.pid, signal.SIGSTOP)
            second = reef.run()
        finally:
            os.killpg(first.pid, signal.SIGKILL)
    assert first.returncode == -signal.SIGKILL
    assert second.code != 0
    assert "another run" in second.last_line

    run = reef.run()
    assert run.code == 0, run.output
    assert reef.published() == finished_reef.published()


@pytest.mark.long
def test_a_refused_census_lists_every_finding_until_it_is_mended(reef):
    path, findings = reef.folder / "surveys/2016.csv", reef.results / "logs/data_issues.csv"
    good = path.read_text()
    path.write_text(good + "-1,2,alive,x,Alpha,2016\n1,2,gone,y,Alpha,2016\n")
    assert reef.run().last_line.endswith("Every finding is in results/reef/logs/data_issues.csv.")
    assert pd.read_csv(findings)["colony"].tolist()[:2] == ["x", "y"]
    path.write_text(good + "\n")
    assert reef.run().code == 0
    assert not findings.parent.exists()


def as_a_user(folder):
    """Root may write anywhere, unless it gives that up."""
    plain = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    return call([*plain, *CORALCAST], folder)


@pytest.mark.parametrize("locked", [".", "results"])
def test_a_read_only_folder_is_named_with_a_remedy(tmp_path, locked):
    Reef(tmp_path).create()
    (tmp_path / locked).mkdir(exist_ok=True)
    (tmp_path / locked).chmod(0o555)
    done = as_a_user(tmp_path)
    assert done.returncode == 1
    assert "Traceback" not in done.stdout
    assert done.stdout.splitlines()[-1].startswith("Error: ")
    assert "folder that you can write to" in done.stdout.splitlines()[-1]


def test_a_rerun_that_fails_in_its_last_job_names_the_cause_and_publishes_nothing(reef):
    before, history = reef.published(), reef.results / "history.json"
    reef.set(projection=STUDY["projection"] | {"until": 2035})

    history.write_text("{")
    run = reef.run()
    assert "history.json: it is damaged" in run.last_line
    assert run.jobs == PROJECTIONS | {"write_tables", "draw_figures", "write_report"}
    history.write_bytes(before["history.json"])
    assert reef.published() == before

    # A limit on the size of files stands in for a full disk. The report exceeds it.
    limit = (len(before["report.html"]) // 2,) * 2
    done = call(
        CORALCAST, reef.folder, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    )
    assert done.returncode == 1
    assert "Traceback" not in done.stdout
    assert "Check that the disk has room" in done.stdout.splitlines()[-1]
    assert reef.published() == before
    assert list(reef.results.parent.iterdir()) == [reef.results]

    assert reef.run().jobs == {"write_report"}
    assert reef.table("cover")["year"].max() == 2035
