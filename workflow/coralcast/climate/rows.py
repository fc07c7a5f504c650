"""Checks on the rows of users' climate tables. An error names the line at fault."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.climate.scenarios import UNNAMED_MODEL, series_name
from coralcast.climate.series import RUN
from coralcast.files.user_tables import Table
from coralcast.names import folded
from coralcast.study.section import FIRST_YEAR, LAST_YEAR

LEAVE_EMPTY = "If it stands for a missing value, leave the cell empty."
NAME_THE_RUN = "Keep one. If they are of different runs, add a column `model`, `member` or `site`."


class Rows:
    """The rows of several tables together, indexed by table and row so as to name their lines."""

    def __init__(self, tables: Sequence[Table], frames: Iterable[pd.DataFrame]) -> None:
        self.tables = tables
        self.frame = pd.concat(list(frames), keys=range(len(tables)))
        for role in RUN:
            if role in self.frame:
                self._refuse_two_spellings(role)

    def refuse(
        self, wrong: "pd.Series[bool]", cause: Callable[["pd.Series[str]"], str], remedy: str
    ) -> None:
        if wrong.any():
            first = self.frame[wrong].head(1)
            table, row = first.index[0]
            raise self.tables[table].error(row, cause(first.iloc[0]), remedy)

    def refuse_repeats(self, rows: pd.DataFrame, key: list[str], what: str, remedy: str) -> None:
        repeats = rows[rows.duplicated(key)]
        if repeats.empty:
            return
        repeat = repeats.iloc[0]
        table, row = repeats.index[0]
        first_table, first_row = rows.index[(rows[key] == repeat[key]).all(axis=1)][0]
        other = self.tables[first_table].error(first_row, what, remedy).place
        raise self.tables[table].error(row, f"{row_name(repeat)} has {what}, in {other}.", remedy)

    def tidy(self) -> pd.DataFrame:
        return self.frame.sort_values(list(self.frame.columns), ignore_index=True)

    def _refuse_two_spellings(self, role: str) -> None:
        """RCP45 beside rcp45 would split one series in two."""
        names = self.frame[role]
        comparable = names.map({name: folded(name) for name in names.unique()})
        first = names.groupby(comparable).transform("first")
        other = names != first
        self.refuse(
            other,
            lambda row: f"the {role} '{row[role]}' is also written '{first[other].iloc[0]}'.",
            "Spell it one way.",
        )


def row_name(row: "pd.Series[str]") -> str:
    return series_name(row["scenario"], row.get("model", UNNAMED_MODEL), row.get("member", ""))


def run_columns(table: Table) -> pd.DataFrame:
    models = names_in(table, "model") if "model" in table else UNNAMED_MODEL
    members = table.text("member").mask(table.missing("member"), "") if "member" in table else ""
    names = {"scenario": names_in(table, "scenario"), "model": models, "member": members}
    return pd.DataFrame(names)


def names_in(table: Table, role: str) -> list[str]:
    require_cells(table, role)
    return table.text(role).tolist()


def require_known_years(table: Table, role: str, years: Array | Integers) -> None:
    outside = (years < FIRST_YEAR) | (years > LAST_YEAR)
    fault = f"is outside the years {FIRST_YEAR} to {LAST_YEAR}"
    refuse_cells(table, role, outside, fault, "Write the year in full, or remove the row.")


def require_cells(table: Table, role: str) -> None:
    if (rows := np.flatnonzero(table.missing(role))).size:
        cause = f"column '{table.header(role)}' has no value."
        raise table.error(int(rows[0]), cause, "Fill it in, or remove the row.")


def refuse_cells(table: Table, role: str, wrong: Mask, fault: str, remedy: str) -> None:
    if (rows := np.flatnonzero(wrong)).size:
        cell = table.text(role).iloc[rows[0]]
        cause = f"'{cell}' in column '{table.header(role)}' {fault}."
        raise table.error(int(rows[0]), cause, remedy)
