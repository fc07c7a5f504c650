"""Writing files whole or not at all: CSV for people, and Parquet and JSON for the steps."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self, TypeVar, get_type_hints

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter, ValidationError

from coralcast.errors import InputError
from coralcast.study.section import FORMAT_VERSION

Record = TypeVar("Record")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A sweep can have millions of rows, whose text need not be in memory at once.
_ROWS_AT_ONCE = 100_000
_REST = "record.json"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path, for a file or a folder, that replaces `path` once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield scratch
        if scratch.is_dir():
            remove(path)
        scratch.replace(path)
    finally:
        remove(scratch)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def checksum(path: Path, label: str) -> str:
    """The file's SHA-256."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})."
        raise InputError(label, cause, "Check its permissions.") from None


# CSV for people


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for first in range(0, len(frame) or 1, _ROWS_AT_ONCE):
            file.write(csv_text(frame.iloc[first : first + _ROWS_AT_ONCE], header=not first))


def csv_text(frame: pd.DataFrame, *, header: bool = True) -> str:
    """CSV with ten significant digits. Text that a spreadsheet would run gets an apostrophe."""
    rows = frame.copy()
    for column in rows.select_dtypes(exclude=["number", "bool"]):
        rows[column] = rows[column].map(_as_text)
    rows = rows.rename(columns=_as_text)
    return rows.to_csv(header=header, index=False, float_format="%.10g", lineterminator="\n")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


# Dataclasses as JSON, with the version of the format


class DamagedError(InputError):
    @classmethod
    def at(cls, path: Path) -> Self:
        cause = "it is damaged, or is not this kind of file."
        return cls(str(path), cause, "Restore it; or delete it, and run the study again.")


def write_record(path: Path, record: Any) -> None:
    write_json(path, TypeAdapter(type(record)).dump_python(record, mode="json"))


def read_record(path: Path, kind: type[Record]) -> Record:
    try:
        return TypeAdapter(kind).validate_python(read_json(path))
    except ValidationError:
        raise DamagedError.at(path) from None


def write_json(path: Path, content: dict[str, Any]) -> None:
    versioned = {"format_version": FORMAT_VERSION, **content}
    write_text(path, json.dumps(versioned, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        check_version(path, content.pop("format_version"))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DamagedError.at(path) from None
    return content


def check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            str(path),
            f"it has format version {version}, and this coralcast reads up to {FORMAT_VERSION}.",
            "Upgrade coralcast.",
        )


# Frames as Parquet, and folders of them


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    """Write Parquet whose bytes depend on the columns and values alone, and so its checksum."""
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).combine_chunks()
    table = table.replace_schema_metadata({"format_version": str(FORMAT_VERSION)})
    repeating = [each.name for each in table.schema if not pa.types.is_floating(each.type)]
    with replacing(path) as scratch, scratch.open("wb") as file:
        pq.write_table(table, file, use_dictionary=repeating)


def read_frame(path: Path) -> pd.DataFrame:
    with path.open("rb") as file:
        table = pq.ParquetFile(file).read(use_threads=False)
    check_version(path, int(table.schema.metadata[b"format_version"]))
    frame: pd.DataFrame = table.to_pandas(use_threads=False)
    return frame


def write_parts(
    folder: Path, frames: Mapping[str, pd.DataFrame], rest: dict[str, Any] | None = None
) -> None:
    """A folder with a Parquet file for each frame, and JSON for the rest."""
    with replacing(folder) as scratch:
        for name, frame in frames.items():
            write_frame(scratch / f"{name}.parquet", frame)
        write_json(scratch / _REST, rest or {})


def read_part(folder: Path, name: str) -> pd.DataFrame:
    return read_frame(folder / f"{name}.parquet")


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Most have no rows, and need no file."""
    columns = {name: list(rows.columns) for name, rows in tables.items()}
    write_parts(folder, {name: rows for name, rows in tables.items() if len(rows)}, columns)


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    return {
        name: read_part(folder, name)
        if (folder / f"{name}.parquet").exists()
        else pd.DataFrame(np.empty((0, len(columns)), object), columns=columns)
        for name, columns in read_json(folder / _REST).items()
    }


def write_bundle(folder: Path, bundle: Any) -> None:
    """Write a dataclass that holds frames."""
    frames, rest = {}, {}
    for name, kind in get_type_hints(type(bundle)).items():
        if kind is pd.DataFrame:
            frames[name] = getattr(bundle, name)
        else:
            rest[name] = TypeAdapter(kind).dump_python(getattr(bundle, name), mode="json")
    write_parts(folder, frames, rest)


def read_bundle(folder: Path, kind: type[Record]) -> Record:
    rest = read_json(folder / _REST)
    return kind(
        **{
            name: read_part(folder, name)
            if its_kind is pd.DataFrame
            else TypeAdapter(its_kind).validate_python(rest[name])
            for name, its_kind in get_type_hints(kind).items()
        }
    )
