"""Sea temperatures, degree heating weeks, the chance of a stress year, and the effect of heat."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coralcast.arrays import Array
from coralcast.climate.series import OBSERVED
from coralcast.names import slug
from coralcast.report.colours import (
    ALL_ENVIRONMENTS,
    GREY,
    INK,
    OBSERVATIONS,
    PALE_GREY,
    Look,
    environment_looks,
)
from coralcast.report.figures.chart import (
    DOTTED,
    Axis,
    Chart,
    Panel,
    Percent,
    Whole,
    about_limits,
    round_numbers,
)
from coralcast.report.tables import WITHIN_THE_DATA, Results, split
from coralcast.report.wording import number

_STRIP = 0.045
"""The height of a scenario's ticks, as a share of the axis."""
_VISIT_STRIP = 0.06
_YEARS_AROUND_THE_CENSUS = 1
_SST = Axis("Mean SST (°C)")


def yearly_dhw(results: Results) -> Iterator[Chart]:
    rows, climate = results.where("dhw_by_member"), results.settings.climate
    if rows.empty or climate is None:
        return
    panel, looks = Panel(Whole("Year"), Axis("Largest DHW (°C-weeks)")), results.scenario_looks
    for scenario, own in split(rows, "scenario"):
        panel.observations(own["year"], own["dhw_max"], looks[scenario])
        medians = results.where("dhw", scenario=scenario).groupby("year")["dhw_max"].median()
        panel.line(*_every_year(medians), looks[scenario], lw=1)
    panel.level(climate.stress_dhw)
    about = "Each point is one run's year, and lines are the medians of the models"
    caption = (
        f"{about if climate.has_futures else 'Each observed year'}. A year that "
        f"reaches the dashed line, {number(climate.stress_dhw)} °C-weeks, is a stress year."
    )
    yield Chart("dhw", "heat", "Degree heating weeks", caption, [panel])


def _every_year(by_year: "pd.Series[float]") -> tuple[ArrayLike, ArrayLike]:
    """The years and their values, with NaN for a missing year so that it breaks the line."""
    years = np.arange(by_year.index.min(), by_year.index.max() + 1)
    return years, by_year.reindex(years).to_numpy(float)


def stress_probability(results: Results) -> Iterator[Chart]:
    if (rows := results.where("stress_probability")).empty:
        return
    is_fitted = bool(results.names("stress_onset", "scenario"))
    margin = _STRIP * (1 + is_fitted * rows["scenario"].nunique())
    quarters = dict.fromkeys(np.linspace(0, 1, 5), "")
    y = Percent("Chance of a stress year", (-margin, 1 + margin), labelled=quarters)
    panel, no_data = Panel(Whole("Year"), y), Look(GREY, "", "x", "no data")
    for strip, (scenario, own) in enumerate(split(rows, "scenario"), start=1):
        look, within = results.scenario_looks[scenario], own["basis"].isin(WITHIN_THE_DATA)
        _add_stress_years(panel, results, look, strip)
        panel.band(own["year"], own["lower"], own["upper"], look)
        panel.line(own["year"], own["probability"].where(within), look)
        has_neighbour = within.shift(1, fill_value=False) | within.shift(-1, fill_value=False)
        alone, beyond = own[within & ~has_neighbour], own[~within]
        panel.points(alone["year"], alone["probability"], look, ms=4)
        crosses = Look(look.colour, "", "x", f"{scenario}, no data")
        panel.points(beyond["year"], beyond["probability"], crosses, key=no_data, ms=3)
    caption = "The chance that a year is a stress year."
    if is_fitted:
        caption += (
            " Ticks above are the models' years with stress, and ticks below those without: "
            "the darker, the more of the models."
        )
    caption += about_limits(rows, "Bands")
    if outside := sorted(set(rows["basis"]) - set(WITHIN_THE_DATA)):
        caption += f" Crosses mark years with no data, where it is {' or '.join(outside)}."
    yield Chart("stress-probability", "heat", "Stress years", caption, [panel])


def _add_stress_years(panel: Panel, results: Results, look: Look, strip: int) -> None:
    """A scenario's strips of ticks, as dark as the share of models with stress, or without."""
    rows, climate = results.where("dhw_by_member", scenario=look.name), results.settings.climate
    if rows.empty or climate is None:
        return
    stressed = rows["dhw_max"] >= climate.stress_dhw
    share = stressed.groupby([rows["year"], rows["model"]]).mean().groupby("year").mean()
    for level, part in ((1 + _STRIP * strip, share), (-_STRIP * strip, 1 - share)):
        some = part[part > 0]
        ends = pd.DataFrame({"lower": -0.4, "upper": 0.4}, some.index) * _STRIP + level
        panel.intervals(some.index, ends, Look(look.colour), guide=True, alpha=some.to_numpy())


def observed_heat(results: Results) -> Iterator[Chart]:
    """The years of the census, with its visits; or the whole record if there is none."""
    rows, climate = results.where("observed_dhw"), results.settings.climate
    if rows.empty or climate is None:
        return
    intervals, years = results.where("census_heat"), _years(rows["date"])
    starts, ends = _years(intervals["visit"]), _years(intervals["visit_next"])
    x, dhw, looks = (
        Whole("Year"),
        rows["dhw"].to_numpy(),
        environment_looks(intervals["environment"]),
    )
    if looks:
        span = starts.min() - _YEARS_AROUND_THE_CENSUS, ends.max() + _YEARS_AROUND_THE_CENSUS
        shown = (span[0] <= years) & (years <= span[1])
        x, years, dhw = Whole("Year", span), years[shown], dhw[shown]
    top = 1.08 * np.nanmax([climate.stress_dhw, *dhw])
    bottom = -top * (_VISIT_STRIP * (len(looks) + 1) if looks else 0.02)
    ticks = {at: number(at) for at in round_numbers(0, top, 6)}
    panel = Panel(x, Axis("DHW (°C-weeks)", (bottom, top), labelled=ticks))
    panel.line(years, dhw, Look(INK), lw=1.1)
    panel.level(climate.stress_dhw)
    if np.isnan(dhw).any():
        key, tops = Look(PALE_GREY, "", "s", "days missing"), np.where(np.isnan(dhw), top, np.nan)
        panel.band(years, 0, tops, key, guide=True, key=key, alpha=1)
    for strip, (name, look) in enumerate(looks.items(), start=1):
        own = (intervals["environment"] == name).to_numpy()
        level = np.full(own.sum(), -_VISIT_STRIP * top * strip)
        values = {"y": level, "lower": starts[own], "upper": ends[own]}
        panel.add("interval", look, values, guide=True, key=Look(look.colour, "", "s", name), lw=4)
    visits, key = np.unique([starts, ends]), DOTTED.named("visit")
    values = {"x": visits, "lower": np.zeros(1), "upper": np.array([top])}
    panel.add("interval", DOTTED, values, guide=True, key=key, ls=":", lw=0.7)
    caption = (
        "The running degree heating weeks of the observations. "
        f"The dashed line, {number(climate.stress_dhw)} °C-weeks, is the threshold of stress."
    )
    if looks:
        caption += " The bars below show the environment of each interval between visits."
    title = "Observed heat and the visits" if looks else "Observed heat"
    yield Chart("observed-dhw", "observed", title, caption, [panel])


def _years(dates: "pd.Series[str]") -> Array:
    """Dates as years with a fraction, near enough for a figure."""
    days = dates.to_numpy(dtype=str).astype("datetime64").astype("datetime64[D]")
    years: Array = 1970 + days.astype(float) / 365.2425
    return years


def yearly_temperatures(results: Results) -> Iterator[Chart]:
    if (rows := results.where("temperatures")).empty:
        return
    caption = "Each line is one model's yearly mean sea surface temperature, or the observed one."
    titles = {"sst_c": ""}
    if not results.where("bias_correction").empty:
        titles = {"sst_c": "Before correction", "corrected_c": "After correction"}
        caption += " Each model is shifted by the same amounts in all its years and scenarios."
    x, looks = Whole("Year", most_ticks=6 // len(titles)), results.scenario_looks
    panels = {column: Panel(x, _SST, title) for column, title in titles.items()}
    for (scenario, model), own in rows.groupby(["scenario", "model"], sort=False):
        key = Look(looks[str(scenario)].colour, name=str(scenario))
        style = {"lw": 1.3, "zorder": 2.1} if scenario == OBSERVED else {"lw": 0.7, "alpha": 0.7}
        for column, panel in panels.items():
            years, means = _every_year(own.set_index("year")[column])
            panel.line(years, means, key.named(f"{scenario}, {model}"), key=key, **style)
    yield Chart("temperatures", "temperatures", "Sea temperature", caption, [*panels.values()])


def seasons(results: Results) -> Iterator[Chart]:
    if (rows := results.where("bias_correction")).empty:
        return
    initials = {float(month): calendar.month_name[month][0] for month in range(1, 13)}
    panel, key = (
        Panel(Axis("Month", labelled=initials), _SST),
        Look(GREY, name="a model, uncorrected"),
    )
    for model, own in split(rows, "model"):
        panel.line(own["month"], own["model_c"], key.named(model), key=key, lw=1)
    observed = rows.groupby("month")["observed_c"].mean()
    panel.line(observed.index, observed, OBSERVATIONS.named("observed"))
    caption = (
        "The usual year, over the years that models and observations share. The correction "
        "moves each model's line onto the observed one."
    )
    yield Chart("seasons", "temperatures", "The models' bias", caption, [panel])


def responses(results: Results) -> Iterator[Chart]:
    """Survival and λ against the year's heat."""
    x = Axis("Largest DHW of the year (°C-weeks)")
    for group, rows in split(results.where("heat_response"), "group"):
        seen, bands = results.where("heat_intervals", group=group), about_limits(rows, "Bands")
        panel = Panel(x, Percent("Survival in a year"))
        panel.band(rows["dhw"], rows["survival_lower"], rows["survival_upper"], ALL_ENVIRONMENTS)
        panel.line(rows["dhw"], rows["survival"], ALL_ENVIRONMENTS)
        panel.points(seen["dhw_max"], seen["survival"], Look(INK, "", "o"), ms=4)
        caption = "The line is for colonies of the census's sizes, and each dot is an interval."
        name = f"degrees-survival-{slug(group)}"
        yield Chart(name, "degrees", f"Survival: {group}", caption + bands, [panel])

        panel = Panel(x, Axis("λ (per year)"))
        panel.band(rows["dhw"], rows["lower"], rows["upper"], ALL_ENVIRONMENTS)
        panel.line(rows["dhw"], rows["lambda"], ALL_ENVIRONMENTS)
        panel.level(1)
        name, caption = f"degrees-lambda-{slug(group)}", "λ if every year were as hot."
        yield Chart(name, "degrees", f"λ: {group}", caption + bands, [panel])
