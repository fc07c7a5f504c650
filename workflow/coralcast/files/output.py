"""CSV for people."""

from pathlib import Path

import pandas as pd

from coralcast.files.atomic import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A sweep can have millions of rows, whose text need not be in memory at once.
_ROWS_AT_ONCE = 100_000


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for first in range(0, len(frame) or 1, _ROWS_AT_ONCE):
            file.write(csv_text(frame.iloc[first : first + _ROWS_AT_ONCE], header=not first))


def csv_text(frame: pd.DataFrame, *, header: bool = True) -> str:
    """With ten significant digits. Text that a spreadsheet would run gets an apostrophe."""
    rows = frame.copy()
    for column in rows.select_dtypes(exclude=["number", "bool"]):
        rows[column] = rows[column].map(_as_text)
    rows = rows.rename(columns=_as_text)
    return rows.to_csv(header=header, index=False, float_format="%.10g", lineterminator="\n")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
