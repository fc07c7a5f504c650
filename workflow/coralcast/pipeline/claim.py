"""A run's claim on its folder, and how a job on any host tells that the claim still holds."""

import os
import time
import uuid
from contextlib import suppress

import psutil

from coralcast.files.atomic import write_text
from coralcast.pipeline.failures import STATE

_OWNER = STATE / "owner"
_RUN = "CORALCAST_RUN"
_PARENT = "CORALCAST_RUN_PID"


def claim_folder() -> None:
    os.environ[_RUN] = uuid.uuid4().hex
    write_text(_OWNER, os.environ[_RUN])


def adopt_jobs() -> None:
    """A compute node has a Snakemake of its own, so a job's parent is always on its host."""
    os.environ[_PARENT] = str(os.getpid())


def is_superseded() -> bool:
    """Whether a later run has the folder. Jobs on a cluster outlive a run that is killed."""
    with suppress(OSError, KeyError):
        return _OWNER.read_text(encoding="utf-8") != os.environ[_RUN]
    return False


def end_with_run() -> None:
    """A job that outlived its run could overwrite what the next run has made."""
    if _PARENT not in os.environ:
        return
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(int(os.environ[_PARENT]))
        while parent.status() != psutil.STATUS_ZOMBIE and not is_superseded():
            time.sleep(0.5)
    os._exit(1)
