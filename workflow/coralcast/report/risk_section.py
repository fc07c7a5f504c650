"""The chance of collapse and of extinction."""

from collections.abc import Iterator

import pandas as pd

from coralcast.report.blocks import (
    FEW_GROUPS,
    Block,
    Cell,
    Figures,
    Fold,
    Paragraph,
    Statement,
    Table,
    folded_if_long,
)
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, Row, group_label, under
from coralcast.report.wording import percent

EVENTS = {"probability": "collapse", "extinction": "extinction"}
_MEDIAN_YEARS = {"probability": "median_year", "extinction": "extinction_year"}


def risk_findings(results: Results) -> Iterator[Statement]:
    groups = results.groups_in("collapse")
    for column, event in EVENTS.items():
        rows = results.where("collapse").dropna(subset=column)
        if not (known := [group for group in groups if (rows["group"] == group).any()]):
            continue
        points = [
            f"{under(row['scenario'])}, {percent(row[column])}{_halfway(row, column)}."
            for row in results.rows("collapse", group=known[0])
        ]
        if len(known) > 1:
            others = rows[rows["group"].isin(known[1:])]
            row = others.sort_values(
                [column, _MEDIAN_YEARS[column]], ascending=[False, True]
            ).to_dict("records")[0]
            if row[column]:
                chance = f"{percent(row[column])}{_halfway(row, column)}"
                where = under(row["scenario"])
                points.append(
                    f"Most at risk is {row['group']}: {where[0].lower()}{where[1:]}, {chance}."
                )
        text = _meaning(results) if event == "collapse" else "In some year no colony is left."
        yield Statement(
            text, points, f"{group_label(known[0])}: risk of {event} by {_until(results)}"
        )


def risk(results: Results, overview: Gallery) -> Iterator[Block]:
    if not (pictures := overview.on("risk")):
        return
    held = (
        "the weather and the doubt about the vital rates"
        if results.projects_resamples
        else "the weather alone"
    )
    text = f"{_meaning(results)} " * bool(results.where("collapse")["probability"].count())
    text += f"A risk is a share of the trajectories. It holds {held}."
    if results.settings.projection.whole_colonies:
        text += " Extinction is the loss of the last colony, and holds the luck of each colony too."
    yield Paragraph(text)
    yield Figures(pictures)
    for column, event in EVENTS.items():
        if len(rows := results.where("collapse").dropna(subset=column)):
            body: list[list[str | Cell]] = [
                [group_label(group), *(_cell(results, row, column) for row in own)]
                for group in results.groups_in("collapse")
                if (own := rows[rows["group"] == group].to_dict("records"))
            ]
            caption = f"Risk of {event} by {_until(results)}, and its median year"
            yield folded_if_long(Table(caption, ["Group", *rows["scenario"].unique()], body))
    if pictures := overview.on("group_risk"):
        yield Fold("Risk in each group", [Figures(pictures)], open=len(pictures) <= FEW_GROUPS)


def _until(results: Results) -> int:
    return results.settings.projection.until


def _meaning(results: Results) -> str:
    below = percent(results.settings.projection.collapse_below)
    return (
        f"A trajectory has collapsed once its {results.words.total} is below {below} of the start."
    )


def _halfway(row: Row, column: str) -> str:
    year = row[_MEDIAN_YEARS[column]]
    return "" if pd.isna(year) else f", and more likely than not by {year:.0f}"


def _cell(results: Results, row: Row, column: str) -> Cell:
    year = row[_MEDIAN_YEARS[column]]
    return Cell(
        percent(row[column]), remark=f"after {_until(results)}" if pd.isna(year) else f"{year:.0f}"
    )
