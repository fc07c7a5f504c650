"""A Parquet file as text, so that it meets the same checks as any other."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from coralcast.errors import InputError, RowsError
from coralcast.files.columns import SPACES, quoted
from coralcast.files.grid import LAST_ROWS, Body, as_series, summary_below
from coralcast.files.headers import Wanted
from coralcast.files.kinds import damaged
from coralcast.files.limits import check_shape, check_unpacked
from coralcast.names import folded_header

_TEXT = pa.large_string()
_BYTES_PER_CELL = 8
_LARGEST_EXACT = 2.0**53
_NOT_PLAIN = "(not a plain value)"


def parquet_body(path: Path, label: str, wanted: Wanted) -> tuple[Body, list[RowsError]]:
    """The columns of the file, and a named pandas index. Rows count from 1."""
    try:
        headers, columns = _columns(path, label, wanted)
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError):
        raise damaged(label, "Parquet file") from None
    if not columns:
        raise InputError(label, "the file is empty.", "Give it a header and at least one row.")
    filled = np.zeros(len(columns[0]), dtype=bool)
    for cells in columns:
        filled |= pc.not_equal(cells, "").to_numpy(zero_copy_only=False)
    if not filled.all():
        columns = [cells.filter(filled) for cells in columns]
    body = Body(headers, np.flatnonzero(filled) + 1, lambda at: as_series(columns[at]), unit="row")
    last_rows = zip(*(cells[-LAST_ROWS:].to_pylist() for cells in columns), strict=True)
    summary = summary_below(body, last_rows, label)
    return body, [summary] if summary else []


def _columns(path: Path, label: str, wanted: Wanted) -> tuple[list[str], list[pa.Array]]:
    table = _table(path, label)
    headers, columns = [], []
    for index in (table.schema.pandas_metadata or {}).get("index_columns", []):
        # Pandas stores an index such as 2015, 2016, 2017 as its bounds alone.
        if isinstance(index, dict) and index["name"] not in (None, *table.column_names):
            values = range(index["start"], index["stop"], index["step"])
            if len(values) == len(table):
                table = table.append_column(str(index["name"]), pa.array(values, pa.int64()))
    for field, values in zip(table.schema, table.columns, strict=True):
        if field.name.startswith("__index_level_"):
            continue
        header = field.name.strip(SPACES)
        chunks = [_text(_periods(chunk, field)) for chunk in values.chunks]
        if any(chunk is None for chunk in chunks):
            if folded_header(header) in wanted.required | wanted.optional:
                raise InputError(
                    label,
                    f"column {quoted(header)} holds {values.type}, not text, numbers or dates.",
                    "Write it with one plain value a row.",
                )
            chunks = [pc.if_else(values.is_valid(), _NOT_PLAIN, "").cast(_TEXT).combine_chunks()]
        headers.append(header)
        columns.append(pa.chunked_array(chunks, _TEXT).fill_null("").combine_chunks())
    return headers, columns


def _table(path: Path, label: str) -> pa.Table:
    """Text is read as a dictionary, as one long value in every row takes no room in the file."""
    metadata = pq.read_metadata(path)
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    check_shape(label, rows=rows, columns=metadata.num_columns)
    # Not `group.column()`, which aborts the interpreter if the footer is damaged.
    declared = sum(group.total_byte_size for group in groups)
    widths = (metadata.schema.column(at).length for at in range(metadata.num_columns))
    check_unpacked(label, max(declared, rows * sum(max(_BYTES_PER_CELL, each) for each in widths)))
    with pq.ParquetFile(
        path, read_dictionary=range(metadata.num_columns), page_checksum_verification=True
    ) as file:
        parts, size = [], 0
        for at in range(len(groups)):
            parts.append(part := file.read_row_group(at, use_threads=False))
            part.validate(full=True)
            size += sum(_size(chunk) for column in part.columns for chunk in column.chunks)
            check_unpacked(label, size)
        table = pa.concat_tables(parts) if parts else file.schema_arrow.empty_table()
    if not len(table) == rows == metadata.num_rows:
        raise damaged(label, "Parquet file")
    return table


def _size(values: pa.Array) -> int:
    if pa.types.is_dictionary(values.type) and _is_bytes(values.type.value_type):
        return int(pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0)
    return int(values.nbytes)


def _is_bytes(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _periods(values: pa.Array, field: pa.Field) -> pa.Array:
    """Pandas stores a month or a year as a count from 1970, which must not pass for a number."""
    notes = field.metadata or {}
    if isinstance(values, pa.ExtensionArray):
        if values.type.extension_name != "pandas.period":
            return values
        frequency, values = values.type.freq, values.storage
    elif notes.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(notes[b"ARROW:extension:metadata"])["freq"]
    else:
        return values
    coded = values.dictionary_encode()
    periods = pd.PeriodIndex.from_ordinals(coded.dictionary.to_pylist(), freq=frequency)
    return pa.array(map(str, periods), _TEXT).take(coded.indices)


def _text(values: pa.Array) -> pa.Array | None:
    """None for lists, records and bytes that are not text."""
    kind, types = values.type, pa.types
    if types.is_dictionary(kind):
        words = _text(values.dictionary)
        return None if words is None else words.take(values.indices)
    if types.is_boolean(kind):
        return pc.if_else(values, "TRUE", "FALSE").cast(_TEXT)
    if types.is_floating(kind):
        return _floats(values)
    if types.is_decimal(kind):
        return pc.replace_substring_regex(values.cast(_TEXT), r"\.0*$|(\.\d*[1-9])0+$", r"\1")
    if types.is_timestamp(kind):
        # The day is the one on the clock of the column's own zone.
        local = pc.local_timestamp(values) if kind.tz else values
        return pc.replace_substring_regex(local.cast(_TEXT), r"( 00:00:00)?(\.\d+)?$", "")
    if types.is_duration(kind) or isinstance(values, pa.ExtensionArray):
        return None
    try:
        return pc.utf8_trim(values.cast(_TEXT), SPACES)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def _floats(values: pa.Array) -> pa.Array:
    """The shortest spelling in the column's own precision: a float32 1.1 is 1.1, and 7.0 is 7."""
    wide = values.cast(pa.float64())
    whole = pc.and_(pc.equal(pc.floor(wide), wide), pc.less_equal(pc.abs(wide), _LARGEST_EXACT))
    integers = pc.if_else(whole, wide, None).cast(pa.int64()).cast(_TEXT)
    return pc.if_else(pc.is_nan(wide), None, pc.coalesce(integers, values.cast(_TEXT)))
