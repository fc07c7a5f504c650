"""The shipped profile on a real Slurm. `make test-slurm` runs it, and `make test` does not."""

import subprocess

import pytest
import yaml

from tests.cluster.slurm import running_slurm, wait_until
from tests.support import simulated_transitions
from tests.workflow.reef import CORALCAST, Reef, call

STUDY = {
    "census": {"files": ["census.csv"], "layout": "transitions"},
    "model": {"bins": 40},
    "uncertainty": {"resamples": 40},
    "projection": {"until": 2040, "trajectories": 30},
    "exports": {"figures": []},
    "sweep": {"survival": [0.8, 1.0], "recruitment": [1, 2], "block_points": 2},
}
ON_SLURM = [*CORALCAST, "--profile", "slurm", "--slurm-init-seconds-before-status-checks", "1"]
OUTPUT = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}


@pytest.fixture
def slurm():
    with running_slurm() as slurm:
        yield slurm


def small_reef(folder):
    folder.mkdir()
    simulated_transitions(0, taxon="Alpha").to_csv(folder / "census.csv", index=False)
    (folder / "reef.yaml").write_text(yaml.safe_dump(STUDY))
    return Reef(folder)


def named(slurm, rule):
    return [job for job in slurm.jobs() if rule in job["name"]]


def test_a_sweep_with_a_cancelled_job_gives_the_bytes_of_a_local_run(slurm, tmp_path):
    here, there = small_reef(tmp_path / "here"), small_reef(tmp_path / "récif d'été")
    with subprocess.Popen(ON_SLURM, cwd=there.folder, env=slurm.environment, **OUTPUT) as run:
        try:
            wait_until(lambda: run.poll() is not None or named(slurm, "sweep_block"))
            assert run.poll() is None, run.stdout.read()
            victim = named(slurm, "sweep_block")[0]
            slurm.ask("scancel", victim["id"])
            local = call([*CORALCAST, "--cores", "1"], here.folder, env=slurm.environment)
            assert local.returncode == 0, local.stdout
            expected = here.published()
            assert_bad_input_is_reported(slurm, here)
            output = run.communicate(timeout=600)[0]
        finally:
            run.kill()
    assert run.returncode == 0, output
    assert output.endswith("Report: results/reef/report.html\n")
    assert "Trying again" in output
    assert len(there.table("sweep")) == 4
    assert there.published() == expected

    first, second = (job for job in slurm.jobs() if job["name"] == victim["name"])
    assert (first["state"], second["state"]) == ("CANCELLED", "COMPLETED")
    assert int(second["memory"].rstrip("M")) == 2 * int(first["memory"].rstrip("M"))
    assert second["time"] > first["time"]
    assert not named(slurm, "write_report")
    assert sorted(job["state"] for job in named(slurm, "futures")) == ["COMPLETED", "FAILED"]
    # The resamples and their analysis waited as one job.
    (together,) = named(slurm, "resample_rates")
    assert named(slurm, "analyse_kernels") == [together]


def assert_bad_input_is_reported(slurm, reef):
    """Part of the same test, as most of its time is spent waiting for the queue."""
    study = STUDY | {"projection": {"until": 2000}, "sweep": None}
    (reef.folder / "reef.yaml").write_text(yaml.safe_dump(study))
    done = call(ON_SLURM, reef.folder, env=slurm.environment, timeout=600)
    assert done.returncode == 1
    assert "Traceback" not in done.stdout
    assert done.stdout.splitlines()[-1].startswith("Error: reef.yaml"), done.stdout
    assert "projection.until" in done.stdout.splitlines()[-1]
    assert "Trying again" not in done.stdout
