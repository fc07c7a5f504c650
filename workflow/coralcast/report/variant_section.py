"""The variants of a model, side by side."""

from collections.abc import Iterator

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
            Cell.of(estimate(row, "lambda"), growth_rate),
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
    caption = f"λ per year, with any 95% interval. Sizes are in {results.words.unit}."
    yield folded_if_long(Table(caption, headers, body))
