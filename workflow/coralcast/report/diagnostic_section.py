"""Checks of growth's line, and the effect of each parameter."""

from collections.abc import Iterator

from coralcast.report.blocks import Block, Cell, Figures, Fold, Paragraph, Table, folded_if_long
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, Row
from coralcast.report.wording import number, p_value

_TRANSFORMS = {
    "none": "none",
    "log": "logarithm",
    "box_cox": "Box-Cox's best",
    "used": "the model's",
}


def diagnostics(results: Results, overview: Gallery) -> Iterator[Block]:
    if not (pictures := overview.on("perturbation")):
        return
    if body := list(map(_transform, results.rows("transforms"))):
        yield Paragraph(
            "The kernel takes growth to be normal about a line. A small Shapiro–Wilk p says that "
            "it is not, and a trend far from 0 that the spread changes with size."
        )
        headers = [
            "Group",
            "Transform",
            "Power",
            "Log-likelihood",
            "Shapiro–Wilk p",
            "Trend in spread",
        ]
        yield folded_if_long(Table("Growth's residuals on each scale of size", headers, body))
        yield Figures(overview.on("residuals"))
    summary: list[list[str | Cell]] = [
        [
            row["group"],
            row["environment"],
            *(Cell(number(row[name])) for name in ("zero_growth_cm2", "radial_growth_mm")),
        ]
        for row in results.rows("growth_summary")
    ]
    headers = [
        "Group",
        "Environment",
        results.words.with_unit("No growth at"),
        "Radial growth (mm)",
    ]
    caption = "Where the growth line turns to loss, and the census's mean yearly gain in radius"
    yield folded_if_long(Table(caption, headers, summary))
    about = Paragraph("A term's effect depends on the scale of size, as its value does.")
    yield Fold("Each parameter, moved by 1%", [about, Figures(pictures)], open=len(pictures) <= 2)


def _transform(row: Row) -> list[str | Cell]:
    return [
        row["group"],
        _TRANSFORMS[row["transform"]],
        Cell(number(row["power"])),
        Cell(f"{row['log_likelihood']:,.1f}".replace("-", "−")),
        Cell(p_value(row["shapiro_p"])),
        Cell(number(round(row["spread_trend"], 2))),
    ]
