"""Recruitment as a survey of sizes implies it."""

import math
from collections.abc import Callable, Iterator

from coralcast.report.blocks import Block, Cell, Paragraph, Statement, Table, folded_if_long
from coralcast.report.tables import Results, Row, estimate
from coralcast.report.wording import Estimate, growth_rate, number, p_value


def survey_findings(results: Results) -> Iterator[Block]:
    points = [
        f"{row['group']}: {_in_words(_with_limits(row, 'recruits_per_m2'))}."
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
            _cell(estimate(row, "settlement"), number),
            _cell(_with_limits(row, "lambda"), growth_rate),
            _cell(_with_limits(row, "recruits_per_m2"), number),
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
    yield Paragraph(
        f"A unit of fecundity is 1 {results.words.unit} of colony, unless fecundity has an "
        "exponent or factors. With early stages, its column counts the offspring that enter them."
    )
    headers = [
        "Group",
        "Colonies",
        "Per unit of fecundity",
        "λ",
        f"Per {_per(results)} in all",
        "Kolmogorov–Smirnov D",
    ]
    yield folded_if_long(Table("Recruits a year, with 95% profile intervals", headers, body))


def _cell(value: Estimate, written: Callable[[float], str]) -> Cell:
    return Cell(written(value.value), _limits(value, written))


def _in_words(value: Estimate) -> str:
    return f"{number(value.value)} (95% interval {_limits(value, number)})"


def _limits(value: Estimate, written: Callable[[float], str]) -> str:
    """A profile may be open at either end."""
    if math.isnan(value.lower):
        return "unbounded" if math.isnan(value.upper) else f"up to {written(value.upper)}"
    return f"from {written(value.lower)} up" if math.isnan(value.upper) else value.limits(written)


def _per(results: Results) -> str:
    return "m²" if results.words.size == "area" else f"10,000 {results.words.unit}"


def _with_limits(row: Row, column: str) -> Estimate:
    return Estimate(row[column], row[f"{column}_lower"], row[f"{column}_upper"])
