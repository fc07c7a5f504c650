"""Calcification, the reef's hold, λ and cover, against CO₂."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes, new_panels
from coralcast.report.looks import Look, series_looks
from coralcast.report.tables import Results, split

_CO2 = "CO₂ (ppm)"
_ABOUT_PANELS = " Bands span the range of stronger storms. Each row has its own scale."
_ON_LOG_AXES = ("cover", "mean_threshold")


@dataclass(frozen=True)
class _Outcome:
    label: str
    title: str
    caption: str


_OUTCOMES = {
    "lambda": _Outcome(
        "λ", "Growth rate", "λ of a closed population, which shrinks below the line."
    ),
    "cover": _Outcome(
        "Times today's",
        "Cover",
        "Where an open population settles with a constant supply of recruits, against today's.",
    ),
    "mean_threshold": _Outcome(
        "Threshold",
        "Dislodgement threshold",
        "The mean year's. The lower it is, the more colonies are torn off.",
    ),
}


def calcification(results: Results) -> Iterator[Drawing]:
    rows = results.where("acidification").drop_duplicates(["response", "co2_ppm"])
    if rows.empty:
        return
    axes, looks = new_axes(_CO2, "Calcification, against today's"), series_looks(rows["response"])
    _draw(axes, rows, "calcification", looks)
    marks.percent_axis(axes.yaxis)
    caption = "Three published responses to aragonite saturation and temperature."
    caption = (
        caption if len(looks) == 3 else "The response to aragonite saturation and temperature."
    )
    yield Drawing(axes, "calcification", "acidification", "Calcification", caption, looks)


def outcomes(results: Results) -> Iterator[Drawing]:
    for group, rows in split(results.where("acidification"), "group"):
        looks, ways = (
            series_looks(rows["response"]),
            rows.groupby(["substrate", "gives_up"]),
        )
        for column, words in _OUTCOMES.items():
            if rows[column].isna().all():
                continue
            panels = (
                new_panels(4, _CO2, words.label, 1.6)
                if len(ways) > 1
                else [new_axes(_CO2, words.label)]
            )
            for axes, (_, own) in zip(panels, ways, strict=True):
                _draw(axes, own, column, looks)
                way = own.iloc[0]
                if len(panels) > 1:
                    axes.set_title(f"Less {way['gives_up']},\nsubstrate {way['substrate']}", size=8)
                if column != "mean_threshold":
                    marks.level(axes, 1 if column == "lambda" else 0)
            # On one scale, a substrate that weakens would flatten the curves of one that holds.
            for left, right in zip(panels[::2], panels[1::2], strict=False):
                right.sharey(left)
                left.autoscale()
            caption = words.caption + _ABOUT_PANELS * (len(ways) > 1)
            name = f"acidification-{column}-{slug(group)}".replace("_", "-")
            yield Drawing(
                panels[0], name, "acidification", f"{words.title}: {group}", caption, looks
            )


def _draw(axes: Axes, rows: pd.DataFrame, column: str, looks: Mapping[str, Look]) -> None:
    for response, own in split(rows, "response"):
        look, x = looks[response], own["co2_ppm"]
        if column in _ON_LOG_AXES:
            values = own.filter(regex=f"^{column}")
            own = values.where((values > 0) & (values < np.inf)).apply(np.log)
            marks.log_axis(axes.yaxis)
        if f"{column}_most_storms" in own:
            marks.band(axes, x, own[f"{column}_most_storms"], own[f"{column}_least_storms"], look)
        axes.plot(
            x, own[column], color=look.colour, linestyle=look.dashes, marker=look.marker, ms=3
        )
