"""λ in each interval of the census, through time."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import GROUP_COLOURS, Look
from coralcast.report.tables import Results, split

_MARKERS = "os^Dv<>p"
_MOST_IN_A_FIGURE = 4
_DODGE = 0.07


def by_group(results: Results) -> Iterator[Drawing]:
    series = list(split(_with_several(results, ["group"]), "group"))
    for first in range(0, len(series), _MOST_IN_A_FIGURE):
        yield _drawing(
            series[first : first + _MOST_IN_A_FIGURE], f"{first}", "Growth rate through time"
        )


def by_level(results: Results) -> Iterator[Drawing]:
    """With more levels than colours, they are left to each level's own figure."""
    rows = _with_several(results, ["group", *results.by])
    rows = rows.assign(level=list(map(results.level_of, rows.to_dict("records"))))
    if rows["level"].nunique() <= len(GROUP_COLOURS):
        order = list(rows["level"].unique())
        for group, own in split(rows, "group"):
            series = [(level, own[own["level"] == level]) for level in order]
            yield _drawing(series, slug(group), f"Through time: {group}")


def _with_several(results: Results, keys: list[str]) -> pd.DataFrame:
    """The rows of those populations that have λ for more than one interval."""
    rows = results.where("lambda_by_interval")
    return rows[rows.groupby(keys)["lambda"].transform("count") > 1]


def _drawing(series: list[tuple[str, pd.DataFrame]], name: str, title: str) -> Drawing:
    axes, legend = new_axes("Year in which the interval starts", "λ (per year)"), {}
    for at, (label, rows) in enumerate(series):
        if len(rows):
            look = legend[label] = Look(GROUP_COLOURS[at], "-", _MARKERS[at])
            _draw_one(axes, rows, look, _DODGE * (at - (len(series) - 1) / 2))
    marks.level(axes, 1)
    marks.year_axis(axes.xaxis)
    marks.whole_axis(axes.xaxis)
    caption = "λ in each interval. Below the dashed line the population shrinks."
    every = pd.concat(rows for _, rows in series)
    caption += marks.about_limits(every.dropna(subset="lambda"), "Bars")
    if every["lambda"].isna().any():
        caption += " An interval with too few colonies has no point."
    return Drawing(axes, f"series-{name}", "series", title, caption, legend)


def _draw_one(axes: Axes, rows: pd.DataFrame, look: Look, shift: float) -> None:
    years = rows["year"] + shift
    axes.vlines(years, rows["lower"], rows["upper"], look.colour, linewidth=1, alpha=0.7)
    axes.plot(
        years, rows["lambda"], color=look.colour, marker=look.marker, markersize=4, linewidth=1
    )
