"""The one reader of users' tables."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError, listed, suggestion
from coralcast.files.dates import Dates
from coralcast.files.sources import Source
from coralcast.names import folded
from coralcast.study.section import DateOrder


class Table:
    """A user's table, by role."""

    def __init__(
        self,
        frame: pd.DataFrame,
        source: Source,
        required: Sequence[str],
        optional: Sequence[str],
        unit: str,
    ) -> None:
        self.label = source.label
        self.lines: Integers = np.arange(len(frame)) + (2 if unit == "line" else 1)
        self._unit = unit
        self._headers: dict[str, str] = {}
        self._cells: dict[str, pd.Series[str]] = {}
        known: Mapping[str, str] = {folded(str(name)): name for name in frame.columns}
        for role in [*required, *optional]:
            header = source.columns.get(role, role)
            if role in source.values:
                cells = pd.Series([source.values[role]] * len(frame), dtype="str")
            elif folded(header) in known:
                header = known[folded(header)]
                cells = frame[header].astype("str").fillna("").str.strip().reset_index(drop=True)
            elif role in required or role in source.columns:
                raise InputError(
                    self.label,
                    f"there is no column '{header}'.",
                    f"{suggestion(header, known.values())}The headers are {listed(frame.columns)}. Name it under `columns`.",
                )
            else:
                continue
            self._headers[role], self._cells[role] = header, cells

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, role: object) -> bool:
        return role in self._cells

    def header(self, role: str) -> str:
        return self._headers[role]

    def text(self, role: str) -> "pd.Series[str]":
        return self._cells[role].copy()

    def missing(self, role: str) -> Mask:
        words = ["", "na", "n/a", "nan", "null", "-", "#n/a"]
        return np.array(self._cells[role].str.lower().isin(words), dtype=bool)

    def numbers(self, role: str) -> Array:
        values = np.full(len(self), np.nan)
        for row, (cell, gone) in enumerate(zip(self._cells[role], self.missing(role), strict=True)):
            if gone:
                continue
            if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", cell):
                raise self.error(
                    row,
                    f"'{cell}' in column '{self.header(role)}' is not a number.",
                    "Type a number, or leave the cell empty.",
                )
            values[row] = float(cell)
        return values

    def dates(self, role: str, order: DateOrder | None = None) -> Dates:
        parts = np.zeros((4, len(self)), dtype=np.int64)
        for row, (cell, gone) in enumerate(zip(self._cells[role], self.missing(role), strict=True)):
            if gone:
                continue
            if span := re.fullmatch(r"(\d{4})[-/](\d{4})", cell):
                parts[:, row] = int(span[1]), 0, 0, int(span[2])
            elif iso := re.fullmatch(r"(\d{4})(?:\.0|-(\d\d)(?:-(\d\d)([ T].*)?)?)?", cell):
                parts[:3, row] = int(iso[1]), int(iso[2] or 0), int(iso[3] or 0)
            else:
                raise self.error(row, f"'{cell}' is not a date.", "Write it as 2018-06-14.")
        return Dates(*parts)

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.label}, {self._unit} {self.lines[row]}", cause, remedy)


def read_table(source: Source, *, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    frame = pd.read_csv(source.path, dtype="str", na_filter=False, skip_blank_lines=False)
    return Table(frame, source, required, optional, "line")


def table_from_frame(
    frame: pd.DataFrame, label: str, *, required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    return Table(frame, Source(Path(), label, label), required, optional, "row")
