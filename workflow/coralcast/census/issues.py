"""Findings about the survey files. They are gathered in one pass, errors too."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd

from coralcast.arrays import Integers
from coralcast.census.ledger import Ledger
from coralcast.errors import InputError, listed
from coralcast.notes import Severity

COLUMNS = ["file", "line", "colony", "severity", "check", "message"]
Words = str | Sequence[str]
"""One text, or a text for each row."""

_SEVERITIES = {"error": 0, "warning": 1, "info": 2}
_MOST_ERRORS_SHOWN = 15


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


class CensusError(InputError):
    """Every kind of fault that the surveys have. `issues` has each row, and the warnings too."""

    def __init__(self, errors: Sequence[InputError], issues: pd.DataFrame) -> None:
        super().__init__(errors[0].place, errors[0].cause, errors[0].remedy)
        self.args = (errors, issues)
        self.errors = errors
        self.issues = issues
        self.footer = ""

    def __str__(self) -> str:
        if len(self.errors) == 1:
            return f"{self.errors[0]}{self.footer}"
        points = [f"\n- {error}" for error in self.errors[:_MOST_ERRORS_SHOWN]]
        if hidden := len(self.errors) - len(points):
            points.append(f"\n- And {hidden:,} more.")
        return f"the census has {len(self.errors):,} problems.{''.join(points)}{self.footer}"


class Issues:
    """Collects the rows of `data_issues.csv`. A frame of rows needs only their `row`."""

    def __init__(self, study_label: str) -> None:
        self.study_label = study_label
        self.ledger = Ledger()
        self.errors: list[InputError] = []
        self.rows_are_missing = False
        """Whether errors took rows out, so that what follows from their absence means little."""
        self._found: list[pd.DataFrame] = []

    def at_rows(
        self,
        rows: pd.DataFrame,
        check: str,
        message: Words,
        severity: Severity | Literal["error"] = "warning",
    ) -> None:
        if len(rows):
            self._found.append(
                pd.DataFrame({"row": rows["row"].to_numpy(), "message": message}).assign(
                    severity=severity, check=check
                )
            )

    def leave_out(
        self, rows: pd.DataFrame, check: str, message: Words, severity: Severity = "warning"
    ) -> None:
        self.at_rows(rows, check, message, severity)
        self.ledger.leave_out(rows["row"], check)

    def refuse(self, rows: pd.DataFrame, check: str, cause: Words, remedy: str) -> None:
        """These rows cannot be interpreted. The run stops once all has been checked."""
        if len(rows):
            causes = [cause] * len(rows) if isinstance(cause, str) else cause
            numbers = rows["row"].to_numpy()
            more = {1: "", 2: " 1 more row is like it."}.get(
                len(rows), f" {len(rows) - 1:,} more rows are like it."
            )
            first = int(numbers.argmin())
            error = InputError(self.ledger.names(numbers[[first]])[0], causes[first] + more, remedy)
            self.add_error(error, check, numbers, causes, remedy)

    def add_error(
        self, error: InputError, check: str, rows: Integers, causes: Sequence[str], remedy: str
    ) -> None:
        """`error` speaks for all these rows, and gains the lines of the others."""
        places = self.ledger.places(rows).sort_values(["file", "line"]).drop_duplicates()
        also = places.loc[places["file"] == places["file"].iloc[0], "line"].iloc[1:]
        unit = self.ledger.units[places["file"].iloc[0]]
        see = f" See also {unit}{'s' * (len(also) > 1)} {listed(also)}." if len(also) else ""
        self.errors.append(InputError(error.place, error.cause, remedy + see))
        messages = [f"{cause[0].upper()}{cause[1:]} {remedy}" for cause in causes]
        self.at_rows(pd.DataFrame({"row": rows}), check, messages, "error")

    def add_fatal(self, error: InputError, label: str, check: str) -> None:
        """An error of a whole file, or of the study."""
        self.errors.append(error)
        self.in_file(label, check, str(error), "error")

    def in_study(self, check: str, message: str, severity: Severity = "warning") -> None:
        self.in_file(self.study_label, check, message, severity)

    def in_file(
        self,
        label: str,
        check: str,
        message: str,
        severity: Severity | Literal["error"] = "warning",
    ) -> None:
        self._found.append(
            pd.DataFrame([[label, pd.NA, "", severity, check, message]], columns=COLUMNS)
        )

    def forget(self, *checks: str) -> None:
        """Drop warnings that the study has since answered."""
        self._found = [part[~part["check"].isin(checks)] for part in self._found]

    def has(self, check: str) -> bool:
        return any((part["check"] == check).any() for part in self._found)

    def error(self, key: str, cause: str, remedy: str) -> InputError:
        """A key of the study does not suit the data."""
        return InputError(f"{self.study_label}, key {key}", cause, remedy)

    def stop_on_errors(self) -> None:
        if self.errors:
            raise CensusError(self.errors, self.table())

    def table(self) -> pd.DataFrame:
        kinds = dict.fromkeys(COLUMNS, "str") | {"line": "Int64"}
        found = [
            (part.join(self.ledger.places(part["row"])) if "row" in part else part)[COLUMNS]
            for part in [pd.DataFrame(columns=COLUMNS), *self._found]
        ]
        table = pd.concat(part.astype(kinds) for part in found).drop_duplicates()
        return table.sort_values(
            ["severity", "file", "line", "check"],
            key=lambda column: column.map(_SEVERITIES) if column.name == "severity" else column,
            ignore_index=True,
        )
