"""Yearly maximum DHW for every model and scenario."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from coralcast.climate.baseline import Baseline, baseline_year_notes, find_baseline
from coralcast.climate.dhw import require_celsius
from coralcast.climate.scenarios import (
    HISTORICAL,
    UNNAMED_MODEL,
    is_historical,
    series_name,
    year_spans,
)
from coralcast.climate.series import Series, build_series
from coralcast.climate.years import yearly_maxima
from coralcast.errors import InputError, listed
from coralcast.notes import Note
from coralcast.study.climate import HeatSettings

_TIDY_TEMPERATURES = ("scenario", "model", "year", "month", "day", "sst")
_DHW_TYPES = {"scenario": "str", "model": "str", "year": "int64", "dhw_max": "float64"}
_BASELINE_TYPES = {
    "model": "str",
    "mmm_c": "float64",
    "coldest_month": "int64",
    "warmest_month": "int64",
}


@dataclass(frozen=True)
class YearlyHeat:
    dhw: pd.DataFrame
    """scenario, model, year, dhw_max, in that order. A historical run's years are included."""
    baselines: pd.DataFrame
    """model, mmm_c, coldest_month, warmest_month. Empty where the DHW was given."""
    notes: tuple[Note, ...]


def yearly_heat(temperatures: pd.DataFrame, settings: HeatSettings | None = None) -> YearlyHeat:
    """From the tidy frame that `reading.tidy_temperatures` gives."""
    if absent := [column for column in _TIDY_TEMPERATURES if column not in temperatures]:
        cause = f"there is no column {listed(absent)}."
        raise InputError("temperatures", cause, "Pass the table through tidy_temperatures first.")
    require_celsius(temperatures["sst"].to_numpy(dtype=float), "temperatures")
    settings = settings or HeatSettings()
    notes = baseline_year_notes(settings)
    models = {}
    for model, rows in temperatures.groupby("model"):
        models[str(model)], said = _runs_of_one_model(rows)
        notes += said
    notes += _ensemble_notes([run for runs in models.values() for run in runs])

    maxima, baselines = [], []
    for model, runs in models.items():
        baseline, said = find_baseline(runs, settings)
        notes += said
        baselines.append((model, baseline.mmm_c, baseline.coldest_month, baseline.warmest_month))
        rows_of_model, said = _maxima_of_one_model(runs, baseline, settings)
        maxima += rows_of_model
        notes += said
    return YearlyHeat(_typed(maxima, _DHW_TYPES), _typed(baselines, _BASELINE_TYPES), tuple(notes))


def given_heat(dhw: pd.DataFrame) -> YearlyHeat:
    """From yearly maxima computed elsewhere. A year without a value is left out, and reported."""
    dhw = _checked(dhw)
    notes = []
    for (scenario, model), rows in dhw.groupby(["scenario", "model"]):
        name, years = series_name(scenario, model), rows["year"]
        if years.duplicated().any():
            repeated = year_spans(years[years.duplicated()])
            raise InputError(name, f"there are several rows for {repeated}.", "Keep one a year.")
        known = years[rows["dhw_max"].notna()]
        if known.empty:
            raise InputError(name, "every dhw_max is missing.", "Fill them in, or remove the rows.")
        if absent := set(range(years.min(), years.max() + 1)) - set(known):
            message = f"In {name} there is no DHW for {year_spans(absent)}."
            notes.append(Note("years_without_dhw", message))
    kept = list(dhw.dropna(subset="dhw_max").itertuples(index=False))
    return YearlyHeat(_typed(kept, _DHW_TYPES), _typed([], _BASELINE_TYPES), tuple(notes))


def no_heat() -> YearlyHeat:
    """Empty tables, for a study that gives its probabilities."""
    return YearlyHeat(_typed([], _DHW_TYPES), _typed([], _BASELINE_TYPES), ())


def _checked(dhw: pd.DataFrame) -> pd.DataFrame:
    """A notebook's frame may not have passed through the reader."""
    dhw = dhw if "model" in dhw else dhw.assign(model=UNNAMED_MODEL)
    if absent := [column for column in _DHW_TYPES if column not in dhw]:
        raise InputError("dhw", f"there is no column {listed(absent)}.", "Add or rename it.")
    if dhw[["scenario", "model", "year"]].isna().to_numpy().any():
        raise InputError("dhw", "a row has no scenario, model or year.", "Fill it in.")
    if (dhw["year"].astype(float) % 1 != 0).any():
        raise InputError("dhw", "a year is not a whole year.", "Give one row for each year.")
    dhw = dhw[list(_DHW_TYPES)].astype(_DHW_TYPES)
    if not (negative := dhw["dhw_max"][dhw["dhw_max"] < 0]).empty:
        cause = f"a dhw_max is {negative.iloc[0]:g}, which is below 0."
        raise InputError("dhw", cause, "Write NaN where a value is missing.")
    return dhw


def _runs_of_one_model(rows: pd.DataFrame) -> tuple[list[Series], list[Note]]:
    by_scenario = {str(scenario): own for scenario, own in rows.groupby("scenario")}
    past = next((own for name, own in by_scenario.items() if is_historical(name)), None)
    built = [build_series(own, None if own is past else past) for own in by_scenario.values()]
    return [series for series, _ in built], [note for _, said in built for note in said]


def _maxima_of_one_model(
    runs: Sequence[Series], baseline: Baseline, settings: HeatSettings
) -> tuple[list[tuple[object, ...]], list[Note]]:
    tables = [yearly_maxima(run, baseline, settings) for run in runs]
    future_years = {
        year
        for run, table in zip(runs, tables, strict=True)
        if not is_historical(run.scenario)
        for year in table.index
    }
    rows: list[tuple[object, ...]] = []
    notes = []
    for run, table in zip(runs, tables, strict=True):
        kept, left_out = table[table["complete"]], set(table.index[~table["complete"]])
        if is_historical(run.scenario):
            # The scenarios finish the summer in which the historical run ends.
            left_out -= future_years
        elif kept.empty:
            raise InputError(
                run.name,
                "no year has temperatures for the whole of its warm season.",
                "Give a longer series, or fill its gaps.",
            )
        rows += [(run.scenario, run.model, year, dhw) for year, dhw in kept["dhw_max"].items()]
        if left_out:
            message = (
                f"Left out of {run.name}, for lack of temperatures at a time of year that can be "
                f"hot: {year_spans(left_out)}."
            )
            # A series seldom starts and ends with its summers, and that is no fault of it.
            at_the_ends = left_out <= {table.index[0], table.index[-1]}
            notes.append(Note("incomplete_years", message, "info" if at_the_ends else "warning"))
        if kept["understated"].any():
            message = (
                f"In {run.name}, the DHW of {year_spans(kept.index[kept['understated']])} may be "
                "too low: it sums over the weeks before the year began, and some are missing."
            )
            notes.append(Note("dhw_lower_bound", message))
    return rows, notes


def _ensemble_notes(runs: Sequence[Series]) -> list[Note]:
    notes = []
    if monthly := sorted({run.model for run in runs if run.monthly}):
        message = "Monthly means hide short heatwaves, so their DHW is often below that of days."
        if all(run.monthly for run in runs):
            notes.append(Note("monthly_temperatures", message, "info"))
        else:
            message += f" Daily series are pooled here with monthly ones of {listed(monthly)}."
            notes.append(Note("daily_and_monthly_pooled", message))
    with_future = {run.model for run in runs if not is_historical(run.scenario)}
    if with_future and (alone := sorted({run.model for run in runs} - with_future)):
        message = (
            f"Only a {HISTORICAL} run is given for {listed(alone)}, which so adds nothing to the "
            "probabilities. A run is joined to the scenarios with the same model name."
        )
        notes.append(Note("historical_without_future", message))
    return notes


def _typed(rows: Sequence[tuple[object, ...]], types: dict[str, str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=list(types)).astype(types)
    return frame.sort_values(list(types), ignore_index=True)
