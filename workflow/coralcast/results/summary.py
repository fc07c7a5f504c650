"""The few lines that end a run. They come from the tables, so a run with no work has them too."""

import csv
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from textwrap import shorten

from coralcast.errors import listed
from coralcast.names import ASSEMBLAGE, CONSTANT, PopulationName, level_label

_MOST_POPULATIONS = 8
_MOST_OUTLOOKS = 8
_MOST_WARNINGS = 3
_LONGEST_WARNING = 200

Row = dict[str, str]


def summarise(report: Path) -> str:
    """The outlook, each population's λ, the warnings and the report's path, for the terminal."""
    tables = report.parent / "tables"
    parts = _outlook(tables), _growth_rates(tables), _warnings(tables)
    return "\n".join([*chain(*parts), f"Report: {report}"])


def _outlook(tables: Path) -> Iterator[str]:
    """For all the groups together, at each level."""
    rows = _rows(tables / "collapse.csv", ASSEMBLAGE)
    if not (rows := [row for row in rows if row["probability"]]):
        return
    until = _rows(tables / "risk.csv", ASSEMBLAGE)[-1]["year"]
    yield f"By {until}, for all groups together:"
    names = [
        ", ".join(filter(None, [level_label(_level(row, "scenario")), _scenario(row)]))
        for row in rows[:_MOST_OUTLOOKS]
    ]
    for name, row in zip(names, rows, strict=False):
        decline, collapse = (_chance(row[column]) for column in ("decline", "probability"))
        horizon = row["horizon"] and f"; the band tells nothing beyond {float(row['horizon']):.0f}"
        width = max(map(len, names))
        yield f"  {name:{width}}  chance of decline {decline}, of collapse {collapse}{horizon}"
    if hidden := len(rows) - len(names):
        yield f"  and {hidden:,} more, in {tables / 'collapse.csv'}"
    pairs = _rows(tables / "scenario_differences.csv", ASSEMBLAGE)
    pairs = [row for row in pairs if row["reference"] == pairs[0]["reference"]]
    if pairs and not _level(pairs[0], "scenario"):
        yield f"Paired difference in λₛ from {pairs[0]['reference']}, with its 95% interval:"
        for row in pairs[:_MOST_OUTLOOKS]:
            limits = _limits(row, "({:+z.3f} to {:+z.3f})")
            yield f"  {row['scenario']}  {float(row['difference']):+z.3f}{limits}"


def _scenario(row: Row) -> str:
    return "with no warming:" if row["scenario"] == CONSTANT else row["scenario"]


def _chance(share: str) -> str:
    """Only none is 0%, and only all is 100%."""
    value = float(share)
    return "under 1%" if 0 < value < 0.01 else "over 99%" if 0.99 < value < 1 else f"{value:.0%}"


def _growth_rates(tables: Path) -> Iterator[str]:
    rates: dict[str, list[str]] = {}
    for row in (rows := _rows(tables / "lambda.csv")):
        rates.setdefault(_population(row), []).append(_rate(row))
    if any(map(_surveyed, rows)):
        yield "λ a year, with its 95% interval (in the long run) and [for the surveyed years]:"
    elif rows:
        yield (
            "λ a year, with its 95% interval:" if any(row["lower"] for row in rows) else "λ a year:"
        )
    shown = list(rates)[:_MOST_POPULATIONS]
    for name in shown:
        yield f"  {name:{max(map(len, shown))}}  {'   '.join(rates[name])}"
    if hidden := len(rates) - len(shown):
        yield f"  and {hidden:,} more, in {tables / 'lambda.csv'}"


def _rate(row: Row) -> str:
    estimate = f"{float(row['lambda']):.3f}" if row["lambda"] else "unknown"
    limits = _limits(row, "({:.3f} to {:.3f})") + _surveyed(row)
    basis = "" if row["basis"] == "fitted" else f", {row['basis']}"
    return f"{row['environment']} {estimate}{limits}{basis}"


def _surveyed(row: Row) -> str:
    """Those years' limits, unless the long run's are the same."""
    is_apart = (row["lower"], row["upper"]) != (row["lower_surveyed"], row["upper_surveyed"])
    return _limits(row, "[{:.3f} to {:.3f}]", "_surveyed") if is_apart else ""


def _limits(row: Row, pattern: str, suffix: str = "") -> str:
    limits = row["lower" + suffix], row["upper" + suffix]
    return " " + pattern.format(*map(float, limits)) if all(limits) else ""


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
    return str(PopulationName(row["group"], tuple(_level(row, "environment").items())))


def _level(row: Row, next_column: str) -> Row:
    """The study's `by` columns stand between `group` and the table's next own column."""
    columns = list(row)
    by = columns[columns.index("group") + 1 : columns.index(next_column)]
    return {name: row[name] for name in by if row[name]}


def _rows(path: Path, group: str = "") -> list[Row]:
    """Those of one group, or by default all."""
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return [
            {_without_apostrophe(key): _without_apostrophe(cell) for key, cell in row.items()}
            for row in csv.DictReader(file)
            if not group or row["group"] == group
        ]


def _without_apostrophe(cell: str) -> str:
    """Undo what keeps a spreadsheet from running a cell as a formula."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
