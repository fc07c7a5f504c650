"""The sections that show results. One that yields nothing is left out of the page."""

from collections.abc import Iterator

from coralcast.report.blocks import (
    FEW_GROUPS,
    Block,
    Cell,
    Figures,
    Fold,
    Paragraph,
    Table,
    folded_if_long,
)
from coralcast.report.comparisons import comparison
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, Row, estimate
from coralcast.report.wording import difference, growth_rate

ABOUT_LAMBDA = Paragraph(
    "λ is the factor by which a population changes each year once its sizes have settled, if "
    "every year is of one kind. At 0.9 it loses a tenth a year, and at 1.1 it gains a tenth."
)


def growth_rates(results: Results, overview: Gallery) -> Iterator[Block]:
    groups = results.names("lambda", "group")
    if not groups:
        yield from comparison(results)
        return
    yield ABOUT_LAMBDA
    yield Figures(overview.on("lambda"))
    body: list[list[str | Cell]] = [
        [group, *(_lambda_cell(results, row) for row in results.rows("lambda", group=group))]
        for group in groups
    ]
    caption = "λ per year, with 95% intervals"
    if results.rows("notes", check="survivors_only"):
        caption += ". * Nothing adds colonies, so λ describes only the survivors."
    if not results.has_resamples:
        caption = caption.replace(", with 95% intervals", "")
    yield folded_if_long(Table(caption, ["Group", *results.names("lambda", "environment")], body))
    yield from comparison(results)
    if pictures := overview.on("thresholds"):
        about = (
            "The large class treats all its colonies alike, so λ depends on where it begins. The "
            "intervals above leave that choice out."
        )
        yield Fold("How λ moves with the large class", [Paragraph(about), Figures(pictures)])


def series(results: Results, overview: Gallery) -> Iterator[Block]:
    if not (pictures := overview.on("series")):
        return
    yield Paragraph(
        "λ in one interval is how the population would change each year if every year were like "
        "that one. It rests on fewer colonies than λ in an environment, and is less certain."
    )
    yield Figures(pictures)
    body: list[list[str | Cell]] = [
        [
            row["group"],
            f"{row['year']}–{row['year_next']}",
            row["environment"] or "none",
            Cell(f"{row['transitions']:,}"),
            Cell.of(estimate(row, "lambda"), growth_rate),
            row["borrowed"].replace("_", " "),
        ]
        for row in results.rows("lambda_by_interval")
    ]
    headers = ["Group", "Interval", "Environment", "Known fates", "λ", "From other intervals"]
    yield Fold("The numbers", [Table("λ per year, with 95% intervals", headers, body)])


def stress_effects(results: Results, overview: Gallery) -> Iterator[Block]:
    body: list[list[str | Cell]] = [
        [
            row["group"],
            Cell.of(estimate(row, "difference"), difference),
            *(Cell(difference(row[name])) for name in ("contributions", "gap")),
        ]
        for row in results.rows("ltre_total")
    ]
    if not body:
        return
    yield Paragraph(
        "A life table response experiment (LTRE) splits λ in stress years, minus λ in normal "
        "years, among the vital rates. A bar to the left is a rate that lowers λ under stress. A "
        "rate that is the same in both adds nothing, and is left out. The split is approximate, "
        "and the gap is the part of the difference that it misses."
    )
    if results.where("ltre", rate="survival", term="power")["contribution"].any():
        yield Paragraph(
            "The time between visits was rescaled, so survival's bar includes the power that turns "
            "each environment's time into a year."
        )
    headers = ["Group", "Difference", "Sum of the rates", "Gap"]
    yield folded_if_long(Table("λ in stress minus λ in normal, with 95% intervals", headers, body))
    if pictures := overview.on("ltre"):
        yield Fold("By rate", [Figures(pictures)], open=len(pictures) <= FEW_GROUPS)
    if pictures := overview.on("ltre_parameters"):
        about = "A line's intercept and slope tend to offset each other, so read them together."
        yield Fold("By parameter", [Paragraph(about), Figures(pictures)])


def _lambda_cell(results: Results, row: Row) -> Cell:
    cell = Cell.of(estimate(row, "lambda"), growth_rate)
    mark = "*" if row["lambda"] and results.survivors_only(row["group"], row["environment"]) else ""
    return Cell(cell.text + mark, cell.limits, "" if row["basis"] == "fitted" else row["basis"])
