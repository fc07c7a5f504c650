"""The warnings that qualify the findings, and the lesser notes."""

from collections.abc import Iterator

import pandas as pd

from coralcast.report.blocks import FEW_GROUPS, Block, Fold, Paragraph, Statement
from coralcast.report.tables import Results, Row, group_label, split
from coralcast.report.wording import counted, joined

_MOST_SHOWN_IN_ALL = 8
_MOST_SHOWN_OF_A_CHECK = 2
_MOST_LISTED = 30
_SHOWN_ELSEWHERE = ("skipped", "simulated", "size_measure")
# A folded run shows only its heading, so the checks that tend to run long get a plain one.
_HEADINGS = {
    "borrowed": "Rates with too few data, taken from other environments",
    "borrowed_from_group": "Populations too thin to stand alone",
    "large_ltre_gap": "LTREs that miss much of the difference",
    "large_contrast_gap": "Contrasts whose LTRE misses much of the difference",
    "separation": "Outcomes with no exception, so intervals are too narrow",
    "fission_limited": "Fission turned off where the pieces would exceed the colony",
    "few_splits": "Pieces that rest on few splits",
    "resamples_fell_back": "Resamples that needed a simpler fit",
    "incomplete_years": "Years left out for lack of temperatures",
    "starting_cover_changed": "Starting sizes changed by the mesh",
    "beyond_range": "Projections beyond what a reef has room for",
}


def cautions(results: Results) -> Iterator[Block]:
    if skipped := results.rows("notes", check="skipped"):
        yield Statement("", [worded(row) for row in skipped], "Skipped groups")
    warnings, notes = (_runs(results, severity) for severity in ("warning", "info"))
    yield from _blocks(warnings)
    if notes:
        if not (skipped or warnings):
            yield Paragraph("There are none.")
        yield Fold(counted(_count(notes), "lesser note"), _blocks(notes))


def _runs(results: Results, severity: str) -> dict[tuple[str, str], pd.DataFrame]:
    """The rows of each table and check."""
    return {
        (table, check): rows
        for table in ("notes", "data_issues")
        for check, rows in split(results.where(table, severity=severity), "check")
        if check not in _SHOWN_ELSEWHERE
    }


def _count(runs: dict[tuple[str, str], pd.DataFrame]) -> int:
    return sum(map(len, runs.values()))


def _blocks(runs: dict[tuple[str, str], pd.DataFrame]) -> list[Block]:
    """Where there are many, a check that repeats is folded into one line. Those come first."""
    few = _count(runs) <= _MOST_SHOWN_IN_ALL
    folds: list[Block] = []
    shown: list[Block] = []
    for (table, check), rows in runs.items():
        points = [worded(row) for row in rows.head(_MOST_LISTED).to_dict("records")]
        heading = _HEADINGS.get(check, check.replace("_", " ").capitalize())
        if few or len(rows) <= _MOST_SHOWN_OF_A_CHECK:
            shown.append(Statement("", points, heading))
            continue
        inside: list[Block] = [Statement("", points)]
        if unlisted := len(rows) - len(points):
            inside.append(Paragraph(f"And {unlisted:,} more, in tables/{table}.csv."))
        folds.append(Fold(f"{heading}: {len(rows):,} times{_where(rows)}", inside))
    return [*folds, *shown]


def _where(rows: pd.DataFrame) -> str:
    groups = [group_label(name) for name in dict.fromkeys(rows.get("group", ())) if name]
    if len(groups) >= FEW_GROUPS:
        return f", in {len(groups)} {'populations' if 'of_group' in rows else 'groups'}"
    return f", in {joined(groups)}" if groups else ""


def worded(row: Row) -> str:
    """A row of `notes` or of `data_issues`, after its group or its place."""
    if pd.notna(row.get("line")):
        colony = f", colony {row['colony']}" if pd.notna(row["colony"]) and row["colony"] else ""
        return f"{row['file']}, line {int(row['line'])}{colony}: {row['message']}"
    if isinstance(group := row.get("group"), str) and group:
        return f"{group_label(group)}: {row['message']}"
    return str(row["message"])
