"""The observed heat with the census's visits, and the models' temperatures beside the observed."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.arrays import Array
from coralcast.climate.scenarios import OBSERVED
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes, new_panels
from coralcast.report.looks import GREY, INK, OBSERVATIONS, PALE_GREY, Look, environment_looks
from coralcast.report.tables import Results, split
from coralcast.report.wording import number

_YEARS_AROUND_THE_CENSUS = 1
_STRIP = 0.06
_THIN = 0.7


def observed_heat(results: Results) -> Iterator[Drawing]:
    """The years of the census, or the whole record if there is none."""
    if results.where("observed_dhw").empty:
        return
    if (intervals := results.where("census_heat")).empty:
        axes, legend, caption = _curve(results, -np.inf, np.inf)
        yield Drawing(axes, "observed-dhw", "observed", "Observed heat", caption, legend)
        return
    starts, ends = (_years(intervals[name]) for name in ("visit", "visit_next"))
    span = starts.min() - _YEARS_AROUND_THE_CENSUS, ends.max() + _YEARS_AROUND_THE_CENSUS
    axes, legend, caption = _curve(results, *span)
    top = axes.get_ylim()[1]
    axes.vlines(
        np.unique([starts, ends]),
        0,
        top,
        color=GREY,
        linewidth=_THIN,
        linestyle=":",
        label=marks.GUIDE,
    )
    looks = environment_looks(intervals["environment"])
    for strip, (name, look) in enumerate(looks.items(), start=1):
        own = (intervals["environment"] == name).to_numpy()
        level = np.full(own.sum(), -_STRIP * top * strip)
        axes.hlines(
            level, starts[own], ends[own], color=look.colour, linewidth=4, label=marks.GUIDE
        )
        legend[name] = Look(look.colour, "", "s")
    axes.set(xlim=span, ylim=(-_STRIP * top * (len(looks) + 1), top))
    axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= top])
    legend["visit"] = Look(GREY, ":")
    caption += " The bars below show the environment of each interval between visits."
    yield Drawing(axes, "observed-dhw", "observed", "Observed heat and the visits", caption, legend)


def _curve(results: Results, first: float, last: float) -> tuple[Axes, dict[str, Look], str]:
    assert results.settings.climate is not None
    rows, threshold = results.where("observed_dhw"), results.settings.climate.stress_dhw
    years = _years(rows["date"])
    shown = (first <= years) & (years <= last)
    years, dhw = years[shown], rows["dhw"].to_numpy()[shown]
    axes = new_axes("Year", "DHW (°C-weeks)")
    axes.plot(years, dhw, color=INK, linewidth=1.1)
    marks.level(axes, threshold)
    top = 1.08 * np.nanmax([threshold, *dhw])
    axes.set_ylim(-0.02 * top, top)
    marks.year_axis(axes.xaxis)
    legend = {}
    if np.isnan(dhw).any():
        axes.fill_between(
            years, 0, top, where=np.isnan(dhw), color=PALE_GREY, linewidth=0, label=marks.GUIDE
        )
        legend["days missing"] = marks.BARS
    caption = (
        "The running degree heating weeks of the observations. "
        f"The dashed line, {number(threshold)} °C-weeks, is the threshold of stress."
    )
    return axes, legend, caption


def yearly_temperatures(results: Results) -> Iterator[Drawing]:
    rows = results.where("temperatures")
    if rows.empty:
        return
    labels = "Year", "Mean SST (°C)"
    caption = "Each line is one model's yearly mean sea surface temperature, or the observed one."
    if results.where("bias_correction").empty:
        panels = {"sst_c": new_axes(*labels)}
    else:
        panels = dict(zip(("sst_c", "corrected_c"), _before_and_after(*labels), strict=True))
        caption += " Each model is shifted by the same amounts in all its years and scenarios."
    looks = results.scenario_looks
    models, observed = (rows[(rows["scenario"] == OBSERVED) == is_it] for is_it in (False, True))
    for column, axes in panels.items():
        for part, width, alpha in ((models, _THIN, 0.7), (observed, 1.3, 1)):
            for (scenario, model), own in part.groupby(["scenario", "model"]):
                by_year = own.set_index("year")[column]
                by_year = by_year.reindex(range(by_year.index.min(), by_year.index.max() + 1))
                colour, form = looks[str(scenario)].colour, "-" if len(own) > 1 else "."
                label = f"{scenario}, {model}"
                axes.plot(
                    by_year.index, by_year, form, c=colour, lw=width, alpha=alpha, label=label
                )
        marks.year_axis(axes.xaxis, 6 // len(panels))
    legend = {name: Look(looks[name].colour) for name, _ in split(rows, "scenario")}
    yield Drawing(axes, "temperatures", "temperatures", "Sea temperature", caption, legend)


def seasons(results: Results) -> Iterator[Drawing]:
    rows = results.where("bias_correction")
    if rows.empty:
        return
    axes = new_axes("Month", "Mean SST (°C)")
    for model, own in split(rows, "model"):
        axes.plot(own["month"], own["model_c"], color=GREY, linewidth=1, label=model)
    observed = rows.groupby("month")["observed_c"].mean()
    marks.line(axes, observed.index, observed, OBSERVATIONS)
    axes.set_xticks(range(1, 13), [name[0] for name in calendar.month_name[1:]])
    legend = {"a model, uncorrected": Look(GREY), "observed": OBSERVATIONS.without_marker}
    caption = (
        "The usual year, over the years that models and observations share. The correction "
        "moves each model's line onto the observed one."
    )
    yield Drawing(axes, "seasons", "temperatures", "The models' bias", caption, legend)


def _before_and_after(x_label: str, y_label: str) -> list[Axes]:
    before, after = new_panels(2, x_label, y_label, row_inches=2.3)
    after.sharey(before)
    before.set_title("Before correction")
    after.set_title("After correction")
    return [before, after]


def _years(dates: "pd.Series[str]") -> Array:
    """Near enough for a figure."""
    days = dates.to_numpy(dtype=str).astype("datetime64").astype("datetime64[D]")
    years: Array = 1970 + days.astype(float) / 365.2425
    return years
