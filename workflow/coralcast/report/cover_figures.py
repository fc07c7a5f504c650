"""Projected cover through time."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.arrays import Array
from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.gallery import Topic
from coralcast.report.looks import Look
from coralcast.report.tables import Results, group_label, split

_CURVES = ["median", "lower", "upper"]
_WIDEST_LINEAR_RATIO = 30
_HIGHEST_LINEAR = 10


def leading_cover(results: Results) -> Iterator[Drawing]:
    """A log axis hides how soon most of the cover is lost, so a steep fall is shown both ways."""
    for group in results.projected[:1]:
        rows = results.where("cover", group=group)
        if results.has_substrate or results.starts_empty(group):
            yield _absolute(results, group, "futures")
        if results.starts_empty(group):
            continue
        if needs_log_axis(rows) and rows["upper"].max() <= _HIGHEST_LINEAR:
            yield _cover(results, group, "futures", logarithmic=False)
        yield _cover(results, group, "futures", needs_log_axis(rows))


def group_cover(results: Results) -> Iterator[Drawing]:
    for group in results.projected[1:]:
        rows = results.where("cover", group=group)
        if results.has_substrate or results.starts_empty(group):
            yield _absolute(results, group, "group_cover")
        else:
            yield _cover(results, group, "group_cover", needs_log_axis(rows))


def needs_log_axis(cover: pd.DataFrame) -> bool:
    values = cover[_CURVES].to_numpy(float)
    positive = values[values > 0]
    return bool(positive.max() / _WIDEST_LINEAR_RATIO > positive.min())


def _cover(results: Results, group: str, topic: Topic, logarithmic: bool) -> Drawing:
    rows, start = results.where("cover", group=group), results.start_year(group)
    total = results.words.total.capitalize()
    axes = new_axes("Year", f"{total} relative to {start}" + (" (log axis)" if logarithmic else ""))
    legend = by_scenario(axes, results, rows, _CURVES, _logs if logarithmic else np.asarray)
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


def _absolute(results: Results, group: str, topic: Topic) -> Drawing:
    rows, total = results.where("cover", group=group), results.words.total.capitalize()
    if results.has_substrate:
        axes = new_axes("Year", "Share of the substrate")
        curves = [f"{name}_percent" for name in _CURVES]
        legend = by_scenario(axes, results, rows, curves, lambda values: values / 100)
        marks.percent_axis(axes.yaxis)
        axes.set_ylim(bottom=0)
    else:
        axes = new_axes("Year", f"{results.words.with_unit(total)} (log axis)")
        legend = by_scenario(axes, results, rows, [f"{name}_cm2" for name in _CURVES], _logs)
        marks.log_axis(axes.yaxis)
    is_varied = (rows["lower_cm2"] < rows["upper_cm2"]).any()
    caption = "The median of the trajectories" + (", with its 95% interval." if is_varied else ".")
    name, title = f"cover-absolute-{slug(group)}", f"{total}: {group_label(group)}"
    return Drawing(axes, name, topic, title, caption, legend)


def by_scenario(
    axes: Axes,
    results: Results,
    rows: pd.DataFrame,
    columns: Sequence[str],
    shown: Callable[[Array], Array] = np.asarray,
) -> dict[str, Look]:
    """A line through the years for each, in a band if `columns` has limits. Returns the legend."""
    looks, legend = results.scenario_looks, {}
    for scenario, own in split(rows, "scenario"):
        middle, *limits = shown(own[list(columns)].to_numpy(float).T)
        if limits:
            marks.band(axes, own["year"], limits[0], limits[1], looks[scenario])
        marks.line(axes, own["year"], middle, looks[scenario])
        legend[scenario] = looks[scenario].without_marker
    marks.year_axis(axes.xaxis)
    return legend


def _logs(values: Array) -> Array:
    return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))
