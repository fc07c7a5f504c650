"""What stages pass to each other: frames as Parquet, and folders of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_type_hints

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from coralcast.files.atomic import replacing
from coralcast.files.records import Record, check_version, read_json, write_json
from coralcast.study.section import FORMAT_VERSION

_REST = "record.json"


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    """The bytes depend on the columns and values alone: equal frames have equal checksums."""
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).combine_chunks()
    with replacing(path) as scratch, scratch.open("wb") as file:
        pq.write_table(table.replace_schema_metadata({"format_version": str(FORMAT_VERSION)}), file)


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
