"""The variants of a model, side by side."""

from collections.abc import Iterator

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.blocks import Block, Cell, Figures, Paragraph, Table, folded_if_long
from coralcast.report.canvas import Drawing
from coralcast.report.gallery import Gallery
from coralcast.report.growth_figures import range_panel
from coralcast.report.looks import environment_looks
from coralcast.report.ranges import common_span, range_keys
from coralcast.report.tables import Results, estimate, split
from coralcast.report.wording import growth_rate, number

_NUMBERS = {
    "settlement": "Recruitment",
    "net_reproductive_rate": "R₀",
    "generation_time": "Generation time",
    "mean_cm2": "Mean stable size",
}


def variant_figures(results: Results) -> Iterator[Drawing]:
    for group, own in split(results.where("variants"), "group"):
        rows = own.assign(group=own["variant"], series=own["environment"], value=own["lambda"])
        looks, names = environment_looks(rows["series"]), list(rows["group"].unique())
        axes = range_panel(rows, names, looks, "λ (per year)", 1, common_span(rows, 1), str)
        caption = "λ under each variant of the model." + marks.about_limits(rows, "Bars")
        name, title = f"variants-{slug(group)}", f"Variants: {group}"
        yield Drawing(axes, name, "variants", title, caption, range_keys(looks))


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
