"""Draws a `Chart` and saves it in each format. The same chart always gives the same bytes."""

import io
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.axis
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Annotation, Text
from matplotlib.ticker import MaxNLocator

from coralcast.io.store import csv_text
from coralcast.report.colours import PALE_GREY, Look
from coralcast.report.figures.chart import Axis, Chart, Mark, Names, Panel
from coralcast.report.gallery import Picture
from coralcast.report.wording import width, wrapped
from coralcast.study.section import FigureFormat

_STYLE = Path(__file__).with_name("figure.mplstyle")
_WIDTH_INCHES = 4.0
_LINE_INCHES = 0.18
_TITLE_CHARACTERS = 38
_LEGEND_CHARACTERS = 54
_KEY_CHARACTERS = 7
_STAMP_COLOUR = "#a3261b"

_FONT = "DejaVu Sans"
_FONT_OF_BOXES = "Last Resort"
_PRINT_DPI = 300
_NO_DATES: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": {"CreationDate": None},
    "png": {},
}
_NOT_ALLOWED_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def picture_of(
    chart: Chart, subtitle: str = "", *, simulated: bool, formats: Sequence[FigureFormat] = ()
) -> Picture:
    """The chart as an SVG, and in each of `formats`. One of `simulated` data is stamped so."""
    caption, files = chart.caption, dict[str, bytes]()
    # The defaults come first, so that a user's own matplotlibrc changes nothing.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A browser finds a font for the SVG's text, and a caption names what the others lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = draw(chart, subtitle, simulated=simulated)
        # One control character in a name would make a browser refuse the whole figure.
        svg = _NOT_ALLOWED_IN_XML.sub("\N{REPLACEMENT CHARACTER}", _saved(figure, "svg").decode())
        if printed := [suffix for suffix in formats if suffix != "csv"]:
            files, missing = _for_print(figure, printed)
            if missing:
                caption += f" No installed font has {missing}, so use the SVG for print."
    if "csv" in formats:
        table = chart.table.assign(data="simulated") if simulated else chart.table
        files["csv"] = csv_text(table).encode()
    is_wide = bool(figure.get_figwidth() > _WIDTH_INCHES)
    return Picture(chart.name, chart.topic, chart.title, caption, svg, is_wide, files=files)


def draw(chart: Chart, subtitle: str = "", *, simulated: bool = False) -> Figure:
    figure, grid = _new_figure(chart)
    for axes, panel in zip(grid, chart.panels, strict=True):
        for mark in panel.marks:
            _draw_mark(axes, panel, mark)
    # Shared axes know their limits only when every panel has its marks.
    for axes, panel in zip(grid, chart.panels, strict=True):
        _finish_panel(axes, panel)
    if chart.colours:
        scale = figure.colorbar(grid[0].images[0], ax=grid, aspect=25, use_gridspec=False)
        scale.ax.set(ylabel=chart.colours.label, ylim=chart.colours.limits)
        _set_ticks(scale.ax.yaxis, chart.colours)
    lines = _add_title(figure, [chart.title, subtitle], simulated)
    lines += _add_legend(figure, chart.legend)
    figure.set_figheight(figure.get_figheight() + lines * _LINE_INCHES)
    # A figure with a layout engine of its own would be drawn twice for each format.
    ConstrainedLayoutEngine().execute(figure)
    return figure


def _new_figure(chart: Chart) -> tuple[Figure, list[Axes]]:
    """With a labelled, empty place for each panel."""
    panels = chart.panels
    across = min(len(panels), chart.abreast)
    down = -(-len(panels) // across)
    size = _WIDTH_INCHES * (2 if across > 2 else 1), 0.4 + down * _row_inches(chart)
    figure = Figure(size)
    places = figure.subplots(
        down, across, sharex=chart.shared, sharey="row" if chart.shared else False, squeeze=False
    )
    grid = list(places.flat)
    for unused in grid[len(panels) :]:
        unused.remove()
    for at, (axes, panel) in enumerate(zip(grid, panels, strict=False)):
        axes.set_title(panel.title)
        if at % across == 0:
            axes.set_ylabel(panel.y.label)
        if at + across >= len(panels) or panels[at + across].x.label != panel.x.label:
            axes.set_xlabel(panel.x.label)
            axes.tick_params(labelbottom=True)
    return figure, grid[: len(panels)]


def _row_inches(chart: Chart) -> float:
    first = chart.panels[0]
    if not isinstance(rows := first.y, Names):
        return chart.row_inches
    lines = max(label.count("\n") + 1 for label in rows.ticks(0, 0).values())
    each = 0.09 + max(0.09 * rows.series, 0.14 * lines)
    return 0.3 * bool(first.title) + max(0.45 + each * len(rows.names), 0.85)


def _draw_mark(axes: Axes, panel: Panel, mark: Mark) -> None:
    at = {name: panel.axis_of(mark, name).positions(own) for name, own in mark.values.items()}
    in_rows, look = isinstance(panel.y, Names), mark.look
    if np.any(mark.shift):
        at["y" if in_rows else "x"] += np.asarray(mark.shift)

    def style(**defaults: Any) -> dict[str, Any]:
        return {"color": look.colour, **defaults, **mark.style}

    match mark.kind:
        case "line":
            axes.plot(at["x"], at["y"], **style(ls=look.dashes))
        case "point" | "tick":
            axes.plot(at["x"], at["y"], **style(ls="", marker=look.marker, ms=4.5))
        case "band":
            axes.fill_between(at["x"], at["lower"], at["upper"], **style(alpha=0.16, lw=0))
        case "interval" if "x" in at:
            axes.vlines(at["x"], at["lower"], at["upper"], **style(lw=1.3))
        case "interval":
            axes.hlines(at["y"], at["lower"], at["upper"], **style(lw=1.3))
        case "bar" if in_rows:
            axes.use_sticky_edges = False
            axes.barh(at["y"], at["x"], **style(height=0.66))
        case "bar":
            axes.bar(at["x"], at["y"], **style())
            axes.xaxis.grid(visible=False)
        case "bin":
            axes.stairs(at["y"], np.append(at["lower"], at["upper"][-1]), **style(fill=True))
        case "rule" if "x" in at:
            axes.axvline(at["x"][0], **style(ls=look.dashes, lw=0.9))
        case "rule":
            axes.axhline(at["y"][0], **style(ls=look.dashes, lw=0.9))
        case "diagonal":
            axes.axline((at["x"][0], at["x"][0]), slope=1, **style(lw=0.8))
        case "shade":
            left, right = axes.get_xlim()
            axes.axvspan(at["x"][0], max(at["x"][0], right), **style(alpha=0.1, lw=0, zorder=0))
            axes.set_xlim(left, right)
        case "cells":
            axes.pcolorfast(at["x"], at["y"], np.asarray(mark.grid), **mark.style)
            axes.grid(visible=False)
        case "contour":
            axes.contour(at["x"], at["y"], mark.grid, colors=look.colour, **mark.style)


def _finish_panel(axes: Axes, panel: Panel) -> None:
    axes.set_xlim(*panel.x.limits)
    if isinstance(rows := panel.y, Names):
        axes.set_ylim(len(rows.names) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0)
        axes.yaxis.grid(visible=False)
        if rows.series > 1:
            between = np.arange(1, len(rows.names)) - 0.5
            axes.hlines(between, 0, 1, PALE_GREY, lw=0.6, transform=axes.get_yaxis_transform())
    else:
        axes.set_ylim(*panel.y.limits)
    _set_ticks(axes.xaxis, panel.x)
    _set_ticks(axes.yaxis, panel.y)


def _set_ticks(drawn: matplotlib.axis.Axis, axis: Axis) -> None:
    low, high = sorted(drawn.get_view_interval())
    if (ticks := axis.ticks(low, high)) is None:
        drawn.set_major_locator(MaxNLocator(axis.most_ticks, steps=[1, 2, 2.5, 5, 10]))
        return
    slack = 1e-9 * (high - low)
    shown = {at: label for at, label in ticks.items() if low - slack <= at <= high + slack}
    drawn.set_ticks(list(shown), list(shown.values()))


def _add_title(figure: Figure, titles: Sequence[str], simulated: bool) -> int:
    """Returns the lines that it takes. The stamp has an empty first line to itself."""
    lines = [wrapped(title, _TITLE_CHARACTERS) for title in titles if title]
    text = "\n".join(["", *lines] if simulated else lines)
    heading = figure.suptitle(text, x=0.015, horizontalalignment="left")
    if simulated:
        stamp = Annotation("SIMULATED DATA", (0, 1), xycoords=heading, va="top")
        stamp.set(color=_STAMP_COLOUR, fontsize=8, fontweight="bold")
        figure.add_artist(stamp)
    return text.count("\n") + 1


def _add_legend(figure: Figure, looks: Mapping[str, Look]) -> int:
    """Below the axes, where it can hide no data. Returns the lines that it takes."""
    if not looks:
        return 0
    labels = [wrapped(name, _LEGEND_CHARACTERS - 2 * _KEY_CHARACTERS) for name in looks]
    columns = max(1, _LEGEND_CHARACTERS // (max(map(width, labels)) + _KEY_CHARACTERS))
    keys = [
        Line2D([], [], color=look.colour, linestyle=look.dashes, marker=look.marker)
        for look in looks.values()
    ]
    figure.legend(keys, labels, loc="outside lower center", ncols=columns)
    return -(-sum(label.count("\n") + 1 for label in labels) // columns)


def _saved(figure: Figure, suffix: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=suffix, metadata=_NO_DATES[suffix])
    return file.getvalue()


def _for_print(figure: Figure, formats: Iterable[str]) -> tuple[dict[str, bytes], str]:
    """The file in each format, and the letters that show as boxes, since no font has them."""
    texts = figure.findobj(Text)
    letters = sorted({letter for text in texts for letter in text.get_text() if letter > "~"})
    others = sorted(set(map(_font_with, letters)) - {_FONT, ""})
    for text in texts:
        text.set_fontfamily([_FONT, *others])
    # Journals ask for TrueType, which not every font can be embedded as.
    with matplotlib.rc_context({"savefig.dpi": _PRINT_DPI, "pdf.fonttype": 3 if others else 42}):
        files = {suffix: _saved(figure, suffix) for suffix in formats}
    return files, "".join(letter for letter in letters if not _font_with(letter))


@cache
def _font_with(letter: str) -> str:
    for family in [_FONT, *sorted(fontManager.get_font_names())]:
        font = get_font(findfont(FontProperties(family=[family])))
        if not family.startswith(_FONT_OF_BOXES) and font.get_char_index(ord(letter)):
            return family
    return ""
