"""CSV for people."""

from pathlib import Path

import pandas as pd

from coralcast.files.atomic import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A sweep can have millions of rows, whose text need not be in memory at once.
_ROWS_AT_ONCE = 100_000


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """UTF-8 with ten significant digits. Text that a spreadsheet would run gets an apostrophe."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for first in range(0, len(frame) or 1, _ROWS_AT_ONCE):
            rows = frame.iloc[first : first + _ROWS_AT_ONCE].copy()
            for column in rows.select_dtypes(exclude=["number", "bool"]):
                rows[column] = rows[column].map(_as_text)
            rows.to_csv(
                file, header=not first, index=False, float_format="%.10g", lineterminator="\n"
            )


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
