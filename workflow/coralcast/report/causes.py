"""Warnings by their cause, ranked by how far they could change the answer."""

from collections.abc import Iterator
from dataclasses import dataclass

from coralcast.names import ASSEMBLAGE
from coralcast.report.tables import Results, Row, alike, records, split
from coralcast.results.contents import CHECKS

_CHECKS = {cause: own for cause, own in CHECKS.items() if cause not in ("error", "note")}
"""From the gravest cause to the least. `warnings.html` has the words for each.

A check that is not listed is among `rows` if it names lines of a survey, and else among `other`.
"""
_CAUSE_OF = {check: cause for cause, checks in _CHECKS.items() for check in checks}
_MINOR = ("rows", "fit", "gaps", "aside")
_NOTABLE_SHARE_OF_ROWS = 0.05
_SHOWN_ELSEWHERE = ("simulated", "size_measure")
_MOST_LISTED = 30


@dataclass(frozen=True)
class RaisedCheck:
    name: str
    table: str
    times: int
    first_rows: list[Row]
    groups: list[str]
    """Empty if it is about the whole study."""

    @property
    def cause(self) -> str:
        names_lines = self.table == "data_issues" and self.first_rows[0]["line"] is not None
        return _CAUSE_OF.get(self.name, "rows" if names_lines else "other")


@dataclass(frozen=True)
class Cause:
    name: str
    checks: list[RaisedCheck]
    could_change_the_answer: bool

    @property
    def times(self) -> int:
        return sum(check.times for check in self.checks)

    @property
    def groups(self) -> list[str]:
        """Empty if any of its checks is about the whole study."""
        every = (group for check in self.checks for group in check.groups)
        return list(dict.fromkeys(every)) if all(check.groups for check in self.checks) else []


def checks_raised(results: Results, severity: str) -> Iterator[RaisedCheck]:
    for table in ("notes", "data_issues"):
        for check, rows in split(results.labelled.where(table, severity=severity), "check"):
            if check not in _SHOWN_ELSEWHERE:
                is_of_all = table != "notes" or rows["of_group"].isin(["", ASSEMBLAGE]).any()
                groups = [] if is_of_all else list(rows["group"].unique())
                listed = rows if check == "skipped" else rows.head(_MOST_LISTED)
                yield RaisedCheck(check, table, len(rows), records(listed), groups)


def ranked_causes(results: Results, leading: str) -> list[Cause]:
    """Among those that could change the answer, any that spare the `leading` population follow."""
    rows_read = sum(row["rows"] for row in results.rows("census_files"))
    causes = []
    for name, checks in alike(checks_raised(results, "warning"), lambda each: each.cause).items():
        times = sum(check.times for check in checks)
        are_many = name == "rows" and times >= _NOTABLE_SHARE_OF_ROWS * rows_read
        causes.append(Cause(name, checks, are_many or name not in _MINOR))

    def rank(cause: Cause) -> tuple[bool, bool, int]:
        spares = cause.name != "left_out" and bool(cause.groups) and leading not in cause.groups
        return not cause.could_change_the_answer, spares, list(_CHECKS).index(cause.name)

    return sorted(causes, key=rank)
