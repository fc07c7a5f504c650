"""Degree heating weeks (DHW): the heat that builds up in a summer, and each year's largest.

`degree_heating_weeks` has the equation. `yearly_heat` applies it to an ensemble of climate models.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coralcast.arrays import Array, Integers, Mask
from coralcast.climate.baseline import (
    Baseline,
    baseline_year_notes,
    beside_gaps,
    correct_bias,
    find_baseline,
    given_baseline,
    uncorrected_notes,
)
from coralcast.climate.series import (
    OBSERVED,
    RUN,
    UNNAMED_MODEL,
    Series,
    build_ensemble,
    is_historical,
    is_past,
    outside_sea,
    series_name,
    year_spans,
)
from coralcast.errors import InputError, listed
from coralcast.notes import Note
from coralcast.study.climate import HeatSettings

if TYPE_CHECKING:
    from coralcast.climate.observations import Observations

_DAYS_SUMMED = 84
_MONTHS_SUMMED = 3
_WEEKS_A_MONTH = 4.35
_DEFAULTS = HeatSettings()
_MONTHS_BESIDE_WARMEST = 2
_NEARLY_WARMEST_C = 1.0
_NEARBY_YEARS = 5
_TYPES = {**dict.fromkeys(RUN, "str"), "year": "int64", "dhw_max": "float64"}


def degree_heating_weeks(
    sst_c: ArrayLike,
    mmm_c: float,
    *,
    hotspot_threshold: float = _DEFAULTS.hotspot_threshold,
    monthly: bool = False,
) -> Array:
    """The running degree heating weeks, in °C-weeks, as NOAA Coral Reef Watch defines them.

    A day's HotSpot is how far the sea is above its usual warmest month. The DHW adds up the
    HotSpots of the last twelve weeks, counting only those that reach the threshold:

        HotSpot = SST − MMM
        DHW = Σ HotSpot / 7, over the last 84 days
        DHW = Σ HotSpot × 4.35, over the last 3 months, for monthly means

    So two weeks at 2 °C above the MMM give 4 °C-weeks, at which bleaching is likely.

    Args:
        sst_c: Sea temperatures (SST) in °C on consecutive days or months, with NaN for a gap.
        mmm_c: The maximum monthly mean (MMM) in °C.
        hotspot_threshold: The least HotSpot that counts, in °C.
        monthly: Whether `sst_c` holds monthly means.

    Returns:
        A DHW for each temperature. It is NaN where the twelve weeks hold a gap, or start before
        the series does.
    """
    sst = np.asarray(sst_c, dtype=float)
    if sst.ndim != 1:
        raise InputError("sst_c", "it is not one series.", "Give one temperature a day or month.")
    for name, values in (("sst_c", sst), ("mmm_c", np.array([mmm_c]))):
        if (wrong := values[outside_sea(values)]).size:
            remedy = "Convert kelvin and Fahrenheit, and write NaN where a value is missing."
            raise InputError(name, f"{wrong[0]:g} is not a sea temperature in °C.", remedy)
    return accumulated(_counted_heat(sst - mmm_c, hotspot_threshold), monthly)


def _counted_heat(hotspot_c: Array, threshold_c: float) -> Array:
    """The HotSpot where it reaches the threshold, 0 where it does not, and NaN where unknown."""
    # Unrounded, 29.59 − 28.59 can fall on either side of 1.
    rounded = np.round(hotspot_c, 4)
    return np.where(rounded < threshold_c, 0.0, rounded)


def accumulated(heat_c: Array, monthly: bool) -> Array:
    """The sum of `heat_c` over the 84 days or 3 months up to each step, in °C-weeks."""
    window = _MONTHS_SUMMED if monthly else _DAYS_SUMMED
    padded = np.concatenate([np.full(window, np.nan), heat_c])
    sums = np.lib.stride_tricks.sliding_window_view(padded, window)[1:].sum(axis=1)
    # So that a sum of exactly 4 weeks is not 3.9999999999999996.
    dhw: Array = np.round(sums * _WEEKS_A_MONTH if monthly else sums / 7, 9)
    return dhw


# Each year's largest DHW, for an ensemble of models


@dataclass(frozen=True)
class YearlyHeat:
    """A site's yearly DHW, and what it rests on. A table that does not apply is empty."""

    dhw: pd.DataFrame = field(default_factory=lambda: dhw_table([]))
    """scenario, model, member, year, dhw_max. Historical and observed years are included."""
    baselines: pd.DataFrame = field(default_factory=pd.DataFrame)
    temperatures: pd.DataFrame = field(default_factory=pd.DataFrame)
    corrections: pd.DataFrame = field(default_factory=pd.DataFrame)
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[Note, ...] = ()


def yearly_heat(
    temperatures: pd.DataFrame,
    settings: HeatSettings,
    observed: "Observations | None" = None,
    *,
    corrects_bias: bool = False,
) -> YearlyHeat:
    """Each run's largest DHW in each year, from temperatures with the columns `series.TIDY`.

    Each model is first shifted to the observations, if `corrects_bias`, and gets one MMM.
    DHW is computed for each run, since averaged temperatures would lose their heatwaves.
    """
    models, notes = build_ensemble(temperatures)
    parts = [_of_model(runs, settings, observed, corrects_bias) for runs in models.values()]
    return combined([YearlyHeat(notes=(*baseline_year_notes(settings), *notes)), *parts])


def _of_model(
    raw: list[Series], settings: HeatSettings, observed: "Observations | None", corrects_bias: bool
) -> YearlyHeat:
    runs, corrections, notes = raw, pd.DataFrame(), list[Note]()
    if observed and corrects_bias:
        runs, corrections, notes = correct_bias(raw, observed.series)
    baseline, about_baseline = _baseline(runs, settings, observed, corrects_bias)
    dhw, about_years = maxima_of_model(runs, baseline, settings)
    return YearlyHeat(
        dhw=dhw,
        baselines=baseline_row(runs[0].model, baseline),
        temperatures=yearly_means(raw, runs),
        corrections=corrections,
        notes=(*notes, *about_baseline, *about_years),
    )


def _baseline(
    runs: list[Series], settings: HeatSettings, observed: "Observations | None", corrected: bool
) -> tuple[Baseline, list[Note]]:
    """The observations' baseline where it suits the model, and otherwise the model's own."""
    if observed and (measured := observed.baseline):
        if corrected:
            return replace(measured, source="given" if measured.source == "given" else OBSERVED), []
        # A station's or a logger's own MMM says nothing of an uncorrected model's summers.
        if measured.source == "own":
            baseline, notes = given_baseline(runs, measured.mmm_c, OBSERVED)
            return baseline, uncorrected_notes(runs, observed.series) or notes
    return find_baseline(runs, settings)


def maxima_of_model(
    runs: Sequence[Series], baseline: Baseline, settings: HeatSettings
) -> tuple[pd.DataFrame, list[Note]]:
    """The table of yearly DHW for one model's runs, with notes on the years that are left out."""
    tables = [_yearly_maxima(run, baseline, settings) for run in runs]
    future_years = {
        year
        for run, table in zip(runs, tables, strict=True)
        if not is_historical(run.scenario)
        for year in table.index
    }
    parts, notes = [], []
    for run, table in zip(runs, tables, strict=True):
        kept, left_out = table[table["complete"]], set(table.index[~table["complete"]])
        if is_historical(run.scenario):
            # The scenarios finish the summer in which the historical run ends.
            left_out -= future_years
        elif kept.empty and not is_past(run.scenario):
            raise InputError(
                run.name,
                "no year has temperatures for the whole of its warm season.",
                "Give a longer series, or fill its gaps.",
            )
        names = {"scenario": run.scenario, "model": run.model, "member": run.member}
        parts.append(kept.assign(year=kept.index, **names))
        if left_out:
            # A series seldom starts and ends with its summers, and that is no fault of it. An
            # ensemble's runs mostly end alike, so they share one note.
            at_the_ends = left_out <= {table.index[0], table.index[-1]}
            at_the_ends &= run.scenario != OBSERVED or not kept.empty
            name = run.name
            if at_the_ends and run.scenario != OBSERVED:
                name = f"a run's ends under {run.scenario}"
            message = (
                f"Left out of {name}, for lack of temperatures at a time of year that can be "
                f"hot: {year_spans(left_out)}."
            )
            notes.append(Note("incomplete_years", message, "info" if at_the_ends else "warning"))
        if kept["understated"].any():
            message = (
                f"In {run.name}, the DHW of {year_spans(kept.index[kept['understated']])} may be "
                "too low: it sums over the weeks before the year began, and some are missing."
            )
            notes.append(Note("dhw_lower_bound", message))
    return dhw_table(parts), notes


def combined(parts: Sequence[YearlyHeat]) -> YearlyHeat:
    """The tables and notes of all the parts together."""

    def joined(name: str) -> pd.DataFrame:
        filled = [getattr(part, name) for part in parts if len(getattr(part, name))]
        return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()

    dhw = dhw_table([part.dhw for part in parts])
    if dhw.duplicated(["scenario", "model", "member", "year"]).any():
        cause = f"'{OBSERVED}' is the name of the observations, and also of another series."
        raise InputError("climate", cause, "Rename or remove that series.")
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    frames = {name: joined(name) for name in ("baselines", "temperatures", "corrections", "cells")}
    return YearlyHeat(dhw=dhw, notes=notes, **frames)


def baseline_row(model: str, baseline: Baseline) -> pd.DataFrame:
    """A model's row of the table `heat_baselines`."""
    row = {
        "model": model,
        "mmm_c": baseline.mmm_c,
        "coldest_month": baseline.coldest_month,
        "warmest_month": baseline.warmest_month,
        "source": baseline.source,
    }
    return pd.DataFrame([row])


def yearly_means(raw: Sequence[Series], corrected: Sequence[Series]) -> pd.DataFrame:
    """Each year's mean temperature in °C, before and after correction, averaged over members."""
    parts = []
    for before, after in zip(raw, corrected, strict=True):
        years = pd.DataFrame(
            {
                name: run.monthly_means().mean(axis=1, skipna=False)
                for name, run in (("sst_c", before), ("corrected_c", after))
            }
        )
        own = years.index.isin(before.months[~before.inherited] // 12)
        years = years[own].dropna().rename_axis("year")
        parts.append(years.reset_index().assign(scenario=before.scenario, model=before.model))
    return pd.concat(parts).groupby(["scenario", "model", "year"], as_index=False).mean()


# Each year's largest DHW along one series, and which years have the data to give it


def _yearly_maxima(series: Series, baseline: Baseline, settings: HeatSettings) -> pd.DataFrame:
    """A row for each year that the scenario's own data reach, indexed by year.

    `complete` is false where a gap lies in the year's warm season, or lies elsewhere in the year
    and might hide its peak. `understated` is true where only a gap before the year might.
    """
    years = _year_of_each_step(series.months, baseline, settings)
    warm = _in_warm_season(series.months, years, baseline)
    gap = np.isnan(series.sst_c)
    own = ~gap & ~series.inherited
    least, most = heat_bounds(series, baseline, settings)
    steps = pd.DataFrame(
        {
            "least": accumulated(least, series.monthly),
            "most": accumulated(most, series.monthly),
            "warm_gap": warm & gap,
            "gap": gap,
            "warm_inherited": warm & series.inherited,
            "warm_own": warm & own,
        }
    )
    by_year = steps.groupby(years).max().loc[years[own].min() : years[own].max()]
    # A summer that ended before the scenario began belongs to the historical run.
    by_year = by_year[by_year["warm_own"] | ~by_year["warm_inherited"]]

    doubtful = by_year["most"] > by_year["least"]
    complete = ~by_year["warm_gap"]
    for year in by_year.index[doubtful & complete & by_year["gap"]]:
        inside = years == year
        with_own_gaps_hot = accumulated(np.where(inside, most, least), series.monthly)
        complete[year] = with_own_gaps_hot[inside].max() == by_year.loc[year, "least"]
    return pd.DataFrame(
        {"dhw_max": by_year["least"], "complete": complete, "understated": doubtful & complete}
    )


def heat_bounds(series: Series, baseline: Baseline, settings: HeatSettings) -> tuple[Array, Array]:
    """The least and the most heat that each step could count, in °C.

    They differ only in a gap, which at the most was as hot as that month in any nearby year.
    """
    heat = _counted_heat(series.sst_c - baseline.mmm_c, settings.hotspot_threshold)
    gap = np.isnan(heat)
    return np.where(gap, 0.0, heat), np.where(gap, _hottest_nearby(heat, series.months), heat)


def warm_steps(series: Series, baseline: Baseline) -> Mask:
    """Which days or months of the series are in the warm season."""
    heat_years = _year_of_each_step(series.months, baseline, HeatSettings(year="heat"))
    return _in_warm_season(series.months, heat_years, baseline)


def _year_of_each_step(months: Integers, baseline: Baseline, settings: HeatSettings) -> Integers:
    """A heat year starts in the coldest month, and is named for the year of its warmest."""
    if settings.year == "calendar":
        return months // 12
    started = (months - (baseline.coldest_month - 1)) // 12
    return started + (baseline.warmest_month < baseline.coldest_month)


def _in_warm_season(months: Integers, years: Integers, baseline: Baseline) -> Mask:
    """The months about the year's warmest, and any that are nearly as warm, as by the equator."""
    from_warmest = np.abs(months - (12 * years + baseline.warmest_month - 1))
    nearly_warmest = (
        np.array(baseline.climatology_c) > max(baseline.climatology_c) - _NEARLY_WARMEST_C
    )
    warm: Mask = (from_warmest <= _MONTHS_BESIDE_WARMEST) | nearly_warmest[months % 12]
    return warm


def _hottest_nearby(heat: Array, months: Integers) -> Array:
    """For each step, the most heat seen in its calendar month in nearby years, or else ever.

    A month that was never seen gets the most of the months on either side of its gap.
    """
    by_month = pd.DataFrame(pd.Series(heat).groupby(months).max().to_numpy().reshape(-1, 12))
    nearby = by_month.rolling(2 * _NEARBY_YEARS + 1, center=True, min_periods=1).max()
    filled = nearby.fillna(beside_gaps(by_month.max()))
    hottest: Array = filled.to_numpy().ravel()[months - months[0]]
    return hottest


# DHW that was computed elsewhere


def given_yearly_maxima(dhw: Series, seasons: Baseline, settings: HeatSettings) -> pd.DataFrame:
    """`dhw_max` and `complete` for each year of a running DHW that was computed elsewhere."""
    years = _year_of_each_step(dhw.months, seasons, settings)
    lacks = np.isnan(dhw.sst_c) & _in_warm_season(dhw.months, years, seasons)
    by_year = pd.DataFrame({"dhw_max": dhw.sst_c, "lacks": lacks}).groupby(years).max()
    known = by_year["dhw_max"].dropna().index
    return by_year.assign(complete=~by_year["lacks"]).loc[known[0] : known[-1]]


def given_maxima(dhw: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """The table of yearly DHW, from a user's. A year without a value is left out, and noted."""
    dhw = _checked(dhw)
    notes = []
    for run, rows in dhw.groupby(RUN):
        name, years = series_name(*run), rows["year"]
        if years.duplicated().any():
            repeated = year_spans(years[years.duplicated()])
            raise InputError(name, f"there are several rows for {repeated}.", "Keep one a year.")
        known = years[rows["dhw_max"].notna()]
        if known.empty:
            raise InputError(name, "every dhw_max is missing.", "Fill them in, or remove the rows.")
        if absent := set(range(years.min(), years.max() + 1)) - set(known):
            message = f"In {name} there is no DHW for {year_spans(absent)}."
            notes.append(Note("years_without_dhw", message))
    return dhw_table([dhw.dropna(subset="dhw_max")]), notes


def _checked(dhw: pd.DataFrame) -> pd.DataFrame:
    """A notebook's frame may not have passed through the reader."""
    defaults = {"model": UNNAMED_MODEL, "member": ""}
    dhw = dhw.assign(**{name: value for name, value in defaults.items() if name not in dhw})
    if absent := [column for column in _TYPES if column not in dhw]:
        raise InputError("dhw", f"there is no column {listed(absent)}.", "Add or rename it.")
    if dhw[[*RUN, "year"]].isna().to_numpy().any():
        raise InputError("dhw", "a row has no scenario, model or year.", "Fill it in.")
    if (dhw["year"].astype(float) % 1 != 0).any():
        raise InputError("dhw", "a year is not a whole year.", "Give one row for each year.")
    dhw = dhw[list(_TYPES)].astype(_TYPES)
    if not (negative := dhw["dhw_max"][dhw["dhw_max"] < 0]).empty:
        cause = f"a dhw_max is {negative.iloc[0]:g}, which is below 0."
        raise InputError("dhw", cause, "Write NaN where a value is missing.")
    return dhw


# The table of yearly DHW


def dhw_table(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """scenario, model, member, year, dhw_max, and sorted by those."""
    filled = [part for part in parts if len(part)] or [pd.DataFrame(columns=list(_TYPES))]
    table = pd.concat(filled)[list(_TYPES)].astype(_TYPES)
    return table.sort_values(list(_TYPES), ignore_index=True)


def by_model(dhw: pd.DataFrame) -> pd.DataFrame:
    """A row for each scenario, model and year, with the mean of its `members`."""
    years = dhw.groupby(["scenario", "model", "year"])["dhw_max"]
    return years.agg(dhw_max="mean", members="size").reset_index()
