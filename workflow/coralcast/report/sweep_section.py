"""The section on the sweep."""

from collections.abc import Iterator

from coralcast.report.blocks import Block, Cell, Figures, Paragraph, Table, folded_if_long
from coralcast.report.gallery import Gallery
from coralcast.report.sweep_slices import MOST_POPULATIONS
from coralcast.report.tables import Results
from coralcast.report.wording import counted, growth_rate, joined
from coralcast.study.sweep import count_points


def sweep(results: Results, overview: Gallery) -> Iterator[Block]:
    settings, rows = results.settings.sweep, results.tables["sweep"]
    if settings is None or rows.empty:
        return
    axes = settings.axes
    spans = joined(f"{name} ({counted(len(values), 'value')})" for name, values in axes.items())
    trajectories = counted(settings.trajectories, "trajectory", "trajectories")
    yield Paragraph(
        f"The sweep has {counted(count_points(axes), 'point')}, from {spans}. Every point meets "
        f"the same weather, in {trajectories}. It takes the estimated vital rates and leaves out "
        "their uncertainty, so its λₛ can differ from the projections' even at the study's own "
        "values, and the place where λₛ crosses 1 is less certain than it looks."
    )
    pictures = overview.on("sweep")
    if pictures:
        yield Figures(pictures)
    if len(pictures) < rows["group"].nunique():
        yield Paragraph(
            f"Only the first {MOST_POPULATIONS} populations are drawn. tables/sweep.csv has all."
        )
    body: list[list[str | Cell]] = [
        [
            *map(str, names),
            *(Cell(growth_rate(value)) for value in (rates.min(), rates.max())),
            Cell(f"{(rates >= 1).sum():,}"),
        ]
        for names, rates in rows.groupby(["group", "scenario"], sort=False)["lambda_s"]
    ]
    headers = ["Group", "Scenario", "Least", "Greatest", "Points at 1 or above"]
    yield folded_if_long(Table("λₛ over all points of the sweep", headers, body))
