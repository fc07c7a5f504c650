"""A file's format, told by its content, as suffixes are often wrong."""

import re
import zipfile
from pathlib import Path
from typing import Literal

from coralcast.errors import InputError
from coralcast.files import limits

Kind = Literal["text", "parquet", "xlsx", "xls", "ods"]
WORKBOOKS = ("xlsx", "xls", "ods")

_SAMPLE_BYTES = 4096


def file_kind(path: Path, label: str) -> Kind:
    """Whatever is not known here is `text`, whose reader refuses images, archives and the like."""
    start = read_bytes(path, label, _SAMPLE_BYTES)
    if re.match(rb"PAR[1E][\x00-\x08\x15]", start):
        return "parquet"
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if not start.startswith(b"PK\x03\x04"):
        return "text"
    try:
        with zipfile.ZipFile(path) as archive:
            members = {name.lower().replace("\\", "/") for name in archive.namelist()}
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise damaged(label, "workbook or zip archive") from None
    if "xl/workbook.xml" in members:
        return "xlsx"
    if "xl/workbook.bin" in members:
        raise InputError(label, "this is a binary workbook (.xlsb).", "Save it as .xlsx.")
    return "ods" if {"mimetype", "meta-inf/manifest.xml"} <= members else "text"


def read_bytes(path: Path, label: str, count: int = -1) -> bytes:
    try:
        if path.stat().st_size > limits.LARGEST_FILE_BYTES:
            limit = f"{limits.LARGEST_FILE_BYTES / 1e9:g} GB"
            cause = f"the file is larger than the limit of {limit}."
            raise InputError(label, cause, limits.SPLIT_IT)
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(
            label,
            f"the file cannot be read ({error.strerror}).",
            "Check that it is there, that you may read it and that no other program locks it.",
        ) from None


def damaged(label: str, kind: str) -> InputError:
    return InputError(
        label,
        f"this {kind} is damaged or cut off.",
        "Copy it again, or open it in the program that made it and save it anew.",
    )
