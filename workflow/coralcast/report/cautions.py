"""The warnings that qualify the findings, and the lesser notes."""

from collections.abc import Callable, Iterator

import pandas as pd

from coralcast.report.blocks import Block, Fold, Paragraph, Statement
from coralcast.report.tables import Results, Row, group_label, split
from coralcast.report.wording import counted

_LONGEST_WHOLE_RUN = 8
_SHOWN = 3
_FOLDED = 20


def cautions(results: Results) -> Iterator[Block]:
    if skipped := results.rows("notes", check="skipped"):
        yield Statement("", [_note(row) for row in skipped], "Skipped groups")
    warnings = list(_of_severity(results, "warning"))
    yield from warnings
    count = sum(len(results.where(table, severity="info")) for table in ("notes", "data_issues"))
    if count:
        if not (skipped or warnings):
            yield Paragraph("There are none.")
        yield Fold(counted(count, "lesser note"), list(_of_severity(results, "info")))


def _of_severity(results: Results, severity: str) -> Iterator[Block]:
    for table, worded in (("notes", _note), ("data_issues", _data_issue)):
        for check, rows in split(results.where(table, severity=severity), "check"):
            if check != "skipped":
                yield from _run(check, rows, worded, table)


def _run(
    check: str, rows: pd.DataFrame, worded: Callable[[Row], str], table: str
) -> Iterator[Block]:
    """Of a long run of one check, a few are shown, some are folded, and the rest are counted."""
    points = [worded(row) for row in rows.head(_SHOWN + _FOLDED).to_dict("records")]
    subject = check.replace("_", " ").capitalize()
    if len(rows) <= _LONGEST_WHOLE_RUN:
        yield Statement("", points, subject)
        return
    yield Statement(f"Found {len(rows):,} times.", points[:_SHOWN], subject)
    more: list[Block] = [Statement("", points[_SHOWN:])]
    if unlisted := len(rows) - len(points):
        more.append(Paragraph(f"And {unlisted:,} more, in tables/{table}.csv."))
    yield Fold(f"The other {len(rows) - _SHOWN:,}", more)


def _note(row: Row) -> str:
    return f"{group_label(row['group'])}: {row['message']}" if row["group"] else row["message"]


def _data_issue(row: Row) -> str:
    if pd.isna(row["line"]):
        return str(row["message"])
    colony = f", colony {row['colony']}" if pd.notna(row["colony"]) and row["colony"] else ""
    return f"{row['file']}, line {int(row['line'])}{colony}: {row['message']}"
