"""Estimates with their intervals, in named rows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.report.looks import GREY, PALE_GREY, Look
from coralcast.report.marks import GUIDE
from coralcast.report.tables import split


def common_span(rows: pd.DataFrame, *more: float) -> tuple[float, float]:
    """One scale for all of a figure's panels."""
    values = np.append(rows[["value", "lower", "upper"]].to_numpy(float), more)
    least, most = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    margin = max(0.06 * (most - least), 0.01)
    return least - margin, most + margin


def draw_ranges(
    axes: Axes, rows: pd.DataFrame, groups: list[str], looks: Mapping[str, Look], no_change: float
) -> None:
    """`rows` have group, series, value, lower and upper. One that is `hollow` is drawn so."""
    axes.axvline(no_change, color=GREY, linewidth=0.9, linestyle="--")
    axes.hlines(
        np.arange(1, len(groups)) - 0.5,
        0,
        1,
        PALE_GREY,
        lw=0.6,
        transform=axes.get_yaxis_transform(),
    )
    for series, own in split(rows[rows["group"].isin(groups)], "series"):
        look, y = looks[series], heights(own, groups, looks)
        axes.hlines(y, own["lower"], own["upper"], look.colour, linewidth=1.4)
        axes.plot(own["value"], y, look.marker, color=look.colour, markersize=4.5)
        hollow = np.broadcast_to(own.get("hollow", False), len(own)).astype(bool)
        if hollow.any():
            x, low = own["value"][hollow], np.array(y)[hollow]
            axes.plot(
                x, low, look.marker, color="white", mec=look.colour, markersize=4.5, label=GUIDE
            )


def heights(rows: pd.DataFrame, groups: list[str], looks: Mapping[str, Look]) -> list[float]:
    """Each group has a row, in which each series has a line."""
    offsets = dict(zip(looks, np.linspace(-0.5, 0.5, len(looks) + 2)[1:-1], strict=True))
    return [groups.index(row["group"]) + offsets[row["series"]] for row in rows.to_dict("records")]


def range_keys(looks: Mapping[str, Look]) -> dict[str, Look]:
    return {name: replace(look, dashes="-") for name, look in looks.items()}
