"""Running a script's `main` as a job: its arguments, its log, and its failure."""

import argparse
import inspect
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TextIO, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from coralcast.errors import InputError
from coralcast.pipeline import claim, failures


def run_job(main: Callable[..., None]) -> None:
    """Call `main` with a flag for each of its parameters, read as its annotation says."""
    arguments = _parse(main)
    log_path = arguments.pop("log")
    threading.Thread(target=claim.end_with_run, daemon=True).start()
    try:
        failures.forget(str(log_path))
        with (
            log_path.open("w", encoding="utf-8") as log,
            redirect_stdout(log),
            redirect_stderr(log),
        ):
            _logged(main, arguments)
    except InputError as error:
        _fail(log_path, str(error), final=True)
    except MemoryError:
        _fail(log_path, f"{Path(sys.argv[0]).stem} ran out of memory. Run fewer jobs at once.")
    except OSError as error:
        _fail(
            log_path,
            f"{error.filename or log_path.parent}: {error.strerror}. "
            "Check that the disk has room and that the folder can be written to, and run again.",
        )
    except Exception as error:
        _fail(
            log_path,
            f"{Path(sys.argv[0]).stem} failed with {type(error).__name__}: {error}. "
            f"That is a fault in coralcast. Please report it, with {log_path}.",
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


def _fail(log: Path, message: str, *, final: bool = False) -> None:
    try:
        failures.record(str(log), message, final=final)
    except OSError:
        print(f"Error: {message}", file=sys.stderr)
    sys.exit(1)
