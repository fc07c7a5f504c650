"""The life of one run: its lock, and the last thing that it prints."""

import atexit
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from coralcast.errors import InputError
from coralcast.files.atomic import write_text

_STATE = Path(".snakemake") / "coralcast"
_FAILURE = _STATE / "failure.txt"
# Without its records, in .snakemake, Snakemake would take any result for up to date. The first
# rules read this file, which is made anew, and so is newer than the results, if they are lost.
RECORDS_BEGAN = _STATE / "records-began"
RUN_PID = "CORALCAST_RUN_PID"

# The system releases this lock when its holder dies, so a killed run needs no unlocking.
_lock = FileLock(_STATE / "run.lock", thread_local=False)


@contextmanager
def plain_errors() -> Iterator[None]:
    """End on bad input with its message alone. Snakemake would add a traceback to any exception."""
    try:
        yield
    except InputError as error:
        sys.stdout.flush()
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(1)


def begin_run(is_main_process: bool, library: Path) -> None:
    """Claim the folder, and let jobs find this run and the same copy of the library."""
    os.environ[RUN_PID] = str(os.getpid())
    if (library / "coralcast").is_dir():
        paths = [str(library), *filter(None, [os.environ.get("PYTHONPATH")])]
        os.environ["PYTHONPATH"] = os.pathsep.join(paths)
    if not is_main_process:
        return
    try:
        _lock.acquire(timeout=0)
        _FAILURE.unlink(missing_ok=True)
        if not RECORDS_BEGAN.exists():
            RECORDS_BEGAN.touch()
    except Timeout:
        cause = "another run is at work in this folder."
        raise InputError(str(Path.cwd()), cause, "Wait for it to end, or stop it.") from None
    except OSError as error:
        cause = f"results cannot be written here ({error.strerror})."
        raise InputError(
            str(Path.cwd()), cause, "Run from a folder that you can write to."
        ) from None


def record_failure(message: str) -> None:
    """Leave a job's message for the run to print. The first one stands."""
    if not _FAILURE.exists():
        write_text(_FAILURE, message)


def announce_failure() -> None:
    if _FAILURE.exists():
        _print_last(f"\nError: {_FAILURE.read_text(encoding='utf-8')}")


def announce_reports(workflow: Any) -> None:
    """Name those that this run made or found up to date. One that it skipped may be stale."""
    jobs = [job for job in workflow.dag.jobs if job.rule.name == "write_report"]
    for report in sorted((job.output.report for job in jobs), reverse=True):
        _print_last(f"Report: {report}")


def announce_when_up_to_date(workflow: Any, logger: logging.Logger) -> None:
    """Snakemake has no hook for a run with nothing to do."""

    def notice(record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Nothing to be done"):
            announce_reports(workflow)
        return True

    logger.addFilter(notice)


def remove_stale_parameters(workflow: Any) -> None:
    """People read `rates/`, so a group that has left the tables leaves that folder too."""
    for job in workflow.dag.jobs:
        if job.rule.name == "write_tables":
            current = {Path(path) for path in job.input.fits}
            folder = Path(job.output.tables).parent.parent / "rates"
            for path in set(folder.glob(f"*-{'[0-9a-f]' * 8}.json")) - current:
                path.unlink()


def _print_last(text: str) -> None:
    atexit.register(print, text, file=sys.stderr, flush=True)
