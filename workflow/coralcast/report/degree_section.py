"""The section on heat by degree."""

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
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, estimate, split
from coralcast.report.wording import difference, number, percent

_ASSUMED = {
    "hold": "A hotter year takes the rates of the hottest interval, which is optimistic.",
    "extrapolate": "In a hotter year the slopes are carried on, with no data to bear that out.",
}


def degrees(results: Results, overview: Gallery) -> Iterator[Block]:
    settings, slopes = results.settings.projection.by_degree, results.rows("heat_slopes")
    if not (settings and slopes):
        return
    yield Paragraph(
        "The projections use a fit of their own, in which survival and growth have a slope on each "
        "interval's largest degree heating weeks (DHW). Each trajectory follows one climate "
        f"model's run, year by year. {_ASSUMED[settings.beyond]}"
    )
    body: list[list[str | Cell]] = [
        [
            row["group"],
            row["rate"],
            Cell.of(estimate(row, "slope"), difference),
            Cell(str(row["intervals"])),
        ]
        for row in slopes
    ]
    caption = (
        "The effect of one DHW on the log odds of survival and on next year's transformed size"
    )
    yield folded_if_long(Table(caption, ["Group", "Rate", "Slope", "Intervals"], body))
    if len(beyond := results.where("heat_beyond")):
        shares: list[list[str | Cell]] = [
            [
                group,
                Cell(number(own["hottest_dhw"].iloc[0])),
                *(
                    Cell(
                        percent(row["share"]),
                        remark=f"last ten: {percent(row['share_last_decade'])}",
                    )
                    for row in own.to_dict("records")
                ),
            ]
            for group, own in split(beyond, "group")
        ]
        headers = ["Group", "Hottest seen (DHW)", *beyond["scenario"].unique()]
        yield folded_if_long(
            Table("Projected years that are hotter than any seen", headers, shares)
        )
    pictures = overview.on("degrees")
    yield Fold("Survival and λ against heat", [Figures(pictures)], open=len(pictures) <= FEW_GROUPS)
