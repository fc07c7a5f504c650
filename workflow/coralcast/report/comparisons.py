"""Other sources' λ, beside the fitted λ."""

from collections.abc import Iterator

from coralcast.names import folded
from coralcast.report.blocks import Block, Cell, Paragraph, Table, folded_if_long
from coralcast.report.tables import Results, Row, estimate
from coralcast.report.wording import UNDEFINED, growth_rate, joined


def comparison(results: Results) -> Iterator[Block]:
    matched = results.matched_comparisons
    sources = list(matched["source"].unique())
    others = {(*_labels(row), row["source"]): row["lambda"] for row in matched.to_dict("records")}
    body: list[list[str | Cell]] = []
    for row in results.rows("lambda"):
        values = [others.get((*_labels(row), source)) for source in sources]
        if any(value is not None for value in values):
            fitted = Cell.of(estimate(row, "lambda"), growth_rate)
            body.append(
                [", ".join(_labels(row)), fitted, *(_beside(row, value) for value in values)]
            )
    if body:
        caption = "The fitted λ, with its 95% interval, beside other sources'"
        if any(isinstance(cell, Cell) and "†" in cell.text for row in body for cell in row):
            caption += ". † Outside that interval."
        yield folded_if_long(Table(caption, ["Group, environment", "Fitted", *sources], body))
    yield from _unmatched(results)


def _labels(row: Row) -> tuple[str, str]:
    return row["group"], row["environment"]


def _beside(row: Row, value: float | None) -> Cell:
    if value is None:
        return Cell(UNDEFINED)
    fitted = estimate(row, "lambda")
    return Cell(growth_rate(value) + "†" * (fitted.side_of(value) in ("up", "down")))


def _unmatched(results: Results) -> Iterator[Block]:
    fitted = {_labels(row) for row in results.rows("lambda")}
    rows = [row for row in results.rows("lambda_comparison") if _labels(row) not in fitted]
    in_census = [*results.names("census_summary", "group"), *results.names("lambda", "group")]
    known = {folded(group) for group in [*in_census, *results.settings.groups]}
    if missed := [row for row in rows if folded(row["group"]) in known]:
        each = (f"{row['group']} in {row['environment']} ({row['source']})" for row in missed)
        yield Paragraph(f"Not compared, as the study has no fitted λ for them: {joined(each)}.")
    if foreign := dict.fromkeys(row["group"] for row in rows if folded(row["group"]) not in known):
        yield Paragraph(f"Also given, but not among this study's groups: {joined(foreign)}.")
