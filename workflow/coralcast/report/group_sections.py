"""Each group's model in detail."""

from collections.abc import Iterator, Sequence

import pandas as pd

from coralcast.report.blocks import Annex, Block, Cell, Figures, Fold, Paragraph, Table
from coralcast.report.gallery import Gallery
from coralcast.report.given_account import size_in_words
from coralcast.report.measures import glossary, measure_table
from coralcast.report.parameter_names import WHOLE_RATE, parameter_name, rate_name, shape_name
from coralcast.report.tables import Results, Row, split
from coralcast.report.wording import UNDEFINED, Estimate, number

_FEW_CLASSES = 12


def groups(results: Results, galleries: Sequence[Gallery]) -> Iterator[Block]:
    if not galleries:
        return
    yield Paragraph(
        "Each group's vital rates over the data behind them, the kernels that they make, and what "
        "those imply. All rates are per year."
    )
    yield glossary()
    for gallery in galleries:
        assert gallery.population is not None
        group = gallery.population.group
        blocks = [
            *_taxa(results, group),
            *_loans(results, group),
            Figures(gallery.on("population")),
            Figures(gallery.on("kernels")),
            *measure_table(results, group),
            *_matrices(results, group),
            *_parameters(results, group),
            *_model_choice(results, group),
            *_sensitivities(results, group),
        ]
        yield Annex(group, blocks, open=len(galleries) == 1, subject=str(gallery.population))


def _taxa(results: Results, group: str) -> Iterator[Block]:
    for row in results.rows("census_summary", group=group)[:1]:
        if row["taxa"] not in (group, ""):
            yield Paragraph(f"Taxa: {row['taxa']}.")


def _loans(results: Results, group: str) -> Iterator[Block]:
    if results.has_note("borrowed_from_group", group):
        yield Paragraph(
            "This population borrows from the rest of its group, whose colonies are among the "
            "points below. Its own curve of survival need not pass through them."
        )


def _matrices(results: Results, group: str) -> Iterator[Block]:
    tables = []
    for environment, cells in split(results.where("matrix", group=group), "environment"):
        classes = list(cells["from_class"].unique())
        for column, title in {"value": "The matrix", "elasticity": "Its elasticities"}.items():
            rows: list[list[str | Cell]] = [
                [name, *(Cell(_cell(value)) for value in own[column])]
                for name, own in split(cells, "to_class")
            ]
            tables.append(Table(f"{title}, in {environment} years", ["To", *classes], rows))
    about = f"A column is the class now, and a row the class next year, in {results.words.unit}."
    if tables:
        yield Fold(
            "The matrix", [Paragraph(about), *tables], open=len(tables[0].rows) <= _FEW_CLASSES
        )


def _cell(value: float) -> str:
    if 0 < value < 0.0005:
        return "<0.001"
    return f"{value:.3f}" if value > 0 else number(value)


def _parameters(results: Results, group: str) -> Iterator[Block]:
    headers = ["Parameter", "Estimate", "Standard error", "Source"]
    tables = [
        Table(f"In {environment} years", headers, list(map(_parameter, own.to_dict("records"))))
        for environment, own in split(results.where("parameters", group=group), "environment")
    ]
    about = (
        f"Size is {size_in_words(results.settings.model_for(group), results.words)}, and a slope "
        "is on size. The lines of chances are on the logit scale, and those of spreads and of the "
        "number of pieces on the log scale."
    )
    if tables:
        yield Fold("Parameters", [Paragraph(about), *tables])


def _parameter(row: Row) -> list[str | Cell]:
    numbers = (Cell(number(row[column])) for column in ("estimate", "std_error"))
    source = ": ".join(filter(None, [row["source"], row["reference"]]))
    return [parameter_name(row["rate"], row["term"]), *numbers, source]


def _model_choice(results: Results, group: str) -> Iterator[Block]:
    tables = [
        Table(
            f"{rate_name(rate).capitalize()}, n = {own['observations'].iloc[0]:,}",
            ["Structure", "Terms", "AIC", "ΔAIC", "Outcome"],
            list(map(_candidate, own.to_dict("records"))),
        )
        for rate, own in split(results.where("model_choice", group=group), "rate")
    ]
    about = (
        "The environments may have separate lines, lines with a shared slope, one line, or one "
        "constant. The lowest AIC that is not rejected is chosen, and ΔAIC is the distance from "
        "it. Within about 2, the data hardly prefer one structure to another."
    )
    if tables:
        yield Fold("Choice of model, by AIC", [Paragraph(about), *tables])


def _candidate(row: Row) -> list[str | Cell]:
    structure = shape_name(row["shape"], row["quadratic"])
    if row["random_effects"]:
        structure += f", random {row['random_effects']}"
    outcome = f"rejected, as {row['rejected']}" if row["rejected"] else ""
    if row["chosen"]:
        outcome = "chosen, with Firth's correction" if row["firth"] else "chosen"
    decimals = {"parameters": 0, "aic": 1, "delta_aic": 1}
    numbers = (
        UNDEFINED if pd.isna(row[name]) else f"{row[name]:z,.{places}f}".replace("-", "−")
        for name, places in decimals.items()
    )
    return [structure, *map(Cell, numbers), outcome]


def _sensitivities(results: Results, group: str) -> Iterator[Block]:
    tables = []
    for environment, own in split(results.where("sensitivity", group=group), "environment"):
        rows = sorted(own.to_dict("records"), key=lambda row: row["term"] != WHOLE_RATE)
        caption = f"In {environment} years, with 95% intervals"
        headers = ["Parameter", "Sensitivity", "Elasticity"]
        tables.append(Table(caption, headers, list(map(_sensitivity, rows))))
    about = (
        "Sensitivity is the change in λ for each unit of a parameter. Elasticity is the percentage "
        "by which λ changes when the parameter moves 1% further from zero. A rate as a whole is "
        "scaled at every size at once, which makes its elasticity the easiest to read."
    )
    if tables:
        yield Fold("Sensitivity of λ", [Paragraph(about), *tables])


def _sensitivity(row: Row) -> list[str | Cell]:
    both = (
        Estimate(row[name], row[f"{name}_lower"], row[f"{name}_upper"])
        for name in ("sensitivity", "elasticity")
    )
    return [parameter_name(row["rate"], row["term"]), *(Cell.of(each, number) for each in both)]
