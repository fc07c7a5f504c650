"""Running one script as a job: its arguments, its log, its failure, and its end with its run."""

import io
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, TextIO

import psutil

from coralcast.errors import InputError, without_secrets
from coralcast.io.store import write_text
from coralcast.names import slug
from coralcast.steps.handover import Result, filled_in, write_result

# What a run and its jobs tell each other is in a folder that every host shares.
STATE = Path(".snakemake", "coralcast")
FAILURES, OWNER = STATE / "failures", STATE / "owner"
# In the environment: the run's name, which OWNER holds too, and the Snakemake on this host.
RUN, PARENT = "CORALCAST_RUN", "CORALCAST_RUN_PID"


@dataclass(frozen=True)
class Job:
    script: Path
    arguments: dict[str, Any]
    output: Path
    log: Path


@cache
def main_of(script: Path) -> Callable[..., Any]:
    """The function `main` of a file in `scripts/`."""
    spec = spec_from_file_location(script.stem, script)
    assert spec is not None
    assert spec.loader is not None
    spec.loader.exec_module(module := module_from_spec(spec))
    main: Callable[..., Any] = module.main
    return main


def run_job(job: Job, run: str | None) -> bool:
    """Call the script with its arguments, and store what it returns. False if it failed."""
    os.environ |= {RUN: run} if run else {}
    step, log = job.script.stem, _Log(job.log)
    try:
        _failure(str(job.log), final=False).unlink(missing_ok=True)
        job.log.write_text("", encoding="utf-8")
        with redirect_stdout(log), redirect_stderr(log):
            _run(job)
        return True
    except InputError as error:
        _fail(job, str(error), final=True)
    except MemoryError:
        _fail(job, f"{step} ran out of memory. Run fewer jobs at once.")
    except OSError as error:
        remedy = "Check that the disk has room and that the folder can be written to"
        _fail(job, f"{error.filename or job.output}: {error.strerror}. {remedy}, and run again.")
    except Exception as error:
        remedy = f"That is a fault in coralcast. Please report it, with {job.log}."
        _fail(job, f"{step} failed with {type(error).__name__}: {error}. {remedy}")
    return False


def _run(job: Job) -> None:
    print(without_secrets(f"Settings: {job.arguments.get('settings')}"))
    try:
        result = main_of(job.script)(**filled_in(job.arguments, Result.read))
        if result is not None:
            write_result(job.output, result)
    except InputError as error:
        print(f"Error: {error}")
        raise
    except Exception:
        traceback.print_exc()
        raise
    print("Done.")


class _Log(io.StringIO):
    """Open only while it is written to, as Windows cannot move a folder with an open file."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path

    def write(self, text: str) -> int:
        with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
            file.write(text)
        return len(text)


def terminal() -> TextIO:
    """Where a long job shows its progress. All else that it prints goes to its log."""
    return (sys.__stderr__ if isinstance(sys.stderr, _Log) else None) or sys.stderr


def _fail(job: Job, message: str, *, final: bool = False) -> None:
    try:
        record_failure(str(job.log), message, final=final)
    except OSError:
        print(f"Error: {message}", file=sys.stderr)


def record_failure(job: str, message: str, *, final: bool) -> None:
    """Leave a message for the run to print last. It is `final` if a retry would end the same."""
    write_text(_failure(job, final=final), message)


def failed_for_good() -> bool:
    return any(FAILURES.glob("*.final.txt"))


def first_failure() -> str:
    """The earliest message that still stands, of the final ones if there are any, or nothing."""
    found = list(FAILURES.glob("*.final.txt")) or FAILURES.glob("*.txt")
    paths = sorted(found, key=lambda path: path.stat().st_mtime_ns)
    return paths[0].read_text(encoding="utf-8") if paths else ""


def _failure(job: str, *, final: bool) -> Path:
    return FAILURES / f"{slug(job)}{'.final' * final}.txt"


def is_superseded() -> bool:
    """Whether a later run has the folder. Jobs on a cluster outlive a run that is killed."""
    with suppress(OSError, KeyError):
        return OWNER.read_text(encoding="utf-8") != os.environ[RUN]
    return False


def end_with(variable: str) -> None:
    """End once the process that the variable names has, or this could spoil the next run."""

    def watch(pid: int) -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            while parent.status() != psutil.STATUS_ZOMBIE and not is_superseded():
                time.sleep(0.2)
        os._exit(1)

    if variable in os.environ:
        threading.Thread(target=watch, args=[int(os.environ[variable])], daemon=True).start()
