"""The few lines that end a run. They come from the tables, so a run with no work has them too."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from textwrap import shorten

from coralcast.errors import listed
from coralcast.names import PopulationName

_MOST_POPULATIONS = 8
_MOST_WARNINGS = 3
_LONGEST_WARNING = 200

Row = dict[str, str]


def summarise(report: Path) -> str:
    tables = report.parent / "tables"
    return "\n".join([*_growth_rates(tables), *_warnings(tables), f"Report: {report}"])


def _growth_rates(tables: Path) -> Iterator[str]:
    rates: dict[str, list[str]] = {}
    for row in _rows(tables / "lambda.csv"):
        rates.setdefault(_population(row), []).append(_rate(row))
    if rates:
        yield "λ a year, with its 95% interval:"
    shown = list(rates)[:_MOST_POPULATIONS]
    for name in shown:
        yield f"  {name:{max(map(len, shown))}}  {'   '.join(rates[name])}"
    if hidden := len(rates) - len(shown):
        yield f"  and {hidden:,} more, in {tables / 'lambda.csv'}"


def _rate(row: Row) -> str:
    estimate, lower, upper = (
        f"{float(row[column]):.3f}" if row[column] else ""
        for column in ("lambda", "lower", "upper")
    )
    interval = f" ({lower} to {upper})" if lower and upper else ""
    basis = "" if row["basis"] == "fitted" else f", {row['basis']}"
    return f"{row['environment']} {estimate or 'unknown'}{interval}{basis}"


def _warnings(tables: Path) -> Iterator[str]:
    rows = [*_rows(tables / "notes.csv"), *_rows(tables / "data_issues.csv")]
    warnings = [row for row in rows if row["severity"] == "warning"]
    if not warnings:
        yield "No warnings."
        return
    # A guess in the study file puts all the rest in doubt.
    warnings.sort(key=lambda row: row["check"] != "open_doubts")
    counts = Counter(row["check"] for row in warnings)
    kinds = listed(f"{check} ({count:,})" for check, count in counts.items())
    yield f"{len(warnings):,} warning{'s' * (len(warnings) > 1)}: {kinds}"
    for check in list(counts)[:_MOST_WARNINGS]:
        row = next(row for row in warnings if row["check"] == check)
        text = ": ".join(filter(None, [_place(row), row["message"]]))
        yield f"  {shorten(text, _LONGEST_WARNING, placeholder=' ...')}"


def _place(row: Row) -> str:
    if "stage" in row:
        return _population(row) if row["group"] else ""
    return row["file"] + (f", line {row['line']}" if row["line"] else "")


def _population(row: Row) -> str:
    """The study's `by` columns stand between these two."""
    columns = list(row)
    by = columns[columns.index("group") + 1 : columns.index("environment")]
    return str(PopulationName(row["group"], tuple((name, row[name]) for name in by if row[name])))


def _rows(path: Path) -> list[Row]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return [
            {_unguarded(key): _unguarded(cell) for key, cell in row.items()}
            for row in csv.DictReader(file)
        ]


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
