"""λₛ over the axes of a sweep."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import CenteredNorm

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes, new_panels
from coralcast.report.looks import INK, Look
from coralcast.report.sweep_slices import Slice, axis_label, slice_of
from coralcast.report.tables import Results, split
from coralcast.report.wrapping import wrapped

_GAPS_BETWEEN_TICKS = (4, 3)
_MOST_MARKERS = 20
_PANEL_CHARACTERS = 18
_LEAST_RANGE = 0.001
_CONTOUR, _OWN = Look(INK), Look(INK, "", "+")

Drawn = tuple[Axes, str, dict[str, Look]]
"""The panel, its caption and its legend."""


def sweeps(results: Results) -> Iterator[Drawing]:
    if not (groups := results.names("sweep", "group")):
        return
    cut = slice_of(results)
    draw = _heat_maps if len(cut.shown) == 2 else _lines
    for group in groups:
        rows = cut.rows(results, group)
        axes, caption, legend = draw(results, rows, cut)
        caption += cut.about_held
        name, cells = f"sweep-{slug(group)}", _cells(rows, cut)
        yield Drawing(axes, name, "sweep", f"Sweep: {group}", caption, legend, cells)


def _cells(rows: pd.DataFrame, cut: Slice) -> pd.DataFrame | None:
    return rows[["scenario", *cut.shown, "lambda_s"]] if len(cut.shown) == 2 else None


def _lines(results: Results, rows: pd.DataFrame, cut: Slice) -> Drawn:
    ((name, values),) = cut.shown.items()
    axes, looks, legend = new_axes(axis_label(results, name), "λₛ"), results.scenario_looks, {}
    for scenario, own in split(rows, "scenario"):
        look = looks[scenario] if len(values) <= _MOST_MARKERS else looks[scenario].without_marker
        rates = own.sort_values(name)["lambda_s"]
        axes.plot(values, rates, color=look.colour, linestyle=look.dashes, marker=look.marker)
        legend[scenario] = look
    if name == "until":
        marks.year_axis(axes.xaxis)
    marks.level(axes, 1)
    return axes, "The median λₛ. Above the level line, the colonies become more numerous.", legend


def _heat_maps(results: Results, rows: pd.DataFrame, cut: Slice) -> Drawn:
    """A panel for each scenario, on one scale. Cells are equal, however the values are spaced."""
    (x, across), (y, up) = cut.shown.items()
    scenarios, legend = dict(split(rows, "scenario")), {}
    panels = _panels(len(scenarios), axis_label(results, x), axis_label(results, y))
    least, most = min(rows["lambda_s"].min(), 1), max(rows["lambda_s"].max(), 1 + _LEAST_RANGE)
    # The darkest colours would hide the marks.
    norm = CenteredNorm(1, 1.3 * max(1 - least, most - 1))
    own = [
        np.interp(cut.own[name], values, range(len(values)), left=np.nan, right=np.nan)
        for name, values in cut.shown.items()
    ]
    for axes, (scenario, its) in zip(panels, scenarios.items(), strict=True):
        rates = its.pivot(index=y, columns=x, values="lambda_s").to_numpy(float)
        extent = (-0.5, len(across) - 0.5), (-0.5, len(up) - 0.5)
        image = axes.pcolorfast(*extent, rates, cmap="RdBu", norm=norm)
        if rates.min() < 1 < rates.max():
            axes.contour(rates, levels=[1], colors=INK, linewidths=1.4)
            legend["λₛ = 1"] = _CONTOUR
        if np.isfinite(own).all():
            axes.plot(*own, color=INK, marker=_OWN.marker, markersize=7)
            legend["the study's own"] = _OWN
        axes.set_title(wrapped(scenario, _PANEL_CHARACTERS), fontsize=9)
        axes.grid(visible=False)
        _label_cells(axes.xaxis, across)
        _label_cells(axes.yaxis, up)
    scale = panels[0].figure.colorbar(image, ax=panels, label="λₛ", aspect=25)
    scale.ax.set_ylim(least, most)
    caption = (
        "The median λₛ: red where the colonies become fewer, and blue where they become more "
        "numerous. Each cell is one point, however the values are spaced. "
    )
    caption += "The contour is interpolated." if "λₛ = 1" in legend else "No panel crosses λₛ = 1."
    return panels[0], caption, dict(sorted(legend.items(), reverse=True))


def _panels(count: int, x_label: str, y_label: str) -> list[Axes]:
    if count == 1:
        return [new_axes(x_label, y_label, height_inches=3.0)]
    panels = new_panels(count, "", "", row_inches=1.7 if count > 2 else 2.1)
    for axes in panels[-2:]:
        axes.tick_params(labelbottom=True)
    for axes in panels[-2 + count % 2 :]:
        axes.set_xlabel(wrapped(x_label, _PANEL_CHARACTERS))
    panels[0].figure.supylabel(y_label, fontsize=9)
    return panels


def _label_cells(axis: Axis, values: tuple[float, ...]) -> None:
    """Both ends, and evenly between them where the number of values allows."""
    last = len(values) - 1
    gaps = next((count for count in _GAPS_BETWEEN_TICKS if last % count == 0), 2)
    places = np.unique(np.linspace(0, last, gaps + 1).round().astype(int))
    axis.set_ticks(places, [f"{values[at]:.4g}" for at in places], fontsize=7.5)
