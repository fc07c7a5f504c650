"""The messages that failed jobs leave for their run, in a folder that every host shares."""

import shutil
from pathlib import Path

from coralcast.files.atomic import write_text
from coralcast.names import slug

STATE = Path(".snakemake") / "coralcast"
EVERY_JOB = "run"
"""In place of a job's log, which is what names a job here."""
_FOLDER = STATE / "failures"


def record(log: str, message: str, *, final: bool) -> None:
    """A failure is `final` if another attempt would end the same way."""
    write_text(_path(log, final), message)


def is_final(log: str) -> bool:
    return _path(log, True).exists() or _path(EVERY_JOB, True).exists()


def forget(log: str) -> None:
    _path(log, False).unlink(missing_ok=True)


def forget_all() -> None:
    shutil.rmtree(_FOLDER, ignore_errors=True)


def first() -> str:
    """The earliest message that still stands, of the final ones if there are any, or nothing."""
    found = list(_FOLDER.glob("*.final.txt")) or _FOLDER.glob("*.txt")
    paths = sorted(found, key=lambda path: path.stat().st_mtime_ns)
    return paths[0].read_text(encoding="utf-8") if paths else ""


def _path(log: str, final: bool) -> Path:
    return _FOLDER / f"{slug(log)}{'.final' * final}.txt"
