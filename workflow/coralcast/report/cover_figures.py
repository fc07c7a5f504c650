"""Projected cover through time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.gallery import Topic
from coralcast.report.tables import Results, group_label, split

_CURVES = ["median", "lower", "upper"]
_WIDEST_LINEAR_RATIO = 30
_HIGHEST_LINEAR = 10


def leading_cover(results: Results) -> Iterator[Drawing]:
    """A log axis hides how soon most of the cover is lost, so a steep fall is shown both ways."""
    for group in results.projected[:1]:
        rows = results.where("cover", group=group)
        if needs_log_axis(rows) and rows["upper"].max() <= _HIGHEST_LINEAR:
            yield _cover(results, group, "futures", logarithmic=False)
        yield _cover(results, group, "futures", needs_log_axis(rows))


def group_cover(results: Results) -> Iterator[Drawing]:
    for group in results.projected[1:]:
        rows = results.where("cover", group=group)
        yield _cover(results, group, "group_cover", needs_log_axis(rows))


def needs_log_axis(cover: pd.DataFrame) -> bool:
    values = cover[_CURVES].to_numpy(float)
    positive = values[values > 0]
    return bool(positive.max() / _WIDEST_LINEAR_RATIO > positive.min())


def _cover(results: Results, group: str, topic: Topic, logarithmic: bool) -> Drawing:
    rows, start = results.where("cover", group=group), results.start_year(group)
    total = results.words.total.capitalize()
    axes = new_axes("Year", f"{total} relative to {start}" + (" (log axis)" if logarithmic else ""))
    looks, legend = results.scenario_looks, {}
    for scenario, own in split(rows, "scenario"):
        values = own[_CURVES].to_numpy(float).T
        median, lower, upper = _logs(values) if logarithmic else values
        marks.band(axes, own["year"], lower, upper, looks[scenario])
        marks.line(axes, own["year"], median, looks[scenario])
        legend[scenario] = looks[scenario].without_marker
    marks.year_axis(axes.xaxis)
    marks.level(axes, 0 if logarithmic else 1)
    caption = "The median of the trajectories"
    caption += ", with its 95% interval." if (rows["lower"] < rows["upper"]).any() else "."
    if logarithmic:
        marks.log_axis(axes.yaxis)
        if not np.isfinite(_logs(rows[_CURVES].to_numpy(float))).all():
            caption += " A line or band stops where it reaches zero or infinity."
    else:
        axes.set_ylim(bottom=0)
    if results.has_note("beyond_range", group):
        caption += " Nothing limits space, and the model leaves its range: see the warnings."
    name = f"cover-{'log-' if logarithmic else ''}{slug(group)}"
    return Drawing(axes, name, topic, f"{total}: {group_label(group)}", caption, legend)


def _logs(values: Array) -> Array:
    return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))
