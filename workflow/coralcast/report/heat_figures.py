"""Degree heating weeks, and the chance of a stress year."""

from collections.abc import Iterator

import numpy as np

from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import GREY, Look
from coralcast.report.tables import WITHIN_THE_DATA, Results, split
from coralcast.report.wording import number


def yearly_dhw(results: Results) -> Iterator[Drawing]:
    rows, climate = results.where("dhw"), results.settings.climate
    if rows.empty or climate is None:
        return
    axes, looks, legend = new_axes("Year", "Largest DHW (°C-weeks)"), results.scenario_looks, {}
    for scenario, own in split(rows, "scenario"):
        look = legend[scenario] = looks[scenario]
        marks.dots(axes, own["year"], own["dhw_max"], look)
        # A missing year breaks the line.
        years = np.arange(own["year"].min(), own["year"].max() + 1)
        marks.line(axes, years, own.groupby("year")["dhw_max"].median().reindex(years), look)
    marks.level(axes, climate.stress_dhw)
    marks.year_axis(axes.xaxis)
    caption = (
        "Each point is one model's year, and lines are the medians of the models. A year that "
        f"reaches the dashed line, {number(climate.stress_dhw)} °C-weeks, is a stress year."
    )
    yield Drawing(axes, "dhw", "heat", "Degree heating weeks", caption, legend)


def stress_probability(results: Results) -> Iterator[Drawing]:
    rows = results.where("stress_probability")
    if rows.empty:
        return
    axes, looks, legend = new_axes("Year", "Chance of a stress year"), results.scenario_looks, {}
    for scenario, own in split(rows, "scenario"):
        look = looks[scenario]
        legend[scenario] = look.without_marker
        within = own["basis"].isin(WITHIN_THE_DATA)
        marks.band(axes, own["year"], own["lower"], own["upper"], look)
        marks.line(axes, own["year"], own["probability"].where(within), look)
        alone = within & ~within.shift(1, fill_value=False) & ~within.shift(-1, fill_value=False)
        axes.plot(own["year"][alone], own["probability"][alone], "o", color=look.colour, ms=4)
        axes.plot(own["year"][~within], own["probability"][~within], "x", color=look.colour, ms=3)
    axes.set_ylim(-0.03, 1.03)
    marks.percent_axis(axes.yaxis)
    marks.year_axis(axes.xaxis)
    caption = "The chance that a year is a stress year."
    if (rows["lower"] < rows["upper"]).any():
        caption += " Bands are 95% intervals."
    if outside := sorted(set(rows["basis"]) - set(WITHIN_THE_DATA)):
        legend["no data"] = Look(GREY, "", "x")
        caption += f" Crosses mark years with no data, where it is {' or '.join(outside)}."
    yield Drawing(axes, "stress-probability", "heat", "Stress years", caption, legend)
