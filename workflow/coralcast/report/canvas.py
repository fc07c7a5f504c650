"""Where every figure begins, and the one place where it is finished and saved."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from coralcast.files.output import csv_text
from coralcast.names import PopulationName
from coralcast.report.figure_numbers import drawn_numbers
from coralcast.report.gallery import Gallery, Picture, Topic
from coralcast.report.looks import Look
from coralcast.report.saving import as_svg, for_print
from coralcast.report.wrapping import width, wrapped
from coralcast.study.exports import FigureFormat

Subject = TypeVar("Subject")

_STYLE = Path(__file__).with_name("figure.mplstyle")
_WIDTH_INCHES = 4.0
_LINE_INCHES = 0.18
_MOST_COLUMNS = 5
_TITLE_CHARACTERS = 38
_LEGEND_CHARACTERS = 54
_KEY_CHARACTERS = 7
_STAMP_COLOUR = "#a3261b"


@dataclass(frozen=True)
class Drawing:
    """A panel that still lacks its title and legend. The other fields are those of `Picture`."""

    axes: Axes
    name: str
    topic: Topic
    title: str
    caption: str
    legend: Mapping[str, Look] = field(default_factory=dict)
    cells: pd.DataFrame | None = None
    """A heat map's numbers. Those of any other figure are read from its marks."""


def new_axes(x_label: str, y_label: str = "", height_inches: float = 2.7) -> Axes:
    return Figure((_WIDTH_INCHES, height_inches)).add_subplot(xlabel=x_label, ylabel=y_label)


def new_panels(count: int, x_label: str, y_label: str, row_inches: float = 1.35) -> list[Axes]:
    """Small panels of one figure, two abreast. Any of them can stand for it in a `Drawing`."""
    rows = -(-count // 2)
    figure = Figure((_WIDTH_INCHES, 0.4 + row_inches * rows))
    panels = [
        figure.add_subplot(rows, 2, place, xlabel=x_label, ylabel=y_label)
        for place in range(1, count + 1)
    ]
    for axes in panels:
        axes.label_outer()
    return panels


def new_grid(titles: Sequence[str], x_label: str, y_label: str = "") -> list[Axes]:
    """The same, where each panel has a title and scales of its own."""
    rows = -(-len(titles) // 2)
    figure, panels = Figure((_WIDTH_INCHES, 0.3 + 1.5 * rows)), []
    for at, title in enumerate(titles):
        axes = figure.add_subplot(rows, 2, at + 1, ylabel="" if at % 2 else y_label)
        axes.set_xlabel(x_label if at >= len(titles) - 2 else "")
        axes.set_title(title, size=9)
        axes.locator_params(nbins=4)
        panels.append(axes)
    return panels


def new_columns(count: int, x_label: str, height_inches: float) -> list[Axes]:
    """Panels side by side, on one scale and with the same rows. Many make the figure wide."""
    across = min(count, _MOST_COLUMNS)
    down = -(-count // across)
    figure = Figure((_WIDTH_INCHES * (2 if count > 2 else 1), height_inches * down))
    grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False)
    for unused in grid.flat[count:]:
        unused.remove()
    for axes in grid.flat[max(count - across, 0) : count]:
        axes.set_xlabel(x_label)
        axes.tick_params(labelbottom=True)
    return list(grid.flat[:count])


def draw_gallery(
    figures: Iterable[Callable[[Subject], Iterable[Drawing]]],
    subject: Subject,
    population: PopulationName | None = None,
    *,
    simulated: bool,
    formats: Sequence[FigureFormat] = (),
) -> Gallery:
    """Each of `figures` yields its drawings of the subject: none if it has nothing to show."""
    # The defaults come first, so that a user's own matplotlibrc changes nothing.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A browser finds a font for the SVG's text, and a caption names what the others lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        drawings = (drawing for figure in figures for drawing in figure(subject))
        pictures = tuple(_finish(drawing, population, simulated, formats) for drawing in drawings)
    return Gallery(pictures, population)


def _finish(
    drawing: Drawing,
    population: PopulationName | None,
    simulated: bool,
    formats: Sequence[FigureFormat],
) -> Picture:
    figure = drawing.axes.get_figure(root=True)
    assert figure is not None
    # A figure's file is passed on without the page's heading.
    titles = [drawing.title, str(population)] if population else [drawing.title]
    lines = _add_title(figure, titles, simulated) + _add_legend(figure, drawing.legend)
    figure.set_figheight(figure.get_figheight() + lines * _LINE_INCHES)
    svg, caption, files = as_svg(figure), drawing.caption, dict[str, bytes]()
    if printed := [suffix for suffix in formats if suffix != "csv"]:
        files, missing = for_print(figure, printed)
        if missing:
            caption += f" No installed font has {missing}, so use the SVG for print."
    if "csv" in formats:
        numbers = drawn_numbers(figure, drawing.legend) if drawing.cells is None else drawing.cells
        files["csv"] = csv_text(numbers.assign(data="simulated") if simulated else numbers).encode()
    is_wide = bool(figure.get_figwidth() > _WIDTH_INCHES)
    return Picture(drawing.name, drawing.topic, drawing.title, caption, svg, is_wide, files=files)


def _add_title(figure: Figure, titles: Sequence[str], simulated: bool) -> int:
    """Returns the lines that it takes. The stamp has an empty first line to itself."""
    text = "\n" * simulated + "\n".join(wrapped(title, _TITLE_CHARACTERS) for title in titles)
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
