"""The result tables of a study, as their rows come in."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict

import pandas as pd

from coralcast.notes import Note
from coralcast.results.columns import COLUMNS


class Collector:
    def __init__(self) -> None:
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def add(self, table: str, rows: pd.DataFrame, **labels: str) -> None:
        if len(rows):
            self._parts[table].append(rows.assign(**labels)[list(COLUMNS[table])])

    def note(self, notes: Iterable[Note], stage: str, group: str = "") -> None:
        self.add("notes", pd.DataFrame(map(asdict, notes)), stage=stage, group=group)

    def has(self, name: str) -> bool:
        return bool(self._parts[name])

    def table(self, name: str) -> pd.DataFrame:
        if parts := self._parts[name]:
            return pd.concat(parts, ignore_index=True)
        return pd.DataFrame(columns=list(COLUMNS[name]))

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: self.table(name) for name in COLUMNS}
