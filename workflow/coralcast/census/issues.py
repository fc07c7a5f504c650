"""Findings about the survey files that do not stop a run, and the place of those that do."""

from typing import Any

import pandas as pd

from coralcast.errors import InputError
from coralcast.notes import Severity

COLUMNS = ["file", "line", "colony", "severity", "check", "message"]


class Issues:
    """Collects the rows of `data_issues.csv`."""

    def __init__(self, study_label: str) -> None:
        self.study_label = study_label
        self._found: list[pd.DataFrame] = []

    def at_rows(
        self, rows: pd.DataFrame, check: str, message: Any, severity: Severity = "warning"
    ) -> None:
        """One issue for each row. `message` is one text, or a text for each."""
        if len(rows):
            places = rows[["file", "line", "tag"]].rename(columns={"tag": "colony"})
            self._found.append(places.assign(severity=severity, check=check, message=message))

    def in_study(self, check: str, message: str, severity: Severity = "warning") -> None:
        """An issue of the study as a whole."""
        self.in_file(self.study_label, check, message, severity)

    def in_file(self, label: str, check: str, message: str, severity: Severity = "warning") -> None:
        """An issue of a file as a whole."""
        place = pd.DataFrame({"file": [label], "line": [pd.NA], "tag": [""]})
        self.at_rows(place, check, message, severity)

    def error(self, key: str, cause: str, remedy: str) -> InputError:
        """A key of the study does not suit the data."""
        return InputError(f"{self.study_label}, key {key}", cause, remedy)

    def table(self) -> pd.DataFrame:
        found = [frame.astype({"line": "Int64"}) for frame in self._found]
        table = pd.concat(found) if found else pd.DataFrame(columns=COLUMNS)
        table = table.astype(dict.fromkeys(COLUMNS, "str") | {"line": "Int64"})
        return table.sort_values(
            ["severity", "file", "line", "check"], ascending=[False, True, True, True]
        ).reset_index(drop=True)


def refuse(rows: pd.DataFrame, cause: str, remedy: str) -> None:
    """Stop at the first of these rows, if there are any."""
    if len(rows):
        first = rows.iloc[0]
        more = f" {len(rows) - 1:,} more rows are like it." if len(rows) > 1 else ""
        raise InputError(f"{first['file']}, line {first['line']}", cause + more, remedy)
