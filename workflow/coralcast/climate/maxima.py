"""The table of each run's yearly maximum DHW."""

from collections.abc import Sequence

import pandas as pd

from coralcast.climate.baseline import Baseline
from coralcast.climate.scenarios import (
    OBSERVED,
    UNNAMED_MODEL,
    is_historical,
    is_past,
    series_name,
    year_spans,
)
from coralcast.climate.series import RUN, Series
from coralcast.climate.years import yearly_maxima
from coralcast.errors import InputError, listed
from coralcast.notes import Note
from coralcast.study.climate import HeatSettings

_TYPES = {**dict.fromkeys(RUN, "str"), "year": "int64", "dhw_max": "float64"}


def dhw_table(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """scenario, model, member, year, dhw_max, and sorted by those."""
    filled = [part for part in parts if len(part)] or [pd.DataFrame(columns=list(_TYPES))]
    table = pd.concat(filled)[list(_TYPES)].astype(_TYPES)
    return table.sort_values(list(_TYPES), ignore_index=True)


def maxima_of_model(
    runs: Sequence[Series], baseline: Baseline, settings: HeatSettings
) -> tuple[pd.DataFrame, list[Note]]:
    tables = [yearly_maxima(run, baseline, settings) for run in runs]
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


def given_maxima(dhw: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """From maxima computed elsewhere. A year without a value is left out, and reported."""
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


def by_model(dhw: pd.DataFrame) -> pd.DataFrame:
    """A row for each scenario, model and year, with the mean of its `members`."""
    years = dhw.groupby(["scenario", "model", "year"])["dhw_max"]
    return years.agg(dhw_max="mean", members="size").reset_index()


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
