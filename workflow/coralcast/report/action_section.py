"""What each action gains."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from coralcast.names import ASSEMBLAGE, slug
from coralcast.report.action_words import action_in_words, effort_in_words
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
from coralcast.report.tables import Results, Row, estimate, group_label, under
from coralcast.report.wording import Estimate, number, percent, signed


def action_findings(results: Results) -> Iterator[Statement]:
    for name in results.names("actions", "action")[:FEW_GROUPS]:
        group, action = groups_shown(results, name)[0], results.settings.actions[name]
        delays = results.rows("years_bought", action=name, group=group)
        ends = zip(_last(results, name, group), delays, strict=True)
        points = [_gain_in_words(results, last, delay) for last, delay in ends]
        if len(efforts := results.rows("least_effort", action=name)) <= 2 * FEW_GROUPS:
            points += [effort_in_words(row, results.words.total) for row in efforts]
        yield Statement(
            action_in_words(action, results.words), points, f"{name} ({group_label(group)})"
        )


def actions(results: Results, overview: Gallery) -> Iterator[Block]:
    if not (names := results.names("actions", "action")):
        return
    yield Paragraph(
        "Each trajectory is run with the action and without it, in the same weather and with the "
        "same vital rates, so the gain is the action's alone. The years bought are the delay of a "
        "collapse, among the trajectories that have one. The action's own effect is assumed: the "
        "intervals hold no doubt about that."
    )
    for name in names:
        own = [each for each in overview.on("actions") if f"gain-{slug(name)}" in each.name]
        blocks: list[Block] = [
            Paragraph(action_in_words(results.settings.actions[name], results.words)),
            Figures(own),
            *map(folded_if_long, _tables(results, name)),
        ]
        yield Fold(name, blocks, open=len(names) <= FEW_GROUPS)


def groups_shown(results: Results, name: str) -> list[str]:
    """The groups that it bears on. One that it alone is aimed at comes before the assemblage."""
    groups, action = results.groups_in("actions", action=name), results.settings.actions[name]
    aimed_at = [group for group in groups if group != ASSEMBLAGE and action.touches(group)]
    others = [g for g in groups if g not in aimed_at and (g == ASSEMBLAGE or results.has_substrate)]
    return (
        [*aimed_at, *others]
        if len(aimed_at) == 1
        else [*others[:1], *aimed_at, *others[1:]] or groups
    )


def _last(results: Results, name: str, group: str) -> list[Row]:
    return results.rows("actions", action=name, group=group, year=results.settings.projection.until)


def _gain(last: Row) -> Estimate:
    return estimate(last, "gain", "_cm2" * bool(np.isnan(last["gain"])))


def _gain_in_words(results: Results, last: Row, delay: Row) -> str:
    total = results.words.total
    is_relative = not np.isnan(last["gain"])
    gain = _gain(last).in_words(signed, "" if is_relative else f" {results.words.unit}")
    gain += ", where 1 is the start" * is_relative
    text = f"{under(last['scenario'])}, {total} in {last['year']} changes by {gain}."
    if not np.isnan(delay["years_bought"]):
        risks = f"{percent(delay['risk_without'])} to {percent(delay['risk'])}"
        years = f"{'at least ' * delay['at_least']}{number(delay['years_bought'])}"
        text += f" The risk of collapse goes from {risks}, and the years bought are {years}."
    return text


def _tables(results: Results, name: str) -> Iterator[Table]:
    until, words, groups = (
        results.settings.projection.until,
        results.words,
        groups_shown(results, name),
    )
    delays = results.where("years_bought", action=name)
    headers = ["Group", *delays["scenario"].unique()]

    def table(
        caption: str, rows_of: Callable[[str], list[Row]], cell: Callable[[Row], Cell]
    ) -> Table:
        return Table(caption, headers, [[group_label(g), *map(cell, rows_of(g))] for g in groups])

    def of_delays(group: str) -> list[Row]:
        return results.rows("years_bought", action=name, group=group)

    def gain(row: Row) -> Cell:
        cell = Cell.of(_gain(row), signed)
        return Cell(cell.text, cell.limits, words.unit * bool(np.isnan(row["gain"])))

    scale = ", where 1 is the start" * bool(results.where("actions", action=name)["gain"].count())
    caption = f"Gain in {words.total} in {until}{scale}: medians, with 95% intervals"
    yield table(caption, lambda group: _last(results, name, group), gain)
    if delays["years_bought"].notna().any():
        caption = f"Years bought, with 95% intervals; and the risk of collapse by {until}"
        yield table(caption, of_delays, _bought)
    if delays["extinction"].notna().any():
        caption = f"Risk of extinction by {until}, without the action and with it"
        yield table(caption, of_delays, lambda row: Cell(_change(row, "extinction")))
    if delays["cost"].notna().any():
        yield _costs(results, name, delays[delays["group"] == groups[0]])
    if efforts := results.rows("least_effort", action=name):
        yield _efforts(efforts, words.total)


def _bought(row: Row) -> Cell:
    cell = Cell.of(estimate(row, "years_bought"), number)
    return Cell("at least " * row["at_least"] + cell.text, cell.limits, _change(row, "risk"))


def _change(row: Row, column: str) -> str:
    return f"{percent(row[f'{column}_without'])} → {percent(row[column])}"


def _costs(results: Results, name: str, delays: pd.DataFrame) -> Table:
    body: list[list[str | Cell]] = []
    for delay, last in zip(
        delays.to_dict("records"), _last(results, name, delays["group"].iloc[0]), strict=True
    ):
        each = delay["cost"] * 10_000 / last["gain_cm2"] if last["gain_cm2"] > 0 else np.nan
        body.append(
            [
                delay["scenario"],
                *(Cell(number(value)) for value in (delay["outplants"], delay["cost"], each)),
            ]
        )
    unit = "m²" if results.words.unit == "cm²" else f"10,000 {results.words.unit}"
    headers = ["Scenario", "Outplants", "Cost", f"Cost of a {unit} gained"]
    return Table("The whole cost, and that of the median gain in the last year", headers, body)


def _efforts(rows: list[Row], total: str) -> Table:
    first, has_cost = rows[0], any(not np.isnan(row["cost"]) for row in rows)
    what = (
        "Outplants a year"
        if first["solved_for"] == "colonies"
        else f"Factor on {first['solved_for']}"
    )
    body: list[list[str | Cell]] = [
        [
            row["group"],
            row["scenario"],
            Cell("none is enough" if np.isnan(row["effort"]) else f"{row['effort']:,.10g}"),
            Cell(percent(row["reached"])),
            *[Cell(number(row["cost"]))] * has_cost,
        ]
        for row in rows
    ]
    caption = f"The least that holds the starting {total} in {first['year']}, "
    caption += f"with a chance of {percent(first['goal'])}"
    return Table(
        caption,
        ["Group", "Scenario", what, "Chance reached", *["Cost to that year"] * has_cost],
        body,
    )
