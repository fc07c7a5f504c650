"""The life of one run, inside Snakemake: its lock, Ctrl-C, and the last thing that it prints."""

import atexit
import os
import shutil
import signal
import sys
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

from coralcast.errors import InputError, reachable
from coralcast.io.store import write_text
from coralcast.names import digest
from coralcast.results.summary import summarise
from coralcast.steps import job
from coralcast.steps.fingerprints import code_files, library_versions
from coralcast.steps.launch import IS_PLAIN, LAUNCHER, STUDY
from coralcast.steps.plan import Plan, plan_studies
from coralcast.steps.publish import published_files, remake_deleted, settle
from coralcast.steps.receipt import Stamps, receipt, receipt_of, stamps
from coralcast.steps.registry import write_report
from coralcast.steps.workers import start_workers

# Without its records, in .snakemake, Snakemake would take any result for up to date. Every job
# reads this file, which is made anew, and so is newer than the results, if they are lost.
RECORDS_BEGAN = job.STATE / "records-began"
_SETTINGS = "CORALCAST_SETTINGS"
_SAME_CTRL_C_SECONDS = 2
_MOST_COPIES = 16

# The system releases this lock when its holder dies, so a killed run needs no unlocking.
_lock = FileLock(job.STATE / "run.lock", thread_local=False)


@contextmanager
def plain_errors() -> Iterator[None]:
    """End on bad input with its message alone. Snakemake would add a traceback to any exception."""
    try:
        with reachable("coralcast"):
            yield
    except InputError as error:
        sys.stdout.flush()
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(1)


def begin_run(workflow: Any, config: Mapping[str, object], library: Path) -> dict[str, Plan]:
    """Check the studies and claim the folder. A compute node's Snakemake comes here too."""
    # Jobs find this Snakemake, and the same copy of the library.
    os.environ[job.PARENT] = str(os.getpid())
    if (library / "coralcast").is_dir():
        paths = [str(library), *filter(None, [os.environ.get("PYTHONPATH")])]
        os.environ["PYTHONPATH"] = os.pathsep.join(paths)
    # Before it is read, in case it is saved meanwhile. Only a plain run leaves a receipt.
    study_file, is_plain = os.environ.get(STUDY), os.environ.get(IS_PLAIN)
    watched = stamps([study_file, *code_files()]) if study_file and is_plain else None
    plans = plan_studies(study_file or config["studies"])
    settings = digest([plan.settings.model_dump_json() for plan in plans.values()])
    if workflow.is_main_process:
        # Before the lock is taken, which a worker would hold too.
        start_workers(min(os.cpu_count() or 1, _MOST_COPIES))
        os.environ[_SETTINGS] = settings
        _take_folder()
        for plan in plans.values():
            _prepare_results(plan)
        job.end_with(LAUNCHER)
        atexit.register(_end_run, workflow, plans, watched, _stop_jobs_on_ctrl_c())
    elif job.is_superseded():
        raise InputError(str(Path.cwd()), "a later run has this folder.", "This job is not needed.")
    elif os.environ.get(_SETTINGS, settings) != settings:
        # A compute node reads the study anew, and its result would be recorded as the old study's.
        files = ", ".join(plan.study.file.name for plan in plans.values())
        error = InputError(files, "it was changed while jobs were waiting.", "Run it again.")
        job.record_failure("run", str(error), final=True)
        raise error
    else:
        start_workers(1)
    return plans


def _take_folder() -> None:
    try:
        _lock.acquire(timeout=0)
        os.environ[job.RUN] = uuid.uuid4().hex
        write_text(job.OWNER, os.environ[job.RUN])
        shutil.rmtree(job.FAILURES, ignore_errors=True)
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


def _prepare_results(plan: Plan) -> None:
    # They may be a colleague's, in a folder that is shared.
    for folder in (plan.folder.parent, plan.folder):
        if folder.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
            cause = "it is not a folder that you can write to."
            raise InputError(str(folder), cause, "Change that, or run from another folder.")
    receipt_of(plan.study.file).unlink(missing_ok=True)
    settle(plan.folder)
    remake_deleted(plan.folder, write_report.jobs(plan)[None].path)


def _stop_jobs_on_ctrl_c() -> list[float]:
    """Returns a list that gains the time of each."""
    times: list[float] = []

    def stop(*_: object) -> None:
        # It comes twice: from the terminal, and passed on by `coralcast run`.
        if times and time.monotonic() - times[-1] < _SAME_CTRL_C_SECONDS:
            return
        times.append(time.monotonic())
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.terminate()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)
    return times


def _end_run(
    workflow: Any, plans: Mapping[str, Plan], watched: Stamps | None, interruptions: list[float]
) -> None:
    """At exit, to come last, and as Snakemake has no hook for a run with nothing to do."""
    with suppress(OSError):
        for plan in plans.values():
            settle(plan.folder)
    if interruptions:
        return
    for study in _up_to_date(workflow.dag):
        if watched:
            _leave_receipt(plans[study], watched)
        print(f"\n{summarise(plans[study].folder / 'report.html')}", file=sys.stderr)
    if message := job.first_failure():
        print(f"\nError: {message}", file=sys.stderr)


def _leave_receipt(plan: Plan, watched: Stamps) -> None:
    results = [each.path for jobs in plan.jobs.values() for each in jobs.values()]
    watched = watched | stamps([*results, *published_files(plan.folder), RECORDS_BEGAN])
    text = receipt(plan.study.file, watched, plan.digests, library_versions())
    with suppress(OSError):
        write_text(receipt_of(plan.study.file), text)


def _up_to_date(dag: Any) -> list[str]:
    """The studies whose report this run made, or had no need to. Any other may be stale."""
    reports = [each for each in (() if dag is None else dag.jobs) if each.name == write_report.name]
    done = (each for each in reports if dag.finished(each) or not dag.needrun(each))
    return sorted(each.wildcards.study for each in done if Path(each.output[0]).exists())
