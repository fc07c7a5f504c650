"""Opening a workbook, at no risk to this process.

On a damaged file calamine can abort, loop or take all memory, none of which Python can catch.
"""

import copy
import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from coralcast.errors import InputError
from coralcast.files.kinds import damaged, file_kind, read_bytes
from coralcast.files.limits import check_unpacked
from coralcast.files.workbook import extract
from coralcast.files.workbook.extract import DAMAGED, LOCKED, MOST_SHEET_CELLS, TOO_LARGE, Cells

# What the reader may take: so much for any workbook, and more for each unpacked byte.
_BASE_MEMORY_BYTES, _MEMORY_PER_BYTE, _MOST_MEMORY_BYTES = 10**9, 20, 4 * 10**9
_BASE_SECONDS, _SECONDS_PER_BYTE = 20, 2e-6
_WATCH_SECONDS = 0.02
_CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Sheet:
    name: str
    hidden: bool
    content: Cells | str | None
    """A string is the fault that kept it from being read; None if it was not asked for."""

    def cells(self, label: str) -> Cells:
        if not isinstance(self.content, Cells):
            raise _refusal(label, self.content)
        return self.content


# The last workbook that was read whole, by its digest, as its sheets are wanted one by one next.
_last_read: dict[bytes, list[Sheet]] = {}


def load_sheets(path: Path, label: str, only: Sequence[str] | None = None) -> list[Sheet]:
    """Every worksheet, with the cells of at least those in `only`, or of all."""
    digest = hashlib.sha256(read_bytes(path, label)).digest()
    if sheets := _last_read.get(digest):
        return sheets
    kind = file_kind(path, label)
    size = path.stat().st_size if kind == "xls" else _unpacked_size(path, label)
    answer = _ask_reader((path, kind, only), size)
    if isinstance(answer, str):
        raise _refusal(label, LOCKED if _is_encrypted(path, label) else answer)
    if not answer:
        raise InputError(label, "the workbook has no worksheet.", "List a file that has a table.")
    sheets = [
        Sheet(name, hidden, Cells(*content) if isinstance(content, tuple) else content)
        for name, hidden, content in answer
    ]
    if only is None:
        _last_read.clear()
        _last_read[digest] = sheets
    return sheets


def _unpacked_size(path: Path, label: str) -> int:
    """The size that the archive declares, once each part is seen to have its size and checksum."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            check_unpacked(label, size)
            for member in archive.infolist():
                if member.flag_bits & 1:
                    raise _refusal(label, LOCKED)
                if not _is_as_declared(archive, member):
                    raise damaged(label, "workbook")
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError):
        raise damaged(label, "workbook") from None
    return size


def _is_as_declared(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return False
    # Python stops at the declared size and calamine does not, so ask for one byte more.
    longer = copy.copy(member)
    longer.file_size += 1
    with archive.open(longer) as part:
        return sum(map(len, iter(lambda: part.read(_CHUNK_BYTES), b""))) == member.file_size


def _ask_reader(request: object, size: int) -> Any:
    memory = min(_BASE_MEMORY_BYTES + _MEMORY_PER_BYTE * size, _MOST_MEMORY_BYTES)
    seconds = _BASE_SECONDS + _SECONDS_PER_BYTE * size
    with (
        tempfile.TemporaryFile() as answer,
        subprocess.Popen(
            [sys.executable, "-P", "-m", extract.__name__],
            stdin=subprocess.PIPE,
            stdout=answer,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        ) as reader,
    ):
        try:
            assert reader.stdin is not None
            with reader.stdin:
                pickle.dump(request, reader.stdin)
            while reader.poll() is None:
                with suppress(psutil.Error):
                    process = psutil.Process(reader.pid)
                    if process.memory_info().rss > memory:
                        return TOO_LARGE
                    # Its own time, so that a busy machine does not make a workbook damaged.
                    if sum(process.cpu_times()[:2]) > seconds:
                        return DAMAGED
                time.sleep(_WATCH_SECONDS)
        finally:
            reader.kill()
        answer.seek(0)
        return DAMAGED if reader.returncode else pickle.load(answer)


def _is_encrypted(path: Path, label: str) -> bool:
    content = read_bytes(path, label)
    return "EncryptedPackage".encode("utf-16-le") in content or b"encrypted-package" in content


def _refusal(label: str, fault: str | None) -> InputError:
    if fault == LOCKED:
        return InputError(
            label, "the workbook is protected by a password.", "Save a copy with no password."
        )
    if fault == TOO_LARGE:
        return InputError(
            label,
            f"a sheet is too large to read; the limit is {MOST_SHEET_CELLS:,} cells from A1 to "
            "the last one used, and less where nearly all are empty.",
            "Press Ctrl+End to find any stray cell far from the table and delete it, "
            "or save the table as CSV.",
        )
    return damaged(label, "workbook")
