"""The variants of a model, side by side."""

from collections.abc import Iterator
from dataclasses import replace

from coralcast.report.blocks import Block, Cell, Figures, Paragraph, Table, folded_if_long
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, estimate
from coralcast.report.wording import growth_rate, number

_NUMBERS = {
    "settlement": "Recruitment",
    "net_reproductive_rate": "R₀",
    "generation_time": "Generation time",
    "mean_cm2": "Mean stable size",
}


def variants(results: Results, overview: Gallery) -> Iterator[Block]:
    body: list[list[str | Cell]] = [
        [
            *(row[name] for name in ("group", "variant", "environment")),
            replace(
                Cell.of(estimate(row, "lambda"), growth_rate),
                remark="calibrated" if row["basis"] == "calibrated" else "",
            ),
            *(Cell(number(row[name])) for name in _NUMBERS),
        ]
        for row in results.rows("variants")
    ]
    if not body:
        return
    yield Paragraph(
        "Each variant changes some keys of the model, and is fitted afresh to the same data and "
        "the same resamples. All other results are those of the baseline."
    )
    yield Figures(overview.on("variants"))
    headers = ["Group", "Variant", "Environment", "λ", *_NUMBERS.values()]
    caption = (
        "λ per year, with any 95% interval. Recruitment is for each unit of fecundity, before any "
        f"multiplier. Times are in years, and sizes in {results.words.unit}."
    )
    yield folded_if_long(Table(caption, headers, body))
