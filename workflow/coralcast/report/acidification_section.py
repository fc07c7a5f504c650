"""What more CO₂ does, scenario by scenario."""

import math
from collections.abc import Iterator

import pandas as pd

from coralcast.report.blocks import Block, Cell, Figures, Fold, Paragraph, Statement, Table
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, Row, estimate, split
from coralcast.report.wording import counted, growth_rate, number, relative_cover

_HALVED = 0.5


def acidification_findings(results: Results) -> Iterator[Block]:
    if not (settings := results.settings.acidification):
        return
    rows = results.where("acidification")
    for group, own in split(rows[rows["co2_ppm"] > settings.today_ppm], "group"):
        points = [_counts(at_level) for _, at_level in split(own, "co2_ppm")]
        today = rows[(rows["group"] == group) & (rows["co2_ppm"] == settings.today_ppm)]
        text = (
            f"Today λ is {growth_rate(today['lambda'].iloc[0])}. The scenarios are possibilities, "
            "and are not equally likely."
        )
        yield Statement(text, points, f"{group}: acidification")


def _counts(rows: pd.DataFrame) -> str:
    shrinking, halved = (rows["lambda"] < 1).sum(), (rows["cover"] < _HALVED).sum()
    text = f"At {rows['co2_ppm'].iloc[0]:g} ppm, λ is below 1 in {shrinking} of "
    text += counted(len(rows), "scenario")
    if rows["cover"].notna().all():
        text += f", and an open population's cover is more than halved in {halved}"
    return f"{text}."


def acidification(results: Results, overview: Gallery) -> Iterator[Block]:
    if not (rows := results.rows("acidification")):
        return
    yield Paragraph(
        "With less calcification, a colony either grows more slowly or builds a less dense "
        "skeleton, and the reef beneath it may weaken too. Each scenario is held for good, in "
        "normal years."
    )
    yield Figures(overview.on("acidification"))
    seas = results.where("acidification").drop_duplicates("co2_ppm").to_dict("records")
    water = [
        [Cell(number(row[name])) for name in ("co2_ppm", "temperature_c", "aragonite")]
        for row in seas
    ]
    headers = ["Group", "Response", "Gives up", "Substrate", "CO₂", "λ", "Cover", "Lifetime output"]
    caption = "λ with any 95% interval; cover and a recruit's lifetime output, against today's"
    tables = [
        Table(
            "The sea at each level",
            ["CO₂ (ppm)", "Temperature (°C)", "Aragonite saturation"],
            water,
        ),
        Table(caption, headers, list(map(_scenario, rows))),
    ]
    yield Fold("The numbers", tables)


def _scenario(row: Row) -> list[str | Cell]:
    return [
        *(row[name] for name in ("group", "response", "gives_up", "substrate")),
        Cell(number(row["co2_ppm"])),
        Cell.of(estimate(row, "lambda"), growth_rate),
        *(Cell(_share(row[name])) for name in ("cover", "lifetime_output")),
    ]


def _share(ratio: float) -> str:
    return relative_cover(ratio) if math.isfinite(ratio) else number(ratio)
