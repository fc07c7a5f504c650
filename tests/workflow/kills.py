"""Runs that are killed at seeded moments."""

import os
import signal
import subprocess
import time

import numpy as np

from tests.workflow.reef import CORALCAST, Reef, call


def undisturbed(folder):
    """Its tables, and the seconds that it took."""
    reef, start = Reef(folder).create(), time.monotonic()
    done = call(CORALCAST, folder)
    assert done.returncode == 0, done.stdout
    return reef.tables(), time.monotonic() - start


def tables_after_a_kill(folder, seconds, with_its_jobs):
    """Nothing if the run ended first. Jobs that are spared outlive it, as after `kill -9 PID`."""
    reef = Reef(folder).create()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(CORALCAST, cwd=folder, start_new_session=True, **quiet) as run:
        try:
            run.wait(seconds)
        except subprocess.TimeoutExpired:
            (os.killpg if with_its_jobs else os.kill)(run.pid, signal.SIGKILL)
        else:
            return None
    done = call(CORALCAST, folder)
    assert done.returncode == 0, done.stdout
    assert list(reef.results.parent.iterdir()) == [reef.results]
    return reef.tables()


def recoveries(folder, count, seed=1):
    """For each kill, whether the same command then gave an undisturbed run's tables."""
    expected, seconds = undisturbed(folder / "undisturbed")
    # One moment in each of `count` equal parts of the run, so that no stage is missed.
    shares = (np.arange(count) + np.random.default_rng(seed).random(count)) / count
    for at, share in enumerate(shares):
        moment, tables = share * seconds, None
        while tables is None:
            tables = tables_after_a_kill(folder / f"{at}-{moment:.2f}", moment, at % 2)
            moment *= 0.9
        yield tables == expected
