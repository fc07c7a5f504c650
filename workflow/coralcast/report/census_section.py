"""What was read: the fates, the visits, and what became of every row."""

from collections.abc import Iterator

from coralcast.census.reasons import REASONS
from coralcast.report.blocks import Block, Cell, Fold, Paragraph, Table, folded_if_long
from coralcast.report.tables import Results
from coralcast.report.wording import counted, number

_COUNTS = {
    "survived": "Survived",
    "died": "Died",
    "unknown": "Unknown",
    "split": "Split",
    "fusions": "Fusions",
    "recruits": "Recruits",
    "newly_tagged": "Newly tagged",
}
_ONLY_IF_SEEN = ("split", "fusions")
_POOLED = {"colonies": "sum", "measured": "sum", "smallest_cm2": "min", "largest_cm2": "max"}
_MOST_VISITS_SHOWN = 200


def census(results: Results) -> Iterator[Block]:
    if not results.rows("census_summary"):
        return
    yield Paragraph("A colony is counted once for each interval between two visits.")
    yield folded_if_long(fates(results))
    yield Fold("Colonies and sizes through time", [visits(results, _MOST_VISITS_SHOWN)])
    totals = results.tables["census_files"][["rows", "left_out"]].sum()
    inside: list[Block] = [files(results)]
    if totals["left_out"]:
        inside += [reasons(results), Paragraph("Each such row is in tables/rows_left_out.csv.")]
    summary = f"{counted(totals['rows'], 'row')} read, {totals['left_out']:,} left out"
    yield Fold(summary, inside)


def fates(results: Results) -> Table:
    rows = results.rows("census_summary")
    shown = [
        each for each in _COUNTS if each not in _ONLY_IF_SEEN or any(row[each] for row in rows)
    ]
    body: list[list[str | Cell]] = [
        [
            row["group"] + (" (skipped)" if row["skipped"] else ""),
            row["environment"],
            *(Cell(f"{row[name]:,}") for name in shown),
        ]
        for row in rows
    ]
    headers = ["Group", "Environment", *(_COUNTS[name] for name in shown)]
    return Table("Fates of the colonies", headers, body)


def visits(results: Results, most_rows: float) -> Table:
    """Where there would be more rows, each year's sites and visits are pooled."""
    rows, words = results.tables["census_visits"], results.words
    caption = f"Colonies at each visit, with their {words.size} in {words.unit}"
    names = [*dict.fromkeys(["group", *results.by, *["site"] * any(rows["site"]), "visit"])]
    sizes = ["smallest", "median", "largest"]
    if len(rows) > most_rows:
        caption = f"Sightings in each year, at all sites, with their {words.size} in {words.unit}"
        names, sizes = ["group", "year"], ["smallest", "largest"]
        by_year = rows.assign(year=rows["visit"].str[:4]).sort_values(names).groupby(names)
        rows = by_year.agg(_POOLED).reset_index()
    body: list[list[str | Cell]] = [
        [
            *(row[name] for name in names),
            *(Cell(f"{row[name]:,}") for name in ("colonies", "measured")),
            *(Cell(number(row[f"{name}_cm2"])) for name in sizes),
        ]
        for row in rows.to_dict("records")
    ]
    return Table(
        caption, [name.capitalize() for name in (*names, "alive", "measured", *sizes)], body
    )


def files(results: Results) -> Table:
    counts = ("colonies", "rows", "used", "left_out")
    body: list[list[str | Cell]] = [
        [row["file"], row["layout"], *(Cell(f"{row[name]:,}") for name in counts)]
        for row in results.rows("census_files")
    ]
    return Table("The files", ["File", "Layout", "Colonies", "Rows", "Used", "Left out"], body)


def reasons(results: Results) -> Table:
    body: list[list[str | Cell]] = [
        [REASONS[str(reason)], Cell(f"{count:,}")]
        for reason, count in results.tables["rows_left_out"]["reason"].value_counts().items()
    ]
    return Table("Rows left out", ["Reason", "Rows"], body)
