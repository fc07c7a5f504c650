"""The change in each rate that gives a target λ, and what it does to the sizes."""

from collections.abc import Iterator

from coralcast.report.blocks import (
    Block,
    Cell,
    Figures,
    Paragraph,
    Statement,
    Table,
    folded_if_long,
)
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, Row, estimate, split
from coralcast.report.wording import growth_rate, number


def signature_findings(results: Results) -> Iterator[Block]:
    for group, rows in split(results.where("target_changes"), "group"):
        first, unit = rows.iloc[0], results.words.unit
        text = (
            f"Today's rates give a mean stable size of {number(first['mean_before_cm2'])} {unit}."
        )
        points = [_in_words(row, unit) for row in rows.to_dict("records")]
        yield Statement(text, points, f"{group}: what would give λ = {first['target']:g}")


def signatures(results: Results, overview: Gallery) -> Iterator[Block]:
    body: list[list[str | Cell]] = [
        [
            row["group"],
            row["rate"],
            Cell(number(row["multiplier"]), remark="" if row["reached"] else "the nearest"),
            Cell.of(estimate(row, "lambda"), growth_rate),
            *(Cell(number(row[name])) for name in ("mean_before_cm2", "mean_cm2")),
        ]
        for row in results.rows("target_changes")
    ]
    if not body:
        return
    yield Paragraph(
        "Changes in different rates can give the same λ, and yet leave different sizes. A survey's "
        "sizes may thus hint at a cause, though several changes at once can look like any one."
    )
    headers = ["Group", "Rate", "Multiplier", "λ", "Mean size before", "Mean size after"]
    caption = f"In normal years, with any 95% interval. Stable sizes are in {results.words.unit}."
    yield folded_if_long(Table(caption, headers, body))
    yield Figures(overview.on("signatures"))


def _in_words(row: Row, unit: str) -> str:
    change, size = (
        f"{row['rate'].capitalize()} × {number(row['multiplier'])}",
        number(row["mean_cm2"]),
    )
    if row["reached"]:
        return f"{change}, with a mean size of {size} {unit}."
    return (
        f"No multiplier on {row['rate']} takes λ past it. The search's nearest is "
        f"λ = {growth_rate(row['lambda'])}, at × {number(row['multiplier'])}."
    )
