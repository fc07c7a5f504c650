"""Every row that was read: its place, and why it was left out if it was.

Frames carry only a row's number in the ledger, in the column `row`.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Integers
from coralcast.census.reasons import REASONS
from coralcast.files.columns import Text

NO_ROW = -1


class Ledger:
    def __init__(self) -> None:
        self._files: list[pd.DataFrame] = []
        self.units: dict[str, str] = {}
        """Whether each file has lines or rows."""
        self._reasons: list[tuple[Integers, str]] = []
        self._merges: list[tuple[Integers, Integers]] = []

    def __len__(self) -> int:
        return sum(map(len, self._files))

    def enter(self, label: str, unit: str, lines: Integers, tags: "Text | str" = "") -> Integers:
        """Number these rows of a file."""
        numbers = np.arange(len(lines), dtype=np.int64) + len(self)
        self.units[label] = unit
        file = list(self.units).index(label)
        self._files.append(pd.DataFrame({"file": file, "line": lines}).assign(colony=tags))
        self.__dict__.pop("_rows", None)
        return numbers

    def places(self, rows: "Integers | pd.Series[int]") -> pd.DataFrame:
        """file, line, colony. They are missing for `NO_ROW`."""
        return self._rows.reindex(np.asarray(rows)).reset_index(drop=True)

    def names(self, rows: "Integers | pd.Series[int]") -> list[str]:
        """Such as "census.csv, line 7"."""
        places = self.places(rows)
        pairs = zip(places["file"], places["line"], strict=True)
        return [f"{file}, {self.units[file]} {line}" for file, line in pairs]

    def leave_out(self, rows: "Integers | pd.Series[int]", reason: str) -> None:
        """The first reason given for a row stands, unless the row is used after all."""
        assert reason in REASONS
        self._reasons.append((np.asarray(rows), reason))

    def merge(self, rows: "pd.Series[int]", into: "pd.Series[int]") -> None:
        """These rows share the lot of those that stand for them."""
        self._merges.append((np.asarray(rows), np.asarray(into)))

    def account(self, used: Integers) -> pd.DataFrame:
        """file, line, colony and reason for every row. The reason is empty for one that is used."""
        reasons = list(dict.fromkeys(["", "in_no_interval", *(each for _, each in self._reasons)]))
        codes = np.ones(len(self), dtype=np.int64)
        for rows, reason in reversed(self._reasons):
            codes[rows[rows != NO_ROW]] = reasons.index(reason)
        codes[used[used != NO_ROW]] = 0
        for rows, into in reversed(self._merges):
            codes[rows] = np.where(codes[rows] == 0, 0, codes[into])
        return self._rows.assign(reason=pd.Categorical.from_codes(codes, pd.Index(reasons)))

    @cached_property
    def _rows(self) -> pd.DataFrame:
        none = pd.DataFrame({"file": [], "line": [], "colony": []})
        rows = pd.concat(self._files or [none], ignore_index=True)
        files = pd.Categorical.from_codes(rows["file"].to_numpy(int), pd.Index(self.units))
        return rows.assign(file=files).astype({"line": "Int64", "colony": "str"})
