"""The sections that set a study's levels side by side."""

from collections.abc import Iterator

import pandas as pd

from coralcast.names import level_label
from coralcast.report import heat_section
from coralcast.report.blocks import (
    Annex,
    Block,
    Cell,
    Figures,
    Fold,
    Paragraph,
    Table,
    folded_if_long,
)
from coralcast.report.gallery import Gallery
from coralcast.report.heat_findings import heat_findings
from coralcast.report.parameter_names import rate_name
from coralcast.report.sections import ABOUT_LAMBDA
from coralcast.report.tables import Results, Row, estimate, split
from coralcast.report.wording import UNDEFINED, difference, growth_rate, number, percent

_MOST_OPEN_FIGURES = 6


def growth_rates(results: Results, overview: Gallery) -> Iterator[Block]:
    if not (pictures := overview.on("lambda")):
        return
    yield ABOUT_LAMBDA
    yield Figures(pictures)
    body: dict[tuple[str, str], list[str | Cell]] = {}
    for row in results.rows("lambda"):
        names = row["group"], results.level_of(row)
        cell = Cell.of(estimate(row, "lambda"), growth_rate)
        remark = "borrowed" * results.borrows(row)
        body.setdefault(names, [*names]).append(Cell(cell.text, cell.limits, remark))
    headers = ["Group", results.level_heading, *results.names("lambda", "environment")]
    groups = results.names("lambda", "group")
    rows = sorted(body.values(), key=lambda row: groups.index(str(row[0])))
    yield folded_if_long(Table("λ per year, with 95% intervals", headers, rows))
    if pictures := overview.on("series"):
        yield Figures(pictures)


def contrasts(results: Results, overview: Gallery) -> Iterator[Block]:
    rows = results.where("contrasts")
    if rows.empty:
        return
    yield Paragraph(
        "A contrast is λ at one level less λ at another. Against the reference level, a life table "
        "response experiment (LTRE) splits it among the vital rates, and the gap is the part that "
        "the split misses. Of every 20 contrasts between levels that do not differ, one is "
        "expected to exclude zero by chance. Every pair is in tables/contrasts.csv."
    )
    if pictures := overview.on("contrasts"):
        yield Fold("Figures", [Figures(pictures)], open=len(pictures) <= _MOST_OPEN_FIGURES)
    leading = leading_rates(results)
    for group, own in split(rows[rows["gap"].notna()], "group"):
        body = [_contrast(results, row, leading) for row in own.to_dict("records")]
        headers = [
            results.level_heading,
            "Less",
            "Environment",
            "Difference",
            "Largest part",
            "Gap",
        ]
        table = Table(f"{group}: differences in λ, with 95% intervals", headers, body)
        yield Fold(group, [table], open=len(rows) <= 2 * _MOST_OPEN_FIGURES)


def contrast_key(results: Results, row: Row) -> tuple[str, ...]:
    return results.label(row), row["by"], row["reference"], row["environment"]


def leading_rates(results: Results) -> dict[tuple[str, ...], Row]:
    """For each contrast, the rate that adds most in the direction of the whole."""
    rows = results.where("contrast_ltre")
    keys = ["group", *results.by, "by", "reference", "environment"]
    whole = rows.groupby(keys)["contribution"].transform("sum")
    ordered = rows.iloc[(rows["contribution"] * whole).argsort(kind="stable")]
    return {contrast_key(results, row): row for row in ordered.to_dict("records")}


def ranking(results: Results, overview: Gallery) -> Iterator[Block]:
    if not (pictures := overview.on("ranking")):
        return
    yield Paragraph(
        "Ranks go by the estimates alone. Where intervals overlap, the order may well be another. "
        "Levels that start in different years are ranked by their change in a year. A level's "
        "total includes any populations that borrow their group's rates."
    )
    yield Figures(pictures)
    scenarios = list(split(results.where("ranking"), "scenario"))
    for scenario, own in scenarios:
        yield Fold(f"Under {scenario}", [_ranks(results, own)], open=len(scenarios) == 1)


def heat(results: Results, overview: Gallery) -> Iterator[Block]:
    for climate in results.climates:
        blocks = list(heat_section.heat(climate, overview.at(climate.level)))
        if not climate.level:
            yield from blocks
        elif blocks:
            label = level_label(climate.level)
            annex = Annex(f"Figures and tables of {label}", blocks, True, f"Heat at {label}")
            yield Fold(label, [*heat_findings(climate), annex])


def _contrast(results: Results, row: Row, leading: dict[tuple[str, ...], Row]) -> list[str | Cell]:
    total, part = (
        Cell.of(estimate(row, "difference"), difference),
        leading[contrast_key(results, row)],
    )
    largest = Cell.of(estimate(part, "contribution"), difference)
    return [
        results.level_of(row),
        row["reference"],
        row["environment"],
        Cell(total.text, total.limits, "borrowed" * row["borrowed"]),
        Cell(largest.text, largest.limits, rate_name(part["rate"])),
        Cell(difference(row["gap"])),
    ]


def _ranks(results: Results, rows: pd.DataFrame) -> Table:
    has_cover, has_heat = (bool(rows[name].notna().any()) for name in ("cover", "stress_share"))
    body: list[list[str | Cell]] = []
    for row in rows.sort_values(["cover_rank", "heat_rank"]).to_dict("records"):
        cover = [_rank(row["cover_rank"]), Cell.of(estimate(row, "cover"), number)]
        heat = [_rank(row["heat_rank"]), Cell(percent(row["stress_share"]))]
        body.append([results.level_of(row), *cover * has_cover, *heat * has_heat])
    total = results.words.total
    headers = [
        results.level_heading,
        *[f"Rank by {total}", f"{total.capitalize()} at the end"] * has_cover,
        *["Rank by heat", "Years with stress"] * has_heat,
    ]
    caption = f"{total.capitalize()} is relative to the start, with its 95% interval. " * has_cover
    return Table(f"{caption}Rank 1 fares best.", headers, body)


def _rank(rank: float) -> Cell:
    return Cell(UNDEFINED if pd.isna(rank) else f"{rank:.0f}")
