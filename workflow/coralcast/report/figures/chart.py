"""A figure before it is drawn: its axes, its marks, and the table of their numbers.

A module of figures builds a `Chart` from the results. `Chart.table` is the figure's CSV, and
`drawing.py` draws the same marks, so the two cannot disagree.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.markers import TICKDOWN, TICKUP
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from coralcast.arrays import Array, Mask
from coralcast.ipm.mesh import Scale
from coralcast.report.colours import GREY, INK, PALE_GREY, Look
from coralcast.report.gallery import Topic
from coralcast.report.sizes import Measure
from coralcast.report.tables import split
from coralcast.report.wording import Estimate, decimals, number, power_of_ten, wrapped

Kind = Literal[
    "point",
    "tick",
    "line",
    "bar",
    "band",
    "interval",
    "bin",
    "rule",
    "diagonal",
    "shade",
    "span",
    "note",
    "cells",
    "contour",
]
Ticks = Mapping[float, str]

COLUMNS = ["panel", "series", "mark", "x", "y", "lower", "upper", "x_label", "y_label"]
DASHED, DOTTED = Look(INK, "--"), Look(GREY, ":")

_UNSURE = Look(PALE_GREY, name="pale: too uncertain to tell")
_MOST_VECTOR_DOTS = 300
_MOST_BOLD_DOTS = 15
_MOST_DECIMALS = 6
_LN_10 = math.log(10)


@dataclass(frozen=True)
class Chart:
    name: str
    """Its files' stem."""
    topic: Topic
    """The part of the report that shows it."""
    title: str
    caption: str
    panels: Sequence["Panel"]
    _: KW_ONLY
    abreast: int = 2
    """The most panels side by side. More than two make the figure wide."""
    row_inches: float = 2.3
    """The height of a row of panels, unless `Names` run down their side."""
    shared: bool = True
    """Whether the panels have one x scale, and each row of them one y scale."""
    leads: bool = False
    """Whether the first panel has the whole width and its own scales, above small ones."""
    colours: "Axis | None" = None
    """A heat map's scale of colour."""
    cells: pd.DataFrame | None = None
    """A heat map's table, with a row for each cell."""

    @property
    def table(self) -> pd.DataFrame:
        """The numbers that are drawn, in real units, with the columns of docs/running.md."""
        if self.cells is not None:
            return self.cells
        frames = [frame for panel in self.panels for frame in panel.frames()]
        table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
        return table.reindex(columns=COLUMNS)

    @property
    def legend(self) -> dict[str, Look]:
        """A key for each named series, with the line and the marker that its marks have."""
        marks = [mark for panel in self.panels for mark in panel.marks]
        keys: dict[str, Look] = {}
        for mark in (each for each in marks if each.look.name and not each.key):
            look = mark.look
            key = keys.get(look.name, Look(look.colour, ""))
            dashes = {"line": look.dashes, "interval": key.dashes or "-"}.get(mark.kind)
            marker = {"point": look.marker, "bar": "s", "bin": "s"}.get(mark.kind)
            marker = marker or (mark.style.get("marker") if mark.kind == "line" else None)
            keys[look.name] = Look(key.colour, dashes or key.dashes, marker or key.marker)
        return keys | {mark.key.name: mark.key for mark in marks if mark.key}


@dataclass(frozen=True)
class Mark:
    """Some rows of the table: one series, drawn in one way."""

    kind: Kind
    look: Look
    """Its name is the series."""
    values: Mapping[str, Any]
    """Those of x, y, lower and upper that it has, as arrays of one length."""
    shift: ArrayLike = 0.0
    """How far it is set aside from its row or its year, so as not to hide another."""
    guide: bool = False
    """It only leads the eye, and is left out of the table."""
    key: Look | None = None
    """Its key in the legend, if that is not its own look."""
    grid: Array | None = None
    """The values of a heat map or a contour, [y, x]."""
    style: Mapping[str, Any] = field(default_factory=dict)
    """Further arguments for matplotlib."""


@dataclass
class Panel:
    """Two axes and their marks. The methods that add marks pass their `options` to `add`."""

    x: "Axis"
    y: "Axis"
    title: str = ""
    marks: list[Mark] = field(default_factory=list)

    def axis_of(self, mark: Mark, column: str) -> "Axis":
        """Limits run up from each x. Those of a bin, or of a named row, run across."""
        if column in ("lower", "upper"):
            return self.y if "x" in mark.values else self.x
        return self.x if column == "x" else self.y

    def frames(self) -> Iterable[pd.DataFrame]:
        texts = {"panel": self.title, "x_label": self.x.label, "y_label": self.y.label}
        labels = {column: " ".join(text.split()) for column, text in texts.items()}
        for mark in (each for each in self.marks if not each.guide):
            real = {name: self.axis_of(mark, name).real(own) for name, own in mark.values.items()}
            frame = pd.DataFrame({"series": mark.look.name, "mark": mark.kind, **real, **labels})
            # A line keeps its gaps, or whoever draws it again would bridge them.
            yield frame if mark.kind == "line" else frame.dropna()

    def add(
        self,
        kind: Kind,
        look: Look,
        values: Mapping[str, ArrayLike],
        *,
        shift: ArrayLike = 0.0,
        guide: bool = False,
        key: Look | None = None,
        grid: Array | None = None,
        **style: Any,
    ) -> None:
        arrays = {column: np.atleast_1d(np.asarray(own)) for column, own in values.items()}
        if all(map(len, arrays.values())):
            self.marks.append(Mark(kind, look, arrays, shift, guide, key, grid, style))

    def line(self, x: ArrayLike, y: ArrayLike, look: Look, **options: Any) -> None:
        # One value alone would draw nothing.
        alone: dict[str, Any] = {"marker": look.marker or "."} if np.size(x) == 1 else {}
        self.add("line", look, {"x": x, "y": y}, **alone | options)

    def yearly(self, years: ArrayLike, y: ArrayLike, look: Look, **options: Any) -> None:
        """Points, which are joined only where they are a year apart."""
        x = np.asarray(years, dtype=float)
        gaps = np.flatnonzero(np.diff(x) > 1) + 1
        x, y = np.insert(x, gaps, x[gaps - 1] + 1), np.insert(np.asarray(y, float), gaps, np.nan)
        self.line(x, y, look, marker=look.marker, **options)

    def points(self, x: ArrayLike, y: ArrayLike, look: Look, **options: Any) -> None:
        self.add("point", look, {"x": x, "y": y}, **options)

    def band(
        self, x: ArrayLike, one: ArrayLike, other: ArrayLike, look: Look, **options: Any
    ) -> None:
        """Between two limits, in either order."""
        lower, upper = np.minimum(one, other), np.maximum(one, other)
        self.add("band", look, {"x": x, "lower": lower, "upper": upper}, **options)

    def intervals(self, at: ArrayLike, rows: pd.DataFrame, look: Look, **options: Any) -> None:
        """From each row's `lower` to its `upper`: level in a named row, and otherwise upright."""
        place = "y" if isinstance(self.y, Names) else "x"
        values = {place: at, "lower": rows["lower"], "upper": rows["upper"]}
        self.add("interval", look, values, **options)

    def bars(self, x: ArrayLike, y: ArrayLike, look: Look, **options: Any) -> None:
        self.add("bar", look, {"x": x, "y": y}, **options)

    def stacked_bars(self, table: pd.DataFrame, colours: Mapping[str, str], **options: Any) -> None:
        """Each row of the table is a named row, and each column a part of its bar."""
        left, right = np.zeros(len(table)), np.zeros(len(table))
        for name in table.columns:
            parts, look = table[name].fillna(0).to_numpy(float), Look(colours[name], name=name)
            start = np.where(parts < 0, left, right)
            self.bars(parts, table.index, look, left=start, ec="white", lw=0.6, **options)
            left, right = left + parts.clip(max=0), right + parts.clip(min=0)

    def curves(
        self,
        rows: pd.DataFrame,
        by: str,
        looks: Mapping[str, Look],
        x: str,
        y: str,
        limits: Sequence[str] = (),
        *,
        markers: bool = False,
    ) -> None:
        """A line of column `y` against `x` for each value of `by`, in a band between `limits`."""
        for name, own in split(rows, by):
            look = looks[name]
            if limits:
                self.band(own[x], own[limits[0]], own[limits[1]], look)
            self.line(own[x], own[y], look, **{"marker": look.marker, "ms": 3.5} if markers else {})

    def medians(
        self,
        rows: pd.DataFrame,
        looks: Mapping[str, Look],
        y: str,
        beneath: "Axis",
        horizons: Mapping[str, float] | None = None,
    ) -> dict[str, "Panel"]:
        """A line of column `y` through the years for each scenario. Returns each band's panel.

        Several bands would merge here, so each gets a small one, with the axis `beneath`. A line is
        pale beyond its scenario's horizon.
        """
        panels, has_bands = {}, (rows["lower"] < rows["upper"]).any()
        for name, own in split(rows, "scenario"):
            look, panels[name] = looks[name], self
            if np.isfinite(last := (horizons or {}).get(name, np.nan)):
                self.line(own["year"], own[y], look, lw=2.2, alpha=0.35)
                sure = own[own["year"] <= last]
                self.line(sure["year"], sure[y], look, guide=True, lw=2.2, key=_UNSURE)
            else:
                self.line(own["year"], own[y], look, lw=2.2)
            if has_bands and len(own) < len(rows):
                ends = own["year"].iloc[[0, -1]]
                x = Axis(labelled={float(year): f"{year}" for year in ends})
                panels[name] = Panel(x, replace(beneath, label="95% interval", most_ticks=2), name)
                panels[name].line(own["year"], own[y], look, guide=True, lw=1.4)
            if has_bands:
                panels[name].band(own["year"], own["lower"], own["upper"], look, alpha=0.25)
        return panels

    def observations(self, x: ArrayLike, y: ArrayLike, look: Look) -> None:
        """Faint points, beneath the lines."""
        size = 4.2 if np.size(x) <= _MOST_BOLD_DOTS else 3.2
        self.points(x, y, look, ms=size, mew=0, **_faint(np.size(x)))

    def outcomes(self, x: Array, happened: Mask, look: Look) -> None:
        """A tick up from 1 for each yes, and one down from 0 for each no."""
        for own, y, marker in ((x[happened], 1.0, TICKUP), (x[~happened], 0.0, TICKDOWN)):
            values = {"x": own, "y": np.full(len(own), y)}
            self.add("tick", look, values, marker=marker, ms=6, mew=0.7, **_faint(len(own)))

    def histogram(self, edges: Array, sizes: Array, name: str) -> None:
        """The share of the sizes in each bin. The end bins also hold those beyond them."""
        shares = np.histogram(np.clip(sizes, edges[0], edges[-1]), edges)[0] / len(sizes)
        values = {"y": shares, "lower": edges[:-1], "upper": edges[1:]}
        self.add("bin", Look(PALE_GREY, name=name), values)

    def steps(self, edges: Array, shares: Array, look: Look, limits: Sequence[Array] = ()) -> None:
        """A line that is level within each bin, in a band between `limits`."""
        x = np.repeat(edges, 2)[1:-1]
        if len(limits):
            self.band(x, np.repeat(limits[0], 2), np.repeat(limits[1], 2), look)
        self.line(x, np.repeat(shares, 2), look)

    def level(self, y: float, look: Look = DASHED, **options: Any) -> None:
        self.add("rule", look, {"y": y}, guide=True, **options)

    def note(self, x: float, text: str, side: Literal["left", "right"]) -> None:
        """A word above the panel, which starts or ends at x."""
        self.add("note", Look(GREY), {"x": x}, guide=True, s=text, ha=side)

    def upright(self, x: float, look: Look = DASHED, **options: Any) -> None:
        self.add("rule", look, {"x": x}, guide=True, **options)

    def diagonal(self, ends: ArrayLike, slope: float = 1) -> None:
        self.line(ends, slope * np.asarray(ends), Look(GREY), guide=True, lw=0.8)

    def span(self, *columns: str) -> tuple[float, float]:
        """The lowest and highest position of the marks in these columns, up the y axis."""
        values = [
            mark.values[name] for mark in self.marks for name in columns if name in mark.values
        ]
        positions = self.y.positions(np.concatenate(values))
        return float(np.nanmin(positions)), float(np.nanmax(positions))

    def keep_within(self, bottom: float, top: float) -> bool:
        """End the y axis there if the marks go further. Returns whether any do."""
        least, most = self.span("y", "lower", "upper")
        if bottom <= least and most <= top:
            return False
        least, most = max(least, bottom), min(most, top)
        margin, start = (most - least) / 20, self.y.limits[0]
        self.y = replace(self.y, limits=(least - margin if start is None else start, most + margin))
        return True


def _faint(count: int) -> dict[str, Any]:
    """Many marks are rasterised, to keep the page small."""
    many = count > _MOST_VECTOR_DOTS
    alpha = 0.25 if many else 0.7 if count <= _MOST_BOLD_DOTS else 0.45
    return {"alpha": alpha, "rasterized": many, "zorder": 1.9}


def side_by_side(names: Iterable[str], room: float) -> dict[str, float]:
    """The `shift` of each series, so that together they fill `room` about their place."""
    every = list(names)
    return {name: room * ((at + 0.5) / len(every) - 0.5) for at, name in enumerate(every)}


def about_medians(panels: Sequence[Panel]) -> str:
    """A sentence for the caption of `Panel.medians`."""
    if len(panels) > 1:
        return "Each line is a scenario's median, and the small panels have their 95% intervals."
    has_band = any(mark.kind == "band" for mark in panels[0].marks)
    return f"The median of the trajectories{', with its 95% interval' * has_band}."


def about_limits(rows: pd.DataFrame, marks: str) -> str:
    """A sentence for the caption, if any of the rows has an interval."""
    limits = zip(rows["lower"], rows["upper"], strict=True)
    varied = any(Estimate(lower, lower, upper).has_interval for lower, upper in limits)
    return f" {marks} are 95% intervals." if varied else ""


@dataclass(frozen=True)
class Axis:
    """An axis of plain numbers."""

    label: str = ""
    limits: tuple[float | None, float | None] = (None, None)
    """As positions. An end that is None follows the marks."""
    most_ticks: int = 6
    labelled: Ticks | None = None
    """The ticks, where round numbers would not do."""

    def positions(self, values: ArrayLike) -> Array:
        """Where a mark's values are drawn. NaN is not drawn."""
        numbers = np.asarray(values, dtype=float)
        return np.where(np.isfinite(numbers), numbers, np.nan)

    def real(self, values: ArrayLike) -> ArrayLike:
        """What the table holds for them."""
        return np.asarray(values, dtype=float)

    def ticks(self, low: float, high: float) -> Ticks:
        """The labelled positions, in a view between these two."""
        if self.labelled is not None:
            return self.labelled
        values = round_numbers(low, high, self.most_ticks + 1)
        places = max(0, -math.floor(math.log10(values[1] - values[0]) + 1e-6))
        if places > _MOST_DECIMALS or max(-low, high) >= 1e6:
            return {at: f"{at:z.6g}".replace("-", "−") for at in values}
        return {at: decimals(at, places) for at in values}


class Whole(Axis):
    """Years or counts."""

    def ticks(self, low: float, high: float) -> Ticks:
        return {at: f"{at:z.0f}" for at in round_numbers(low, high, self.most_ticks, whole=True)}


class Amounts(Axis):
    """Numbers that may run to millions, written out in full."""

    def ticks(self, low: float, high: float) -> Ticks:
        return {at: f"{at:z,.10g}" for at in round_numbers(low, high, self.most_ticks)}


class Percent(Axis):
    """Shares, which stay fractions in the table."""

    def ticks(self, low: float, high: float) -> Ticks:
        shares = self.labelled or round_numbers(low, high, self.most_ticks + 1)
        return {share: f"{100 * share:z,.6g}%".replace("-", "−") for share in shares}


class Log(Axis):
    """Positions are natural logarithms, which reach further than matplotlib's own log axis."""

    def positions(self, values: ArrayLike) -> Array:
        numbers = super().positions(values)
        return np.log(np.where(numbers > 0, numbers, np.nan))

    def ticks(self, low: float, high: float) -> Ticks:
        exponents = _round_exponents(low / _LN_10, high / _LN_10, self.most_ticks)
        return {each * _LN_10: _ten_to_the(each) for each in exponents}


@dataclass(frozen=True, kw_only=True)
class Sizes(Axis):
    """Marks give sizes on the model's scale. The ticks and the table have the user's own."""

    measure: Measure = field(default_factory=Measure)
    scale: Scale = field(default_factory=Scale)

    def real(self, values: ArrayLike) -> Array:
        return self.measure.size(self.scale.area_cm2(np.asarray(values, dtype=float)))

    def ticks(self, low: float, high: float) -> Ticks:
        power, shift = self.measure.power, math.log10(self.measure.factor)

        def size(exponent: float) -> float:
            return float(self.scale.from_log_area((exponent - shift) / power * _LN_10))

        least, most = (power * self.scale.log_area([low, high]) / _LN_10 + shift).tolist()
        if self.scale.kind != "power" or most - least < 1:
            exponents = _round_exponents(least, most, self.most_ticks)
            return {size(each): _ten_to_the(each) for each in exponents}
        # On a power of area, round values crowd together at the low end.
        ticks, next_below = {}, high
        for decade, step in product(range(math.ceil(most), math.floor(least), -1), (5, 2, 1)):
            if (at := size(exponent := decade + math.log10(step))) <= next_below:
                ticks[at], next_below = _ten_to_the(exponent), at - (high - low) / 4.5
        return dict(sorted(ticks.items()))


class Areas(Sizes):
    """The same on a log axis, for marks that give sizes as the tables do."""

    def positions(self, values: ArrayLike) -> Array:
        return Log().positions(values)

    def real(self, values: ArrayLike) -> Array:
        return self.measure.size(values)


@dataclass(frozen=True, kw_only=True)
class Names(Axis):
    """A place for each name: from the left, or in rows from the top."""

    names: Sequence[Any]
    written: Callable[[Any], str] = str
    characters: int = 18
    """In a line of a label."""
    series: int = 1
    """How many lie side by side in a row."""

    def positions(self, values: ArrayLike) -> Array:
        return np.array([self.names.index(name) for name in np.asarray(values)], dtype=float)

    def real(self, values: ArrayLike) -> list[str]:
        return list(map(self.written, np.asarray(values).tolist()))

    def ticks(self, low: float, high: float) -> Ticks:
        labels = (wrapped(self.written(name), self.characters) for name in self.names)
        return dict(enumerate(labels))


def round_numbers(low: float, high: float, most: int, *, whole: bool = False) -> list[float]:
    """For ticks: multiples of 1, 2 or 5 times a power of ten, with at most `most` gaps."""
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 2)
    return list(locator.tick_values(low, high))


def _round_exponents(low: float, high: float, most: int) -> list[float]:
    if high - low < 0.7:
        values = MaxNLocator(min(most, 4)).tick_values(10**low, 10**high)
        return [math.log10(value) for value in values if value > 0]
    decades = range(math.floor(low), math.ceil(high) + 1)
    for steps in ([1, 2, 5], [1, 3], [1]):
        ticks = [decade + math.log10(step) for decade in decades for step in steps]
        if len(inside := [tick for tick in ticks if low <= tick <= high]) <= most:
            return inside
    return round_numbers(low, high, most, whole=True)


def _ten_to_the(exponent: float) -> str:
    if exponent % 1 or -4 <= exponent <= 5:
        return number(10**exponent).replace(".0×", "×")
    return power_of_ten(round(exponent))
