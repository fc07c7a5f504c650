"""The sections on the projections, and on how their scenarios differ."""

from collections.abc import Callable, Iterator, Sequence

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
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, Row, estimate, group_label
from coralcast.report.wording import difference, growth_rate, number, p_value, percent


def futures(results: Results, overview: Gallery) -> Iterator[Block]:
    if not results.projected:
        return
    size, total = results.words.size, results.words.total
    yield Paragraph(
        f"Each trajectory is one possible future. {total.capitalize()} is the summed {size} of the "
        "colonies. λₛ is the mean factor by which their number changes each year along a "
        f"trajectory, so {total} can rise while λₛ is below 1, and fall while it is above. CV, the "
        "coefficient of variation, is the trajectories' standard deviation over their mean. That "
        f"of {total} can rest on one or two extreme trajectories."
    )
    yield Figures(overview.on("futures"))
    yield from map(folded_if_long, _cover_and_growth(results))
    if pictures := overview.on("group_cover"):
        summary = f"{total.capitalize()} of each group"
        yield Fold(summary, [Figures(pictures)], open=len(pictures) <= FEW_GROUPS)
    if pictures := overview.on("composition"):
        yield Figures(pictures)
    yield from _composition(results)
    if pictures := overview.on("sizes"):
        yield Fold("Sizes of the colonies through time", [Figures(pictures)])


def scenarios(results: Results, overview: Gallery) -> Iterator[Block]:
    groups = [
        name for name in results.projected if results.rows("scenario_differences", group=name)
    ]
    if not groups:
        return
    text = (
        "Each trajectory meets every scenario with the same vital rates and the same luck, so the "
        "difference in its λₛ is due to the scenario alone."
    )
    if not results.projects_resamples:
        text += " The intervals hold only the weather, and leave out the vital rates' uncertainty."
    yield Paragraph(text)
    yield Figures(overview.on("scenarios"))
    leading, *others = (_differences(results, group) for group in groups)
    yield folded_if_long(leading)
    if others:
        yield Fold("Differences in each group", others)
    yield Fold("ANOVA and Tukey's test", list(_tests(results, groups)))


def _cover_and_growth(results: Results) -> Iterator[Table]:
    headers = ["Group", *results.names("cover", "scenario")]
    covers: list[list[str | Cell]] = []
    rates: list[list[str | Cell]] = []
    for group in results.started:
        label = f"{group_label(group)}, from {results.start_year(group)}"
        last, growth = results.final_cover(group), results.rows("stochastic_growth", group=group)
        covers.append([label, *(_with_cv(row, "median", number) for row in last)])
        rates.append([group_label(group), *(_with_cv(r, "lambda_s", growth_rate) for r in growth)])
    until, total = results.tables["cover"]["year"].max(), results.words.total.capitalize()
    caption = f"{total} in {until}, where 1 is the start: medians, with 95% intervals"
    if results.started:
        yield Table(caption, headers, covers)
        yield Table("λₛ per year: medians, with 95% intervals", headers, rates)
    if results.has_substrate or results.started != results.projected:
        suffix, written, unit = results.absolute_cover
        body: list[list[str | Cell]] = [
            [
                group_label(group),
                *(
                    Cell.of(estimate(row, "median", suffix), written)
                    for row in results.final_cover(group)
                ),
            ]
            for group in results.projected
        ]
        yield Table(f"{total} in {until} ({unit}): medians, with 95% intervals", headers, body)


def _with_cv(row: Row, column: str, written: Callable[[float], str]) -> Cell:
    cell = Cell.of(estimate(row, column), written)
    return Cell(cell.text, cell.limits, f"CV {percent(row['cv'])}" if cell.limits else "")


def _composition(results: Results) -> Iterator[Block]:
    moments = results.compositions
    body: dict[str, list[str | Cell]] = {}
    for rows in moments.values():
        for row in rows.to_dict("records"):
            cells = body.setdefault(row["group"], [row["group"]])
            cells.append(Cell.of(estimate(row, "median"), percent))
    if body:
        total = results.words.total
        caption = f"Share of {total}: medians, with 95% intervals. They need not add up to 100%."
        yield folded_if_long(Table(caption, ["Group", *moments], list(body.values())))


def _differences(results: Results, group: str) -> Table:
    body: list[list[str | Cell]] = [
        [
            _pair(row),
            Cell.of(estimate(row, "difference"), difference),
            Cell(percent(row["share_lower"])),
        ]
        for row in results.rows("scenario_differences", group=group)
    ]
    caption = f"{group_label(group)}: median differences in λₛ, with 95% intervals"
    return Table(caption, ["Scenarios", "Difference", "Trajectories below 0"], body)


def _tests(results: Results, groups: Sequence[str]) -> Iterator[Block]:
    yield Paragraph(
        "Do not judge by these p-values. They only reflect how many trajectories were run: with "
        "enough of them, any difference is significant. They are here to compare with papers that "
        "report them. Read the paired differences instead."
    )
    anova: list[list[str | Cell]] = [
        [
            group_label(group),
            Cell(number(row["f"])),
            Cell(f"{number(row['df_between'])} and {number(row['df_within'])}"),
            Cell(p_value(row["p"])),
        ]
        for group in groups
        for row in results.rows("scenario_anova", group=group)
    ]
    caption = "One-way ANOVA of λₛ by scenario"
    if results.where("scenario_anova")["p"].isna().any():
        caption += ". There is no test where the trajectories do not vary."
    yield Table(caption, ["Group", "F", "Degrees of freedom", "p"], anova)
    pairs = [results.rows("scenario_differences", group=group) for group in groups]
    tukey: list[list[str | Cell]] = [
        [group_label(group), *(Cell(p_value(row["tukey_p"])) for row in rows)]
        for group, rows in zip(groups, pairs, strict=True)
    ]
    yield Table("Tukey's p for each pair", ["Group", *map(_pair, pairs[0])], tukey)


def _pair(row: Row) -> str:
    return f"{row['scenario']} − {row['reference']}"
