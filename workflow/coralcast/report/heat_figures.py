"""Degree heating weeks, and the chance of a stress year."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import GREY, Look
from coralcast.report.tables import WITHIN_THE_DATA, Results, split
from coralcast.report.wording import number

_STRIP = 0.045


def yearly_dhw(results: Results) -> Iterator[Drawing]:
    rows, climate = results.where("dhw_by_member"), results.settings.climate
    if rows.empty or climate is None:
        return
    axes, looks, legend = new_axes("Year", "Largest DHW (°C-weeks)"), results.scenario_looks, {}
    for scenario, own in split(rows, "scenario"):
        look = legend[scenario] = looks[scenario]
        marks.dots(axes, own["year"], own["dhw_max"], look)
        medians = results.where("dhw", scenario=scenario).groupby("year")["dhw_max"].median()
        # A missing year breaks the line.
        years = np.arange(own["year"].min(), own["year"].max() + 1)
        marks.line(axes, years, medians.reindex(years), look)
    marks.level(axes, climate.stress_dhw)
    marks.year_axis(axes.xaxis)
    about = "Each point is one run's year, and lines are the medians of the models"
    caption = (
        f"{about if climate.has_futures else 'Each observed year'}. A year that "
        f"reaches the dashed line, {number(climate.stress_dhw)} °C-weeks, is a stress year."
    )
    yield Drawing(axes, "dhw", "heat", "Degree heating weeks", caption, legend)


def stress_probability(results: Results) -> Iterator[Drawing]:
    rows = results.where("stress_probability")
    if rows.empty:
        return
    axes, looks, legend = new_axes("Year", "Chance of a stress year"), results.scenario_looks, {}
    scenarios = results.names("stress_probability", "scenario")
    for scenario, own in split(rows, "scenario"):
        look = looks[scenario]
        legend[scenario] = look.without_marker
        _yes_or_no(axes, results, scenario, 1 + scenarios.index(scenario))
        within = own["basis"].isin(WITHIN_THE_DATA)
        marks.band(axes, own["year"], own["lower"], own["upper"], look)
        marks.line(axes, own["year"], own["probability"].where(within), look)
        alone = within & ~within.shift(1, fill_value=False) & ~within.shift(-1, fill_value=False)
        axes.plot(own["year"][alone], own["probability"][alone], "o", color=look.colour, ms=4)
        beyond, label = own[~within], f"{scenario}, no data"
        axes.plot(beyond["year"], beyond["probability"], "x", color=look.colour, ms=3, label=label)
    is_fitted = bool(results.names("stress_onset", "scenario"))
    margin = _STRIP * (1 + is_fitted * len(scenarios))
    axes.set_ylim(-margin, 1 + margin)
    marks.percent_axis(axes.yaxis)
    axes.set_yticks(np.linspace(0, 1, 5))
    marks.year_axis(axes.xaxis)
    caption = "The chance that a year is a stress year."
    if is_fitted:
        caption += (
            " Ticks above are the models' years with stress, and ticks below those without: "
            "the darker, the more of the models."
        )
    if (rows["lower"] < rows["upper"]).any():
        caption += " Bands are 95% intervals."
    if outside := sorted(set(rows["basis"]) - set(WITHIN_THE_DATA)):
        legend["no data"] = Look(GREY, "", "x")
        caption += f" Crosses mark years with no data, where it is {' or '.join(outside)}."
    yield Drawing(axes, "stress-probability", "heat", "Stress years", caption, legend)


def _yes_or_no(axes: Axes, results: Results, scenario: str, strip: int) -> None:
    rows, climate = results.where("dhw_by_member", scenario=scenario), results.settings.climate
    if rows.empty or climate is None:
        return
    stressed = rows["dhw_max"] >= climate.stress_dhw
    share = stressed.groupby([rows["year"], rows["model"]]).mean().groupby("year").mean()
    colour = results.scenario_looks[scenario].colour
    for level, part in ((1 + _STRIP * strip, share), (-_STRIP * strip, 1 - share)):
        if len(part := part[part > 0]):
            colours = [to_rgba(colour, each) for each in part]
            ends = level - 0.4 * _STRIP, level + 0.4 * _STRIP
            axes.vlines(part.index, *ends, colors=colours, linewidth=1.3, label=marks.GUIDE)
