"""The life of one run: its lock, and the last thing that it prints."""

import atexit
import hashlib
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from coralcast.errors import InputError
from coralcast.pipeline import claim, failures
from coralcast.pipeline.failures import STATE
from coralcast.pipeline.plan import Plan
from coralcast.pipeline.summary import summarise
from coralcast.pipeline.tidying import tidy

# Without its records, in .snakemake, Snakemake would take any result for up to date. The first
# rules read this file, which is made anew, and so is newer than the results, if they are lost.
RECORDS_BEGAN = STATE / "records-began"
# Snakemake cannot quote every path in a --config for a compute node, but passes on the environment.
STUDY = "CORALCAST_STUDY"
_SETTINGS = "CORALCAST_SETTINGS"

# The system releases this lock when its holder dies, so a killed run needs no unlocking.
_lock = FileLock(STATE / "run.lock", thread_local=False)


@contextmanager
def plain_errors() -> Iterator[None]:
    """End on bad input with its message alone. Snakemake would add a traceback to any exception."""
    try:
        yield
    except InputError as error:
        sys.stdout.flush()
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(1)


def wanted_studies(config: Mapping[str, object]) -> object:
    return os.environ.get(STUDY) or config["studies"]


def begin_run(is_main_process: bool, library: Path, plans: Mapping[str, Plan]) -> None:
    """Claim the folder, and let jobs find this run and the same copy of the library."""
    claim.adopt_jobs()
    if (library / "coralcast").is_dir():
        paths = [str(library), *filter(None, [os.environ.get("PYTHONPATH")])]
        os.environ["PYTHONPATH"] = os.pathsep.join(paths)
    settings = "".join(plan.study.settings.model_dump_json() for plan in plans.values())
    digest = hashlib.sha256(settings.encode()).hexdigest()
    if is_main_process:
        os.environ[_SETTINGS] = digest
        _take_folder()
        _check_results_folders(plans)
    elif claim.is_superseded():
        raise InputError(str(Path.cwd()), "a later run has this folder.", "This job is not needed.")
    elif os.environ.get(_SETTINGS, digest) != digest:
        # A compute node reads the study anew, and its result would be recorded as the old study's.
        files = ", ".join(plan.study.file.name for plan in plans.values())
        error = InputError(files, "it was changed while jobs were waiting.", "Run it again.")
        failures.record(failures.EVERY_JOB, str(error), final=True)
        raise error


def _take_folder() -> None:
    try:
        _lock.acquire(timeout=0)
        claim.claim_folder()
        failures.forget_all()
        if not RECORDS_BEGAN.exists():
            RECORDS_BEGAN.touch()
    except Timeout:
        cause = "another run is at work in this folder."
        raise InputError(str(Path.cwd()), cause, "Wait for it to end, or stop it.") from None
    except OSError as error:
        cause = f"results cannot be written here ({error.strerror})."
        raise InputError(
            str(Path.cwd()), cause, "Run from a folder that you can write to, on a disk with room."
        ) from None


def _check_results_folders(names: Iterable[str]) -> None:
    """They may be a colleague's, in a folder that is shared."""
    for folder in (Path("results"), *(Path("results", name) for name in names)):
        if folder.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
            cause = "it is not a folder that you can write to."
            raise InputError(str(folder), cause, "Change that, or run from another folder.")


def retry_only_what_may_pass(workflow: Any, logger: logging.Logger) -> None:
    """Snakemake retries every failure alike, so a job with bad input has its attempts used up."""

    def notice(record: Any) -> bool:
        if str(getattr(record, "event", "")) == "job_error":
            for job in list(workflow.scheduler.running):
                if job.jobid == record.jobid and any(map(failures.is_final, job.log)):
                    job.attempt = job.restart_times + 1
        return True

    logger.addFilter(notice)


def announce_failure() -> None:
    if message := failures.first():
        say_last(f"\nError: {message}")


def announce_reports(workflow: Any) -> None:
    """Sum up those that this run made or found up to date. One that it skipped may be stale."""
    jobs = [job for job in workflow.dag.jobs if job.rule.name == "write_report"]
    for report in sorted((job.output.report for job in jobs), reverse=True):
        say_last(f"\n{summarise(Path(report))}")


def announce_when_up_to_date(workflow: Any, logger: logging.Logger) -> None:
    """Snakemake has no hook for a run with nothing to do."""

    def notice(record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Nothing to be done"):
            announce_reports(workflow)
        return True

    logger.addFilter(notice)


def remove_stale_results(workflow: Any) -> None:
    for job in workflow.dag.jobs:
        if job.rule.name == "write_tables":
            populations = [Path(path).stem for path in job.input.fits]
            tidy(Path(job.output.tables).parent.parent, populations)


def say_last(text: str) -> None:
    atexit.register(print, text, file=sys.stderr, flush=True)
