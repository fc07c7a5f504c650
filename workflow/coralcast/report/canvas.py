"""Where every figure begins, and the one place where it is finished and saved."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from coralcast.report.gallery import Gallery, Picture, Topic
from coralcast.report.looks import Look

Subject = TypeVar("Subject")

_STYLE = Path(__file__).with_name("figure.mplstyle")
_WIDTH_INCHES = 4.0
_LINE_INCHES = 0.18
_TITLE_CHARACTERS = 38
_LEGEND_CHARACTERS = 54
_KEY_CHARACTERS = 7
_NOT_ALLOWED_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Drawing:
    """A panel that still lacks its title and legend. The other fields are those of `Picture`."""

    axes: Axes
    name: str
    topic: Topic
    title: str
    caption: str
    legend: Mapping[str, Look] = field(default_factory=dict)


def new_axes(x_label: str, y_label: str = "", height_inches: float = 2.7) -> Axes:
    return Figure((_WIDTH_INCHES, height_inches)).add_subplot(xlabel=x_label, ylabel=y_label)


def draw_gallery(
    figures: Iterable[Callable[[Subject], Iterable[Drawing]]],
    subject: Subject,
    group: str | None = None,
) -> Gallery:
    """Each of `figures` yields its drawings of the subject: none if it has nothing to show."""
    # The defaults come first, so that a user's own matplotlibrc changes nothing.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        pictures = tuple(_finish(drawing) for figure in figures for drawing in figure(subject))
    return Gallery(pictures, group)


def wrapped(text: str, characters: int) -> str:
    return textwrap.fill(text, characters, break_on_hyphens=False)


def _finish(drawing: Drawing) -> Picture:
    figure = drawing.axes.get_figure(root=True)
    assert figure is not None
    lines = _add_title(figure, drawing.title) + _add_legend(figure, drawing.legend)
    figure.set_figheight(figure.get_figheight() + lines * _LINE_INCHES)
    svg = io.StringIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    # One control character in a name would make a browser refuse the whole figure.
    text = _NOT_ALLOWED_IN_XML.sub("\N{REPLACEMENT CHARACTER}", svg.getvalue())
    return Picture(drawing.name, drawing.topic, drawing.title, drawing.caption, text)


def _add_title(figure: Figure, title: str) -> int:
    """Returns the lines that it takes."""
    text = wrapped(title, _TITLE_CHARACTERS)
    figure.suptitle(text, x=0.015, horizontalalignment="left")
    return text.count("\n") + 1


def _add_legend(figure: Figure, looks: Mapping[str, Look]) -> int:
    """Below the axes, where it can hide no data. Returns the lines that it takes."""
    if not looks:
        return 0
    labels = [wrapped(name, _LEGEND_CHARACTERS - 2 * _KEY_CHARACTERS) for name in looks]
    columns = max(1, _LEGEND_CHARACTERS // (max(map(len, labels)) + _KEY_CHARACTERS))
    keys = [
        Line2D([], [], color=look.colour, linestyle=look.dashes, marker=look.marker)
        for look in looks.values()
    ]
    figure.legend(keys, labels, loc="outside lower center", ncols=columns)
    return -(-sum(label.count("\n") + 1 for label in labels) // columns)
