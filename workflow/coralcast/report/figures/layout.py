"""Where each part of a figure goes, in inches from its top left corner.

Matplotlib's layout engines draw a figure to measure it, which takes longer than all the rest.
Here the margins follow from the widths of the letters.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from matplotlib.font_manager import FontProperties, findfont, get_font

from coralcast.report.figures.chart import Chart, Names, Panel, Ticks
from coralcast.report.wording import wrapped

FONT = "DejaVu Sans"
POINTS, SMALL_POINTS = 9, 8.5
COLUMN = 4.0
"""The width of a figure that fits a phone, or one column of a journal."""
EDGE, LINE = 0.06, 0.155
TICK = 0.1
"""From an axis to its ticks' labels."""
KEY = 0.4
"""The room of a key in the legend, before its name."""

_COLUMN_AND_A_HALF = 5.6
_SMALL_ROW, _MOST_SMALL_ABREAST = 0.75, 4
_GAP = 0.12
_SCALE = 0.12


@dataclass(frozen=True)
class Place:
    """A panel's box, and the texts around it. Those that it does not show are empty."""

    left: float
    top: float
    width: float
    height: float
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    x_numbers: bool = False
    y_numbers: bool = True
    x_label_off: float = 0.0
    y_label_off: float = 0.0
    """How far that label is from its axis."""


def inches(text: str, points: float = SMALL_POINTS) -> float:
    """The width of its longest line."""
    return max(sum(map(_ems, line)) for line in text.split("\n")) * points / 72


@cache
def _ems(letter: str) -> float:
    font = get_font(findfont(FontProperties(family=[FONT])))
    if not font.get_char_index(ord(letter)):
        return 1.0
    font.set_size(72, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 72


def fitted(text: str, room: float, points: float = POINTS) -> str:
    """In as many lines as it needs."""
    if (width := inches(text, points)) <= room:
        return text
    return wrapped(text, int(max(map(len, text.split("\n"))) * room / width))


def uncrowded(ticks: Ticks, width: float) -> Ticks:
    """Every other tick, or fewer, if their labels would touch. They are at shares of `width`."""
    kept = list(ticks.items())
    while any(
        (later - at) * width < (inches(one) + inches(other)) / 2 + EDGE
        for (at, one), (later, other) in pairwise(kept)
    ):
        kept = kept[::2]
    return dict(kept)


def _tall(texts: Iterable[str]) -> float:
    return LINE * max((text.count("\n") + 1 for text in texts if text), default=0)


def _wide(ticks: Ticks) -> float:
    return max(map(inches, ticks.values()), default=0.0)


def width_of(chart: Chart) -> float:
    if chart.leads or (chart.colours and len(chart.panels) > 1):
        return _COLUMN_AND_A_HALF
    return COLUMN * (2 if min(len(chart.panels), chart.abreast) > 2 else 1)


def grids_of(chart: Chart) -> list[list[range]]:
    """The panels' numbers, by grid and row. A panel that leads is a grid of its own."""
    first, count, across = int(chart.leads), len(chart.panels), chart.abreast
    if chart.leads and (small := count - 1):
        across = math.ceil(small / math.ceil(small / _MOST_SMALL_ABREAST))
    rows = [range(at, min(at + across, count)) for at in range(first, count, across)]
    return [grid for grid in ([range(1)] * first, rows) if grid]


def legend_places(names: Iterable[str], width: float) -> Iterator[tuple[str, float, float, float]]:
    """Each name in its lines, and its key's left, top and bottom. They run on like words."""
    left, top, bottom = EDGE, 0.0, 0.0
    for name in names:
        label = fitted(name, width - KEY - 2 * EDGE, SMALL_POINTS)
        if left > EDGE and left + KEY + inches(label) > width - EDGE:
            left, top = EDGE, bottom
        bottom = max(bottom, top + _tall([label]))
        yield label, left, top, bottom
        left += KEY + inches(label) + _GAP


def panel_places(
    chart: Chart, ticks: Sequence[tuple[Ticks, Ticks]], scale: Ticks, top: float
) -> tuple[list[Place], float]:
    """The panels' places below `top`, then that of any scale of colour; and the figure's height.

    `ticks` are those of each panel's x and y.
    """
    places: list[Place] = []
    right = width_of(chart) - EDGE
    if chart.colours:
        right -= _SCALE + TICK + _wide(scale) + EDGE + LINE
    for rows in grids_of(chart):
        is_small = chart.leads and bool(places)
        heights = [_SMALL_ROW if is_small else _height(chart, chart.panels[row[0]]) for row in rows]
        own, top = _grid(chart, rows, heights, ticks, top, right)
        places += own
    if chart.colours:
        first, height = places[0].top, places[-1].top + places[-1].height - places[0].top
        label, off = chart.colours.label, TICK + _wide(scale) + EDGE
        places.append(Place(right, first, _SCALE, height, y_label=label, y_label_off=off))
    return places, top


def _height(chart: Chart, panel: Panel) -> float:
    if not isinstance(rows := panel.y, Names):
        return chart.row_inches - (0.45 if panel.title else 0.15)
    each = 0.09 + max(0.1 * rows.series, _tall(rows.ticks(0, 0).values()))
    return max(0.1 + each * len(rows.names), 0.55)


def _grid(
    chart: Chart,
    rows: Sequence[range],
    heights: Sequence[float],
    ticks: Sequence[tuple[Ticks, Ticks]],
    top: float,
    right: float,
) -> tuple[list[Place], float]:
    panels, across, end = chart.panels, len(rows[0]), rows[-1].stop
    y_labels = [
        fitted(panels[row[0]].y.label, height + 0.3)
        for row, height in zip(rows, heights, strict=True)
    ]
    columns = [range(first, end, across) for first in rows[0]]
    numbers = [TICK + max(_wide(ticks[at][1]) for at in column) for column in columns]
    # The last number of an x axis may overhang it by half.
    overhang = max(_GAP, *(_wide(ticks[at][0]) / 2 + 0.02 for row in rows for at in row))
    before = [EDGE + numbers[0] + (_tall(y_labels) and _tall(y_labels) + EDGE)]
    before += [overhang if chart.shared else own for own in numbers[1:]]
    width = (right - sum(before)) / across - overhang
    places = []
    for row, height, y_label in zip(rows, heights, y_labels, strict=True):
        titles = [fitted(panels[at].title, width + 2 * overhang) for at in row]
        has_note = any(mark.kind == "note" for at in row for mark in panels[at].marks)
        top += max(_tall(titles), has_note * LINE) + _GAP
        left, below = 0.0, 0.0
        for column, (at, title) in enumerate(zip(row, titles, strict=True)):
            label, left = panels[at].x.label, left + before[column]
            is_last = at + across >= end or panels[at + across].x.label != label
            x_label = fitted(label, width + 2 * overhang) if is_last else ""
            x_numbers = is_last or not chart.shared
            off = x_numbers * (TICK + _tall(ticks[at][0].values()))
            places.append(
                Place(
                    *(left, top, width, height, title, x_label, "" if column else y_label),
                    *(x_numbers, not (column and chart.shared), off + 0.02, numbers[0] + EDGE),
                )
            )
            left, below = left + width + overhang, max(below, off + _tall([x_label]))
        top += height + below + EDGE
    return places, top
