"""The result tables of a study, as their rows come in."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

import pandas as pd

from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.results.columns import COLUMNS, columns_of
from coralcast.transitions import BY


@dataclass(frozen=True, eq=False)
class Collector:
    by: Sequence[str] = ()
    """The columns that every table gains. They are empty in a row that is about all levels."""
    axes: Sequence[str] = ()
    """Those that the table of the sweep gains."""
    _labels: Mapping[str, str] = field(default_factory=dict)
    _parts: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))

    def at(self, levels: Mapping[str, str]) -> "Collector":
        """The same tables, for adding the rows of one level."""
        return replace(self, _labels={**self._labels, **levels})

    def of(self, name: PopulationName) -> "Collector":
        return self.at({"group": name.group, **name.levels})

    def add(self, table: str, rows: pd.DataFrame, **labels: str) -> None:
        if len(rows):
            own = {name: rows[BY + name].fillna("") for name in self.by if BY + name in rows}
            blank = {name: "" for name in self.by if name not in rows}
            every = blank | own | {**self._labels, **labels}
            self._parts[table].append(rows.assign(**every)[columns_of(table, self.by, self.axes)])

    def note(self, notes: Iterable[Note], stage: str) -> None:
        self.add("notes", pd.DataFrame(map(asdict, notes)).assign(group=""), stage=stage)

    def merge_notes(self, column: str, levels: int) -> None:
        """What is said of no group, and at every one of a column's levels, is said once."""
        notes = self.table("notes")
        alike = notes.groupby([name for name in notes.columns if name != column])[column]
        common = (alike.transform("nunique") == levels) & (notes["group"] == "")
        notes[column] = notes[column].mask(common, "")
        self._parts["notes"] = [notes.drop_duplicates()] if len(notes) else []

    def has(self, name: str) -> bool:
        return bool(self._parts[name])

    def table(self, name: str) -> pd.DataFrame:
        if parts := self._parts[name]:
            return pd.concat(parts, ignore_index=True)
        return pd.DataFrame(columns=columns_of(name, self.by, self.axes))

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: self.table(name) for name in COLUMNS}
