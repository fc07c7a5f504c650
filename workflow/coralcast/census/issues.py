"""What was wrong or odd in the survey files, and what became of each row."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from coralcast.arrays import Integers
from coralcast.errors import InputError, listed, shortened
from coralcast.io.values import Text
from coralcast.notes import Severity

REASONS = {
    "drop": "The study drops it",
    "keep": "Not among those that the study keeps",
    "taxon_not_used": "Its taxon is excluded, or in no group",
    "interval_not_used": "Its interval is in no environment, and has only a λ of its own",
    "empty_row": "No size and no fate",
    "not_found": "The colony was not found",
    "never_alive": "The colony was never seen alive",
    "after_death": "Listed again after death",
    "dead_colony_returns": "Listed as dead, and alive later",
    "repeated_row": "Repeated, and the study drops all copies",
    "between_censuses": "The colony arrived and died between two censuses",
    "in_no_interval": "Before the colony was first seen alive, or in no interval",
}
NO_ROW = -1
COLUMNS = ["file", "line", "colony", "severity", "check", "message"]
Words = str | Sequence[str]
"""One text, or a text for each row."""
_SEVERITIES = {"error": 0, "warning": 1, "info": 2}
_MOST_ERRORS_SHOWN = 15


class RowsRead:
    """Every row that was read: its file and line, and why it was left out if it was.

    Other frames carry only a row's number here, in their column `row`.
    """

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
        """The `file`, `line` and `colony` of these rows; missing for `NO_ROW`."""
        return self._rows.reindex(np.asarray(rows)).reset_index(drop=True)

    def names(self, rows: "Integers | pd.Series[int]") -> list[str]:
        """The places of these rows in words, such as "census.csv, line 7"."""
        places = self.places(rows)
        pairs = zip(places["file"], places["line"], strict=True)
        return [f"{file}, {self.units[file]} {line}" for file, line in pairs]

    def leave_out(self, rows: "Integers | pd.Series[int]", reason: str) -> None:
        """Record why these rows are not used. The first reason given for a row stands."""
        assert reason in REASONS
        self._reasons.append((np.asarray(rows), reason))

    def merge(self, rows: "pd.Series[int]", into: "pd.Series[int]") -> None:
        """Record that these rows were merged into others, and so are used if those are."""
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
        self.rows_read = RowsRead()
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
        """Add a finding of this `check` for each row."""
        if len(rows):
            self._found.append(
                pd.DataFrame({"row": rows["row"].to_numpy(), "message": message}).assign(
                    severity=severity, check=check
                )
            )

    def leave_out(
        self, rows: pd.DataFrame, check: str, message: Words, severity: Severity = "warning"
    ) -> None:
        """Add a finding for each row, and record that the row is not used."""
        self.at_rows(rows, check, message, severity)
        self.rows_read.leave_out(rows["row"], check)

    def refuse(self, rows: pd.DataFrame, check: str, cause: Words, remedy: str) -> None:
        """These rows cannot be interpreted. The run stops once all has been checked."""
        if len(rows):
            causes = [cause] * len(rows) if isinstance(cause, str) else cause
            numbers = rows["row"].to_numpy()
            more = {1: "", 2: " 1 more row is like it."}.get(
                len(rows), f" {len(rows) - 1:,} more rows are like it."
            )
            first = int(numbers.argmin())
            error = InputError(
                self.rows_read.names(numbers[[first]])[0], causes[first] + more, remedy
            )
            self.add_error(error, check, numbers, causes, remedy)

    def add_error(
        self, error: InputError, check: str, rows: Integers, causes: Sequence[str], remedy: str
    ) -> None:
        """Add an error that stands for all these rows, and names their lines."""
        places = self.rows_read.places(rows).sort_values(["file", "line"]).drop_duplicates()
        also = places.loc[places["file"] == places["file"].iloc[0], "line"].iloc[1:]
        unit = self.rows_read.units[places["file"].iloc[0]]
        see = f" See also {unit}{'s' * (len(also) > 1)} {listed(also)}." if len(also) else ""
        self.errors.append(InputError(error.place, error.cause, remedy + see))
        messages = [f"{cause[0].upper()}{cause[1:]} {remedy}" for cause in causes]
        self.at_rows(pd.DataFrame({"row": rows}), check, messages, "error")

    def add_fatal(self, error: InputError, label: str, check: str) -> None:
        """An error of a whole file, or of the study."""
        self.errors.append(error)
        self.in_file(label, check, str(error), "error")

    def in_study(self, check: str, message: str, severity: Severity = "warning") -> None:
        """Add a finding that belongs to no one file."""
        self.in_file(self.study_label, check, message, severity)

    def in_file(
        self,
        label: str,
        check: str,
        message: str,
        severity: Severity | Literal["error"] = "warning",
    ) -> None:
        """Add a finding about a whole file."""
        self._found.append(
            pd.DataFrame([[label, pd.NA, "", severity, check, message]], columns=COLUMNS)
        )

    def forget(self, *checks: str) -> None:
        """Drop warnings that the study has since answered."""
        self._found = [part[~part["check"].isin(checks)] for part in self._found]

    def has(self, check: str) -> bool:
        return any((part["check"] == check).any() for part in self._found)

    def error(self, key: str, cause: str, remedy: str) -> InputError:
        """An error to raise, about a key of the study that does not suit the data."""
        return InputError(f"{self.study_label}, key {key}", cause, remedy)

    def stop_on_errors(self) -> None:
        if self.errors:
            raise CensusError(self.errors, self.table())

    def table(self) -> pd.DataFrame:
        """The table `data_issues`, errors first."""
        kinds = dict.fromkeys(COLUMNS, "str") | {"line": "Int64"}
        found = [
            (part.join(self.rows_read.places(part["row"])) if "row" in part else part)[COLUMNS]
            for part in [pd.DataFrame(columns=COLUMNS), *self._found]
        ]
        table = pd.concat(part.astype(kinds) for part in found).drop_duplicates()
        table["message"] = table["message"].map(shortened).astype("str")
        return table.sort_values(
            ["severity", "file", "line", "check"],
            key=lambda column: column.map(_SEVERITIES) if column.name == "severity" else column,
            ignore_index=True,
        )


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun, such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
