"""A figure's numbers, read from its marks, so that they are the very ones that are drawn."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import FillBetweenPolyCollection, LineCollection
from matplotlib.colors import to_hex
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKUP
from matplotlib.patches import StepPatch

from coralcast.report.looks import Look
from coralcast.report.marks import GUIDE
from coralcast.report.rulers import real_values

_UNLABELLED = re.compile(r"|_child\d+|_nolegend_")

Marks = Iterator[tuple[Artist, Any, dict[str, Any]]]
"""Each with its colour and its columns."""


def drawn_numbers(figure: Figure, legend: Mapping[str, Look]) -> pd.DataFrame:
    """A row for each point. Sizes are real ones, whatever the scale of their axis."""
    frames = [
        pd.DataFrame({**_headings(axes, figure), "series": series, **columns})
        for axes in figure.axes
        for kind in (_lines, _bands, _intervals, _bars, _bins)
        for artist, colour, columns in kind(axes)
        if (series := _series(artist, colour, legend)) != GUIDE
    ]
    every = ["panel", "series", "mark", "x", "y", "lower", "upper", "x_label", "y_label"]
    return (
        pd.concat(frames, ignore_index=True).reindex(columns=every)
        if frames
        else pd.DataFrame(columns=every)
    )


def _headings(axes: Axes, figure: Figure) -> dict[str, str]:
    """An inner panel leaves its labels to an outer one."""
    panels = [axes, *figure.axes]
    texts = {
        "panel": axes.get_title(),
        "x_label": next(filter(None, map(Axes.get_xlabel, panels)), ""),
        "y_label": next(filter(None, map(Axes.get_ylabel, panels)), ""),
    }
    return {column: " ".join(text.split()) for column, text in texts.items()}


def _series(artist: Artist, colour: Any, legend: Mapping[str, Look]) -> str:
    """Its own label, or else its key in the legend. Keys that look the same are all named."""
    if not _UNLABELLED.fullmatch(label := str(artist.get_label())):
        return label
    keys = [name for name, look in legend.items() if to_hex(look.colour) == to_hex(colour)]
    if isinstance(artist, Line2D):
        keys = [name for name in keys if legend[name].marker == artist.get_marker()] or keys
        keys = [name for name in keys if legend[name].dashes == artist.get_linestyle()] or keys
    return " or ".join(keys)


def _lines(axes: Axes) -> Marks:
    for line in axes.lines:
        if line.get_transform() is axes.transData:
            points = np.asarray(line.get_xydata())
            # A line keeps its gaps, or whoever draws it again would bridge them.
            needed = points[:, :1] if _mark(line) == "line" else points
            x, y = points[np.isfinite(needed).all(axis=1)].T
            at = {"x": real_values(axes.xaxis, x), "y": real_values(axes.yaxis, y)}
            yield line, line.get_color(), {"mark": _mark(line), **at}


def _mark(line: Line2D) -> str:
    if line.get_linestyle() != "None":
        return "line"
    return "tick" if line.get_marker() in (TICKUP, TICKDOWN) else "point"


def _bands(axes: Axes) -> Marks:
    for band in axes.collections:
        for outline in band.get_paths() if isinstance(band, FillBetweenPolyCollection) else ():
            # The outline goes along one limit and back along the other, with a corner before each.
            corners = np.asarray(outline.vertices)[:-1].reshape(2, -1, 2)[:, 1:]
            ends = np.stack([corners[0, :, 1], corners[1, ::-1, 1]])
            lower, upper = real_values(axes.yaxis, np.sort(ends, axis=0))
            x = real_values(axes.xaxis, corners[0, :, 0])
            columns = {"mark": "band", "x": x, "lower": lower, "upper": upper}
            yield band, np.asarray(band.get_facecolor())[0], columns


def _intervals(axes: Axes) -> Marks:
    for lines in axes.collections:
        if not (isinstance(lines, LineCollection) and lines.get_transform() is axes.transData):
            continue
        if not len(ends := np.array([each for each in lines.get_segments() if len(each) == 2])):
            continue
        if (ends[:, 0] == ends[:, 1]).all():
            continue
        along = int((ends[:, 0, 1] != ends[:, 1, 1]).any())
        rulers, across = (axes.xaxis, axes.yaxis), 1 - along
        lower, upper = real_values(rulers[along], ends[:, :, along].T)
        at = {"xy"[across]: real_values(rulers[across], ends[:, 0, across])}
        columns = {"mark": "interval", **at, "lower": lower, "upper": upper}
        yield lines, np.asarray(lines.get_color())[0], columns


def _bars(axes: Axes) -> Marks:
    for bars in axes.containers:
        if isinstance(bars, BarContainer) and bars.patches:
            middles = np.array([bar.get_center() for bar in bars.patches])
            if bars.orientation == "horizontal":
                at = {"x": bars.datavalues, "y": real_values(axes.yaxis, middles[:, 1])}
            else:
                at = {"x": real_values(axes.xaxis, middles[:, 0]), "y": bars.datavalues}
            yield bars.patches[0], bars.patches[0].get_facecolor(), {"mark": "bar", **at}


def _bins(axes: Axes) -> Marks:
    for histogram in axes.patches:
        if isinstance(histogram, StepPatch):
            heights, edges, _ = histogram.get_data()
            edges = real_values(axes.xaxis, edges)
            columns = {"mark": "bin", "y": heights, "lower": edges[:-1], "upper": edges[1:]}
            yield histogram, histogram.get_facecolor(), columns
