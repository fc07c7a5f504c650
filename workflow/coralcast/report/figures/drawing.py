"""Draws a `Chart` and saves it in each format. The same chart always gives the same bytes."""

import io
import re
import warnings
from collections.abc import Iterable, Sequence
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
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.text import Text

from coralcast.io.store import csv_text
from coralcast.report.figures import italics
from coralcast.report.figures.chart import Axis, Chart, Mark, Names, Panel, Ticks
from coralcast.report.figures.layout import (
    COLUMN,
    EDGE,
    FONT,
    KEY,
    LINE,
    SMALL_POINTS,
    TICK,
    Place,
    grids_of,
    legend_places,
    panel_places,
    uncrowded,
    width_of,
)
from coralcast.report.gallery import Picture
from coralcast.study.section import FigureFormat

_STYLE = Path(__file__).with_name("figure.mplstyle")
_SHADES = 64
_TICK_MARK = 0.05
_STAMP_COLOUR, _FRAME_COLOUR, _GRID_COLOUR = "#a3261b", "#7b8794", "#e3e8ec"

_FONT_OF_BOXES = "Last Resort"
_PRINT_DPI = 300
_NO_DATES: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": {"CreationDate": None},
    "png": {},
}
_NOT_ALLOWED_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def picture_of(chart: Chart, *, simulated: bool, formats: Sequence[FigureFormat] = ()) -> Picture:
    """The chart as an SVG, and in each of `formats`. One of `simulated` data is stamped so."""
    caption, files = chart.caption, dict[str, bytes]()
    # The defaults come first, so that a user's own matplotlibrc changes nothing.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A browser finds a font for the SVG's text, and a caption names what the others lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = draw(chart, simulated=simulated)
        # One control character in a name would make a browser refuse the whole figure.
        svg = _NOT_ALLOWED_IN_XML.sub("\N{REPLACEMENT CHARACTER}", _saved(figure, "svg").decode())
        texts = [*figure.texts, *(text for axes in figure.axes for text in axes.texts)]
        if species := italics.species_in(texts):
            svg = italics.in_svg(svg, species)
            italics.in_print(texts, species)
        if printed := [suffix for suffix in formats if suffix != "csv"]:
            files, missing = _for_print(figure, texts, printed)
            if missing:
                caption += f" No installed font has {missing}, so use the SVG for print."
    if "csv" in formats:
        table = chart.table.assign(data="simulated") if simulated else chart.table
        files["csv"] = csv_text(table).encode()
    is_wide = bool(figure.get_figwidth() > COLUMN)
    return Picture(chart.name, chart.topic, chart.title, caption, svg, is_wide, files=files)


def draw(chart: Chart, *, simulated: bool = False) -> Figure:
    """It has no title, which a journal sets in the caption, and the page above it."""
    figure = Figure()
    grid = _new_axes(figure, chart)
    for axes, panel in zip(grid, chart.panels, strict=True):
        bands = {mark.look for mark in panel.marks if mark.kind == "band" and not mark.guide}
        for mark in panel.marks:
            _draw_mark(axes, panel, mark, outlined=len(bands) > 1)
    # Shared axes know their limits only when every panel has its marks.
    ticks = [_finish_panel(axes, panel) for axes, panel in zip(grid, chart.panels, strict=True)]
    scale: Ticks = {}
    if chart.colours:
        grid.append(figure.add_axes((0, 0, 1, 1), ylim=chart.colours.limits))
        scale = _ticks(grid[-1].get_ylim(), chart.colours)
    width, top = width_of(chart), EDGE + simulated * LINE
    keys = list(legend_places(chart.legend, width))
    places, height = panel_places(chart, ticks, scale, top + (keys[-1][-1] if keys else 0))
    figure.set_size_inches(width, height)
    for axes, place in zip(grid, places, strict=True):
        bottom = 1 - (place.top + place.height) / height
        axes.set_position((place.left / width, bottom, place.width / width, place.height / height))
        axes.set_axis_off()
    for axes, place, panel, own in zip(grid, places, chart.panels, ticks, strict=False):
        _frame(axes, place, panel, *own)
    if chart.colours:
        _add_scale(grid[-1], places[-1], grid[0].images[0], scale)
    inches = figure.dpi_scale_trans
    if simulated:
        stamp: dict[str, Any] = {"color": _STAMP_COLOUR, "size": 8, "weight": "bold", "va": "top"}
        figure.text(EDGE, height - EDGE, "SIMULATED DATA", transform=inches, **stamp)
    for look, (label, left, below, _) in zip(chart.legend.values(), keys, strict=True):
        y = height - top - below - LINE / 2
        key = Line2D(left + KEY * np.array([0, 0.41, 0.82]), [y] * 3, transform=inches)
        key.set(color=look.colour, linestyle=look.dashes, marker=look.marker, markevery=[1])
        figure.add_artist(key)
        figure.text(left + KEY, y + 0.055, label, transform=inches, size=SMALL_POINTS, va="top")
    return figure


def _new_axes(figure: Figure, chart: Chart) -> list[Axes]:
    """For each panel. They get their places last."""
    grid: list[Axes] = []
    for rows in grids_of(chart):
        for row in rows:
            for at in row:
                x, y = (grid[first] if first < at else None for first in (rows[0][0], row[0]))
                shared: dict[str, Any] = {"sharex": x, "sharey": y} if chart.shared else {}
                grid.append(figure.add_axes((0, 0, 1, 1), **shared))
    return grid


def _draw_mark(axes: Axes, panel: Panel, mark: Mark, *, outlined: bool) -> None:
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
            axes.fill_between(
                at["x"], at["lower"], at["upper"], **style(alpha=0.07 if outlined else 0.16, lw=0)
            )
            if outlined and not mark.guide and mark.style.get("visible", True):
                # Where bands overlap, and in grey, only their edges tell them apart.
                x, y = np.r_[at["x"], np.nan, at["x"]], np.r_[at["lower"], np.nan, at["upper"]]
                axes.plot(x, y, color=look.colour, ls=look.dashes, lw=0.75)
        case "interval" if "x" in at:
            axes.vlines(at["x"], at["lower"], at["upper"], **style(lw=1.3))
        case "interval":
            axes.hlines(at["y"], at["lower"], at["upper"], **style(lw=1.3))
        case "bar" if in_rows:
            axes.use_sticky_edges = False
            axes.barh(at["y"], at["x"], **style(height=0.66))
        case "bar":
            axes.bar(at["x"], at["y"], **style())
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
        case "span":
            axes.axvspan(at["lower"][0], at["upper"][0], **style(alpha=0.35, lw=0, zorder=0))
        case "note":
            above = axes.get_xaxis_transform()
            axes.text(at["x"][0], 1.02, **style(transform=above, size=SMALL_POINTS))
        case "cells":
            axes.pcolorfast(at["x"], at["y"], np.asarray(mark.grid), **mark.style)
        case "contour":
            axes.contour(at["x"], at["y"], mark.grid, colors=look.colour, **mark.style)


def _finish_panel(axes: Axes, panel: Panel) -> tuple[Ticks, Ticks]:
    """Sets its limits, and returns its ticks."""
    axes.set_xlim(*panel.x.limits)
    if isinstance(rows := panel.y, Names):
        axes.set_ylim(len(rows.names) - 0.5, -0.5)
    else:
        axes.set_ylim(*panel.y.limits)
    return _ticks(axes.get_xlim(), panel.x), _ticks(axes.get_ylim(), panel.y)


def _ticks(view: tuple[float, float], axis: Axis) -> Ticks:
    low, high = sorted(view)
    slack = 1e-9 * (high - low)
    return {
        at: name for at, name in axis.ticks(low, high).items() if low - slack <= at <= high + slack
    }


def _frame(axes: Axes, place: Place, panel: Panel, x: Ticks, y: Ticks) -> None:
    """A panel's axes, grid and labels. Matplotlib's own take five artists for each tick."""
    across, up = _shares(x, axes.get_xlim()), _shares(y, axes.get_ylim())
    if not isinstance(panel.x, Names):
        across = uncrowded(across, place.width)
    kinds, is_rows = {mark.kind for mark in panel.marks}, isinstance(panel.y, Names)
    wide, tall = 1 / place.width, 1 / place.height
    frame: list[Sequence[float]]
    grid: list[Sequence[float]]
    frame = [(0, 1, 0, 0), (0, 0, 1, 0), *((at, 0, at, -_TICK_MARK * tall) for at in across)]
    grid = [(at, 0, at, 1) for at in across if is_rows or "bar" not in kinds]
    if not isinstance(rows := panel.y, Names):
        frame += [(0, at, -_TICK_MARK * wide, at) for at in up]
        grid += [(0, at, 1, at) for at in up]
    elif rows.series > 1:
        grid += [(0, at, 1, at) for at in np.arange(1, len(rows.names)) / len(rows.names)]
    _segments(axes, frame, color=_FRAME_COLOUR, lw=0.8, zorder=2.5)
    if "cells" not in kinds:
        _segments(axes, grid, color=_GRID_COLOUR, lw=0.6, zorder=0.5)
    for at, label in across.items() if place.x_numbers else ():
        _write(axes, at, -TICK * tall, label, "center", "top", size=SMALL_POINTS)
    for at, label in up.items() if place.y_numbers else ():
        _write(axes, -TICK * wide, at, label, "right", "center_baseline", size=SMALL_POINTS)
    _write(axes, 0.5, 1 + EDGE * tall, place.title, "center", "baseline")
    _write(axes, 0.5, -place.x_label_off * tall, place.x_label, "center", "top")
    _write(axes, -place.y_label_off * wide, 0.5, place.y_label, "center", "bottom", rotation=90)


def _add_scale(axes: Axes, place: Place, image: AxesImage, ticks: Ticks) -> None:
    """The key to a heat map's colours, over the axes' own limits."""
    ends, wide = axes.get_ylim(), 1 / place.width
    shades = np.linspace(*ends, _SHADES)[:, None]
    axes.pcolorfast((0, 1), ends, shades, cmap=image.cmap, clim=image.get_clim())
    up = _shares(ticks, ends)
    _segments(axes, [(1, at, 1 + _TICK_MARK * wide, at) for at in up], color=_FRAME_COLOUR, lw=0.8)
    for at, label in up.items():
        _write(axes, 1 + TICK * wide, at, label, "left", "center_baseline", size=SMALL_POINTS)
    _write(axes, 1 + place.y_label_off * wide, 0.5, place.y_label, "center", "top", rotation=90)


def _shares(ticks: Ticks, view: tuple[float, float]) -> Ticks:
    """The same ticks, by how far along their axis they are."""
    return {(at - view[0]) / (view[1] - view[0]): label for at, label in ticks.items()}


def _segments(axes: Axes, ends: Sequence[Sequence[float]], **style: Any) -> None:
    """One artist for them all. Each is x, y, x, y, as shares of the panel."""
    x, y = np.array([[*each, np.nan, np.nan] for each in ends]).reshape(-1, 2).T
    axes.add_artist(Line2D(x, y, transform=axes.transAxes, clip_on=False, **style))


def _write(axes: Axes, x: float, y: float, text: str, ha: str, va: str, **style: Any) -> None:
    if text:
        axes.text(
            x, y, text, ha=ha, va=va, rotation_mode="anchor", transform=axes.transAxes, **style
        )


def _saved(figure: Figure, suffix: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=suffix, metadata=_NO_DATES[suffix])
    return file.getvalue()


def _for_print(
    figure: Figure, texts: Sequence[Text], formats: Iterable[str]
) -> tuple[dict[str, bytes], str]:
    """The file in each format, and the letters that show as boxes, since no font has them."""
    letters = sorted({letter for text in texts for letter in text.get_text() if letter > "~"})
    others = sorted(set(map(_font_with, letters)) - {FONT, ""})
    for text in texts:
        text.set_fontfamily([FONT, *others])
    # Journals ask for TrueType, which not every font can be embedded as.
    with matplotlib.rc_context({"savefig.dpi": _PRINT_DPI, "pdf.fonttype": 3 if others else 42}):
        files = {suffix: _saved(figure, suffix) for suffix in formats}
    return files, "".join(letter for letter in letters if not _font_with(letter))


@cache
def _font_with(letter: str) -> str:
    for family in [FONT, *sorted(fontManager.get_font_names())]:
        font = get_font(findfont(FontProperties(family=[family])))
        if not family.startswith(_FONT_OF_BOXES) and font.get_char_index(ord(letter)):
            return family
    return ""
