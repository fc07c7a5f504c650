"""Each group's share of the cover, and each size class's share of a group's colonies."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes, new_panels
from coralcast.report.looks import GROUP_COLOURS, PALE_GREY, Look
from coralcast.report.tables import Results, split
from coralcast.report.wording import number

_LABEL_CHARACTERS = 16


def composition(results: Results) -> Iterator[Drawing]:
    moments = results.compositions
    if not moments:
        return
    total = results.words.total
    means = pd.DataFrame({name: rows.set_index("group")["mean"] for name, rows in moments.items()})
    row_inches = 0.2 + 0.13 * marks.most_lines(moments, _LABEL_CHARACTERS)
    axes = new_axes(f"Share of {total}", height_inches=0.7 + row_inches * len(moments))
    legend, left = {}, np.zeros(len(moments))
    for name, shares, colour in _largest_groups(means):
        axes.barh(range(len(moments)), shares, 0.72, left, color=colour, edgecolor="white", lw=0.6)
        legend[name], left = Look(colour, "", "s"), left + shares.to_numpy(float)
    marks.named_rows(axes, list(moments), _LABEL_CHARACTERS)
    axes.set_xlim(0, 1)
    marks.percent_axis(axes.xaxis)
    caption = (
        "Each group's mean share over the trajectories, as means add up to 100% and medians do "
        "not. The table has the medians and their intervals."
    )
    if not np.allclose(left, 1):
        caption += " A bar falls short by the share of trajectories in which no coral is left."
    yield Drawing(axes, "composition", "composition", f"Composition of {total}", caption, legend)


def size_structure(results: Results) -> Iterator[Drawing]:
    looks = results.scenario_looks
    for group, rows in split(results.where("size_structure"), "group"):
        classes = [own for _, own in rows.groupby("from_cm2")]
        panels = new_panels(len(classes), "Year", "Share of colonies")
        for axes, in_class in zip(panels, classes, strict=True):
            for scenario, own in split(in_class, "scenario"):
                marks.band(axes, own["year"], own["lower"], own["upper"], looks[scenario])
                marks.line(axes, own["year"], own["median"], looks[scenario])
            smallest, largest = in_class[["from_cm2", "to_cm2"]].iloc[0]
            axes.set_title(_class_name(smallest, largest, results.words.unit), size=9)
            axes.set_ylim(-0.03, 1.03)
            marks.percent_axis(axes.yaxis, most_ticks=3)
            marks.year_axis(axes.xaxis, most_ticks=3)
        caption = "The median share of the colonies in each size class."
        caption += marks.about_limits(rows, "Bands")
        if results.rows("parameters", group=group, rate="large"):
            caption += f" The whole large class counts at its mean {results.words.size}."
        legend = {name: looks[name].without_marker for name in rows["scenario"].unique()}
        yield Drawing(
            panels[0], f"sizes-{slug(group)}", "sizes", f"Sizes: {group}", caption, legend
        )


def _largest_groups(means: pd.DataFrame) -> Iterator[tuple[str, "pd.Series[float]", str]]:
    """With their shares and colours. Where the colours run out, the smallest are put together."""
    named = len(GROUP_COLOURS) - 1 if len(means) > len(GROUP_COLOURS) else len(means)
    largest = means.index.isin(means.max(axis=1).nlargest(named).index)
    for (group, shares), colour in zip(means[largest].iterrows(), GROUP_COLOURS, strict=False):
        yield str(group), shares, colour
    if not largest.all():
        yield f"{(~largest).sum()} other groups", means[~largest].sum(), PALE_GREY


def _class_name(smallest: float, largest: float, unit: str) -> str:
    if math.isinf(largest):
        return f"{number(smallest)} {unit} and above"
    return (
        f"{number(smallest)} to {number(largest)} {unit}"
        if smallest
        else f"Below {number(largest)} {unit}"
    )
