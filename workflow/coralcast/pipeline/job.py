"""Running a script's `main` as a job: its arguments, its log, and its failure."""

import argparse
import inspect
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO, get_args, get_origin, get_type_hints

import psutil
from pydantic import BaseModel

from coralcast.errors import InputError
from coralcast.pipeline.lifecycle import RUN_PID, record_failure


def run_job(main: Callable[..., None]) -> None:
    """Call `main` with a flag for each of its parameters, read as its annotation says."""
    arguments = _parse(main)
    log_path = arguments.pop("log")
    if RUN_PID in os.environ:
        threading.Thread(target=_end_with_run, args=[int(os.environ[RUN_PID])], daemon=True).start()
    try:
        with (
            log_path.open("w", encoding="utf-8") as log,
            redirect_stdout(log),
            redirect_stderr(log),
        ):
            _logged(main, arguments)
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        _fail(
            f"{error.filename or log_path.parent}: {error.strerror}. "
            "Check that the disk has room and that the folder can be written to, and run again."
        )
    except Exception as error:
        _fail(
            f"{Path(sys.argv[0]).stem} failed with {type(error).__name__}: {error}. "
            f"That is a fault in coralcast. Please report it, with {log_path}."
        )


def terminal() -> TextIO:
    """Where a long job shows its progress. All else that it prints goes to its log."""
    return sys.__stderr__ or sys.stderr


def _logged(main: Callable[..., None], arguments: dict[str, Any]) -> None:
    for name, value in arguments.items():
        print(f"{name}: {value}")
    try:
        main(**arguments)
    except InputError as error:
        print(f"Error: {error}")
        raise
    except Exception:
        traceback.print_exc()
        raise
    print("Done.")


def _parse(main: Callable[..., None]) -> dict[str, Any]:
    parser = argparse.ArgumentParser(description=inspect.getdoc(inspect.getmodule(main)))
    parser.add_argument("--log", type=Path, required=True)
    kinds = get_type_hints(main)
    for name in inspect.signature(main).parameters:
        kind, flag = kinds[name], f"--{name.replace('_', '-')}"
        if get_origin(kind) is list:
            parser.add_argument(flag, type=get_args(kind)[0], nargs="*", required=True)
        elif type(None) in get_args(kind):
            parser.add_argument(flag, type=get_args(kind)[0], nargs="?")
        elif issubclass(kind, BaseModel):
            parser.add_argument(flag, type=kind.model_validate_json, required=True)
        else:
            parser.add_argument(flag, type=kind, required=True)
    return vars(parser.parse_args())


def _fail(message: str) -> None:
    try:
        record_failure(message)
    except OSError:
        print(f"Error: {message}", file=sys.stderr)
    sys.exit(1)


def _end_with_run(pid: int) -> None:
    """A job that outlived a killed run could overwrite what the next run has made."""
    with suppress(psutil.NoSuchProcess):
        run = psutil.Process(pid)
        while run.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)
