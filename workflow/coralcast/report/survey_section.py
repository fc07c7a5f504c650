"""Recruitment as a survey of sizes implies it."""

from collections.abc import Iterator

from coralcast.report.blocks import Block, Cell, Paragraph, Statement, Table, folded_if_long
from coralcast.report.tables import Results, Row, estimate
from coralcast.report.wording import Estimate, growth_rate, number, p_value


def survey_findings(results: Results) -> Iterator[Block]:
    points = [
        f"{row['group']}: {_with_limits(row, 'recruits_per_m2').in_words(number)}."
        for row in results.rows("size_survey")
    ]
    if points:
        text = f"Recruits a year for each {_per(results)} of colony, if the sizes are stable."
        yield Statement(text, points, "Recruitment that explains the surveyed sizes")


def survey(results: Results) -> Iterator[Block]:
    body: list[list[str | Cell]] = [
        [
            row["group"],
            Cell(f"{row['colonies']:,}"),
            Cell.of(estimate(row, "settlement"), number),
            Cell.of(_with_limits(row, "lambda"), growth_rate),
            Cell.of(_with_limits(row, "recruits_per_m2"), number),
            Cell(number(row["ks_statistic"]), remark=f"p {p_value(row['ks_p'])}"),
        ]
        for row in results.rows("size_survey")
    ]
    if not body:
        return
    yield Paragraph(
        "Recruitment is the value under which the stable sizes are most likely to have given the "
        "survey's. These limits come from that likelihood, with the other rates at their "
        "estimates. Those of λ elsewhere come from resamples, and allow for every fitted rate. "
        "Each group's figures show the fit."
    )
    fertile = f"Per {results.words.unit} fertile"
    headers = [
        "Group",
        "Colonies",
        fertile,
        "λ",
        f"Per {_per(results)} in all",
        "Kolmogorov–Smirnov D",
    ]
    yield folded_if_long(Table("Recruits a year, with 95% profile intervals", headers, body))


def _per(results: Results) -> str:
    return "m²" if results.words.size == "area" else f"10,000 {results.words.unit}"


def _with_limits(row: Row, column: str) -> Estimate:
    return Estimate(row[column], row[f"{column}_lower"], row[f"{column}_upper"])
