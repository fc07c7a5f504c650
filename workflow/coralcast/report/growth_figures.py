"""Growth rates with their intervals, group by group."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.report.canvas import Drawing, new_axes, wrapped
from coralcast.report.looks import GREY, PALE_GREY, Look, environment_looks
from coralcast.report.tables import Results, group_label, split

_GROUPS_IN_A_PANEL = 15
_LABEL_CHARACTERS = 16


def growth_rates(results: Results) -> Iterator[Drawing]:
    rows = results.where("lambda").rename(columns={"environment": "series", "lambda": "value"})
    looks = environment_looks(rows["series"])
    caption = "λ in each environment. Left of the dashed line a population shrinks."
    if results.rows("notes", check="survivors_only"):
        caption += " Where the table has a *, λ describes only the survivors."
    caption += _about_bars(rows)
    for part, axes in _panels(rows, results.names("lambda", "group"), looks, "λ (per year)"):
        yield Drawing(axes, f"lambda-{part}", "lambda", "Growth rate", caption, _keys(looks))


def stochastic_growth_rates(results: Results) -> Iterator[Drawing]:
    rows = results.where("stochastic_growth")
    rows = rows.rename(columns={"scenario": "series", "lambda_s": "value"})
    looks = {name: results.scenario_looks[name] for name in rows["series"].unique()}
    caption = "The median λₛ of the trajectories. Left of the dashed line colonies become fewer."
    caption += _about_bars(rows)
    for part, axes in _panels(rows, results.projected, looks, "λₛ (per year)"):
        title = "Growth rate over the projection"
        yield Drawing(axes, f"lambda-s-{part}", "futures", title, caption, _keys(looks))


def _panels(
    rows: pd.DataFrame, groups: Sequence[str], looks: Mapping[str, Look], x_label: str
) -> Iterator[tuple[int, Axes]]:
    """Many groups are shared out among panels of one scale, each of which fits on a page."""
    if not groups:
        return
    values = np.append(rows[["value", "lower", "upper"]].to_numpy(float), 1.0)
    least, most = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    margin = max(0.06 * (most - least), 0.01)
    parts = np.array_split(np.arange(len(groups)), -(-len(groups) // _GROUPS_IN_A_PANEL))
    for part, indices in enumerate(parts, start=1):
        axes = _panel(rows, [groups[index] for index in indices], looks, x_label)
        axes.set_xlim(least - margin, most + margin)
        yield part, axes


def _panel(rows: pd.DataFrame, groups: list[str], looks: Mapping[str, Look], x_label: str) -> Axes:
    labels = [wrapped(group_label(group), _LABEL_CHARACTERS) for group in groups]
    lines = max(label.count("\n") + 1 for label in labels)
    row_inches = 0.08 + max(0.09 * len(looks), 0.14 * lines)
    axes = new_axes(x_label, height_inches=0.9 + row_inches * len(groups))
    axes.axvline(1, color=GREY, linewidth=0.9, linestyle="--")
    axes.hlines(
        np.arange(1, len(groups)) - 0.5,
        0,
        1,
        PALE_GREY,
        lw=0.6,
        transform=axes.get_yaxis_transform(),
    )
    offsets = dict(zip(looks, np.linspace(-0.5, 0.5, len(looks) + 2)[1:-1], strict=True))
    for series, own in split(rows[rows["group"].isin(groups)], "series"):
        look, y = looks[series], own["group"].map(groups.index) + offsets[series]
        axes.hlines(y, own["lower"], own["upper"], look.colour, linewidth=1.4)
        axes.plot(own["value"], y, look.marker, color=look.colour, markersize=4.5)
    axes.set_yticks(range(len(groups)), labels)
    axes.set_ylim(len(groups) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")
    axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    return axes


def _keys(looks: Mapping[str, Look]) -> dict[str, Look]:
    return {name: replace(look, dashes="-") for name, look in looks.items()}


def _about_bars(rows: pd.DataFrame) -> str:
    return " Bars are 95% intervals." if (rows["lower"] < rows["upper"]).any() else ""
