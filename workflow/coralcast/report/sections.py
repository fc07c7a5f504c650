"""The sections that show results. One that yields nothing is left out of the page."""

from collections.abc import Iterator, Sequence

from coralcast.report.blocks import FEW_GROUPS, Block, Cell, Figures, Fold, Paragraph, Table
from coralcast.report.gallery import Gallery
from coralcast.report.measures import glossary, measure_table
from coralcast.report.tables import Results, Row, estimate, group_label, split
from coralcast.report.wording import counted, growth_rate, number

_COUNTS = {
    "survived": "Survived",
    "died": "Died",
    "unknown": "Unknown",
    "split": "Split",
    "recruits": "Recruits",
    "newly_tagged": "Newly tagged",
}
_LONGEST_OPEN_TABLE = 30


def census(results: Results) -> Iterator[Block]:
    rows = results.rows("census_summary")
    if not rows:
        return
    yield Paragraph("A colony is counted once for each interval between two visits.")
    shown = [name for name in _COUNTS if name != "split" or any(row[name] for row in rows)]
    body: list[list[str | Cell]] = [
        [
            row["group"] + (" (skipped)" if row["skipped"] else ""),
            row["environment"],
            *(Cell(f"{row[name]:,}") for name in shown),
        ]
        for row in rows
    ]
    headers = ["Group", "Environment", *(_COUNTS[name] for name in shown)]
    yield _folded_if_long(Table("Fates of the colonies", headers, body))


def growth_rates(results: Results, overview: Gallery) -> Iterator[Block]:
    groups = results.names("lambda", "group")
    if not groups:
        return
    yield Paragraph(
        "λ is the factor by which a population changes each year once its sizes have settled, if "
        "every year is of one kind. At 0.9 it loses a tenth a year, and at 1.1 it gains a tenth."
    )
    yield Figures(overview.on("lambda"))
    body: list[list[str | Cell]] = [
        [group, *(_lambda_cell(results, row) for row in results.rows("lambda", group=group))]
        for group in groups
    ]
    caption = "λ per year, with 95% intervals"
    if results.rows("notes", check="survivors_only"):
        caption += ". * Nothing adds colonies, so λ describes only the survivors."
    yield _folded_if_long(Table(caption, ["Group", *results.names("lambda", "environment")], body))


def groups(results: Results, galleries: Sequence[Gallery]) -> Iterator[Block]:
    if not galleries:
        return
    yield Paragraph(
        "Each group's vital rates over the data behind them, the kernels that they make, and what "
        "those imply. All rates are per year."
    )
    yield glossary()
    for gallery in galleries:
        group = str(gallery.group)
        blocks = [
            *_taxa(results, group),
            Figures(gallery.pictures),
            *measure_table(results, group),
            Fold("Parameters", [_parameter_table(results, group)]),
        ]
        yield Fold(group, blocks, open=len(galleries) <= FEW_GROUPS)


def heat(results: Results, overview: Gallery) -> Iterator[Block]:
    if pictures := overview.on("heat"):
        yield Figures(pictures)
    body: list[list[str | Cell]] = [
        [
            row["scenario"],
            f"{row['first_year']}–{row['last_year']}",
            *(Cell(number(row[name])) for name in ("models", "years", "stress_years")),
        ]
        for row in results.rows("stress_model")
    ]
    if body and results.names("dhw", "scenario"):
        headers = ["Scenario", "Span", "Models", "Model years", "Stress years"]
        yield Table("The data behind the chances", headers, body)


def futures(results: Results, overview: Gallery) -> Iterator[Block]:
    if not results.projected:
        return
    yield Paragraph(
        "Each trajectory is one possible future. Cover is the summed area of the colonies. λₛ is "
        "the mean factor by which their number changes each year along a trajectory, so cover can "
        "rise while λₛ is below 1, and fall while it is above."
    )
    yield Figures(overview.on("futures"))
    headers = ["Group", *results.names("cover", "scenario")]
    covers: list[list[str | Cell]] = []
    rates: list[list[str | Cell]] = []
    for group in results.projected:
        label = f"{group_label(group)}, from {results.start_year(group)}"
        cover = (estimate(row, "median") for row in results.final_cover(group))
        rate = (estimate(row, "lambda_s") for row in results.rows("stochastic_growth", group=group))
        covers.append([label, *(Cell.of(each, number) for each in cover)])
        rates.append([group_label(group), *(Cell.of(each, growth_rate) for each in rate)])
    until = results.tables["cover"]["year"].max()
    caption = f"Cover in {until}, where 1 is the start: medians, with 95% intervals"
    yield _folded_if_long(Table(caption, headers, covers))
    yield _folded_if_long(Table("λₛ per year: medians, with 95% intervals", headers, rates))
    if pictures := overview.on("group_cover"):
        yield Fold("Cover of each group", [Figures(pictures)], open=len(pictures) <= FEW_GROUPS)


def _lambda_cell(results: Results, row: Row) -> Cell:
    cell = Cell.of(estimate(row, "lambda"), growth_rate)
    mark = "*" if row["lambda"] and results.survivors_only(row["group"], row["environment"]) else ""
    return Cell(cell.text + mark, cell.limits)


def _taxa(results: Results, group: str) -> Iterator[Block]:
    for row in results.rows("census_summary", group=group)[:1]:
        if row["taxa"] not in (group, ""):
            yield Paragraph(f"Taxa: {row['taxa']}.")


def _parameter_table(results: Results, group: str) -> Table:
    body: list[list[str | Cell]] = [
        [
            environment,
            f"{row['rate']}: {row['term']}".replace("_", " "),
            Cell(number(row["estimate"])),
            Cell(number(row["std_error"])),
            row["source"],
        ]
        for environment, own in split(results.where("parameters", group=group), "environment")
        for row in own.to_dict("records")
    ]
    caption = (
        "Size is ln(area in cm²). Survival is on the logit scale, and spread on the log scale."
    )
    return Table(caption, ["Environment", "Term", "Estimate", "Standard error", "Source"], body)


def _folded_if_long(table: Table) -> Block:
    if len(table.rows) <= _LONGEST_OPEN_TABLE:
        return table
    return Fold(f"{table.caption} ({counted(len(table.rows), 'row')})", [table])
