"""The axes and marks that figures share."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.markers import TICKDOWN, TICKUP
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator
from numpy.typing import ArrayLike, NDArray

from coralcast.arrays import Array, Mask
from coralcast.population.scale import Scale
from coralcast.report.looks import GREY, INK, PALE_GREY, Look
from coralcast.report.rulers import Ruler
from coralcast.report.wording import Estimate, number, power_of_ten
from coralcast.report.wrapping import wrapped

BARS = Look(PALE_GREY, "", "s")
GUIDE = "_guide"
"""The label of a mark that only leads the eye, and so is not among a figure's numbers."""

_MOST_TICKS = 6
_MOST_VECTOR_DOTS = 300
_MOST_BOLD_DOTS = 15
_LN_10 = math.log(10)


def log_axis(axis: Axis, most_ticks: int = _MOST_TICKS) -> None:
    """For data that are natural logarithms already: label it with the real values."""
    axis.set_major_locator(_RoundValues(most_ticks))
    axis.set_major_formatter(Ruler(_real_value, np.exp))


def size_axis(axis: Axis, scale: Scale) -> None:
    """For data that are a model's sizes: label it with real areas."""
    axis.set_major_locator(_RoundAreas(scale))
    axis.set_major_formatter(
        Ruler(lambda size: _real_value(float(scale.log_area(size))), scale.area_cm2)
    )


def year_axis(axis: Axis, most_ticks: int = _MOST_TICKS) -> None:
    axis.set_major_locator(
        MaxNLocator(most_ticks, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )


def whole_axis(axis: Axis) -> None:
    """For marks that are set a little to the side of a whole number, so as not to overlap."""
    axis.set_major_formatter(Ruler(lambda position: f"{position:.0f}", np.rint))


def name_ticks(axis: Axis, names: Sequence[str], characters: int = 100) -> None:
    """The whole positions from 0 up have these names."""

    def nearest(positions: ArrayLike) -> NDArray[np.str_]:
        at = np.rint(np.asarray(positions)).astype(int)
        return np.asarray(np.take(names, at, mode="clip"))

    axis.set_ticks(range(len(names)))
    axis.set_major_formatter(Ruler(lambda at: wrapped(str(nearest(at)), characters), nearest))


def most_lines(names: Iterable[str], characters: int) -> int:
    return max(wrapped(name, characters).count("\n") + 1 for name in names)


def percent_axis(axis: Axis, most_ticks: int = _MOST_TICKS) -> None:
    axis.set_major_formatter(
        FuncFormatter(lambda share, _: f"{100 * share:z,.6g}%".replace("-", "−"))
    )
    axis.set_major_locator(MaxNLocator(most_ticks + 1, steps=[1, 2, 5, 10]))


def named_rows(axes: Axes, names: Sequence[str], characters: int) -> None:
    """Row 0 is at the top."""
    name_ticks(axes.yaxis, names, characters)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")


def line(axes: Axes, x: ArrayLike, y: ArrayLike, look: Look) -> None:
    """One value alone would draw nothing, so it gets a marker."""
    marker = look.marker if np.size(x) == 1 else ""
    axes.plot(x, y, color=look.colour, linestyle=look.dashes, marker=marker, label=look.name)


def band(
    axes: Axes,
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    look: Look,
    *,
    visible: bool = True,
) -> None:
    """One that is not visible is still among the figure's numbers."""
    if np.isfinite(lower).any():
        drawn = axes.fill_between(x, lower, upper, color=look.colour, alpha=0.16, linewidth=0)
        drawn.set(label=look.name, visible=visible)


def dots(axes: Axes, x: ArrayLike, y: ArrayLike, look: Look, tick: int | None = None) -> None:
    """Single observations. Many are rasterised, to keep the page small."""
    many, few = np.size(x) > _MOST_VECTOR_DOTS, np.size(x) <= _MOST_BOLD_DOTS
    axes.plot(
        x,
        y,
        linestyle="",
        marker=tick or look.marker,
        markersize=6 if tick else 4.2 if few else 3.2,
        markeredgewidth=0.7 if tick else 0,
        color=look.colour,
        alpha=0.25 if many else 0.7 if few else 0.45,
        rasterized=many,
        label=look.name,
    )


def outcomes(axes: Axes, x: Array, happened: Mask, look: Look) -> None:
    """A tick up from 1 for each yes, and one down from 0 for each no."""
    dots(axes, x[happened], np.ones(happened.sum()), look, TICKUP)
    dots(axes, x[~happened], np.zeros((~happened).sum()), look, TICKDOWN)


def steps(axes: Axes, edges: Array, shares: Array, look: Look) -> None:
    line(axes, np.repeat(edges, 2)[1:-1], np.repeat(shares, 2), look)


def histogram(axes: Axes, edges: Array, sizes: Array) -> None:
    shares = np.histogram(np.clip(sizes, edges[0], edges[-1]), edges)[0] / len(sizes)
    axes.stairs(shares, edges, fill=True, color=BARS.colour)


def bar_key(look: Look) -> Look:
    return Look(look.colour, "", "s")


def level(axes: Axes, y: float) -> None:
    axes.axhline(y, color=INK, linewidth=0.9, linestyle="--")


def diagonal(axes: Axes, ends: ArrayLike) -> None:
    axes.plot(ends, ends, color=GREY, linewidth=0.8, label=GUIDE)


def shade_from(axes: Axes, x: float) -> None:
    left, right = axes.get_xlim()
    axes.axvspan(x, max(x, right), color=GREY, alpha=0.1, linewidth=0, zorder=0)
    axes.set_xlim(left, right)


def about_limits(rows: pd.DataFrame, marks: str) -> str:
    """A sentence for the caption, if any of the rows has an interval."""
    limits = zip(rows["lower"], rows["upper"], strict=True)
    varied = any(Estimate(lower, lower, upper).has_interval for lower, upper in limits)
    return f" {marks} are 95% intervals." if varied else ""


class _RoundValues(Locator):
    def __init__(self, most_ticks: int) -> None:
        self._most_ticks = most_ticks

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(end / _LN_10 for end in self.axis.get_view_interval())
        return [exponent * _LN_10 for exponent in _round_exponents(low, high, self._most_ticks)]


class _RoundAreas(Locator):
    def __init__(self, scale: Scale) -> None:
        self._scale = scale

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        ends = sorted(self.axis.get_view_interval())
        low, high = (self._scale.log_area(ends) / _LN_10).tolist()
        if self._scale.kind != "power" or high - low < 1:
            return [self._size(exponent) for exponent in _round_exponents(low, high)]
        # On a power of area, round values crowd together at the low end.
        ticks: list[float] = []
        for decade, step in product(range(math.ceil(high), math.floor(low), -1), (5, 2, 1)):
            size = self._size(decade + math.log10(step))
            if size <= (ticks[-1] - np.ptp(ends) / 4.5 if ticks else ends[1]):
                ticks.append(size)
        return ticks[::-1]

    def _size(self, exponent: float) -> float:
        return float(self._scale.from_log_area(exponent * _LN_10))


def _round_exponents(low: float, high: float, most_ticks: int = _MOST_TICKS) -> list[float]:
    if high - low < 0.7:
        values = np.array(MaxNLocator(min(most_ticks, 4)).tick_values(10**low, 10**high))
        return [math.log10(value) for value in values[values > 0]]
    decades = range(math.floor(low), math.ceil(high) + 1)
    for steps in ([1, 2, 5], [1, 3], [1]):
        ticks = [decade + math.log10(step) for decade in decades for step in steps]
        if len(inside := [tick for tick in ticks if low <= tick <= high]) <= most_ticks:
            return inside
    return list(MaxNLocator(most_ticks, integer=True, steps=[1, 2, 5, 10]).tick_values(low, high))


def _real_value(log: float) -> str:
    exponent = log / _LN_10
    return number(10**exponent) if -3.5 < exponent < 5.5 else power_of_ten(round(exponent))
