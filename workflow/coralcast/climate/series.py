"""One run's temperatures, or the observed ones, on an even axis of days or months."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.climate.scenarios import HISTORICAL, series_name, year_spans
from coralcast.errors import InputError, listed
from coralcast.notes import Note

RUN = ["scenario", "model", "member"]
TIDY = [*RUN, "calendar", "year", "month", "day", "sst"]
"""Temperatures in °C. An unknown member or calendar is empty, and the day of a month's mean 0."""

_LEAST_SHARE_OF_MONTH = 0.8
_MOST_MONTHS_AT_A_JOIN = 1


@dataclass(frozen=True)
class Series:
    """Every step of whole calendar years, with NaN wherever there is no temperature."""

    scenario: str
    model: str
    member: str
    monthly: bool
    months: Integers
    """Each step's month, as 12 × year + (0 to 11)."""
    days: Integers
    sst_c: Array
    inherited: Mask
    """The steps whose temperature comes from the historical run that leads to this scenario."""

    @property
    def name(self) -> str:
        return series_name(self.scenario, self.model, self.member)

    def monthly_means(self) -> pd.DataFrame:
        """A row a year, and columns 1 to 12. NaN for a month that lacks too many of its days."""
        by_month = pd.Series(self.sst_c).groupby(self.months)
        means = by_month.mean().where(by_month.count() / by_month.size() >= _LEAST_SHARE_OF_MONTH)
        years = np.unique(self.months // 12)
        return pd.DataFrame(means.to_numpy().reshape(-1, 12), index=years, columns=range(1, 13))


def build_series(rows: pd.DataFrame, past: pd.DataFrame | None) -> tuple[Series, list[Note]]:
    """From the tidy rows of one run, and of the historical run that leads to it."""
    scenario, model, member = rows[RUN].iloc[0]
    name = series_name(scenario, model, member)
    monthly = _is_monthly(rows, name)
    own = _by_step(rows, monthly, name)
    notes = []
    if repeats := len(rows) - len(own):
        message = f"In {name}, {repeats} rows repeat a date and its temperature, and count once."
        notes.append(Note("repeated_dates", message, "info"))
    if own.isna().all():
        raise InputError(name, "every temperature is missing.", "Check that the site is at sea.")

    start = own.dropna().index.min()
    joined = own
    if past is not None:
        past_name = series_name(HISTORICAL, model, past["member"].iloc[0])
        if _is_monthly(past, past_name) != monthly:
            raise InputError(
                name,
                f"one of this series and its {HISTORICAL} run is daily, and the other monthly.",
                "Give both by day, or both by month.",
            )
        earlier = _by_step(past, monthly, past_name)
        notes += [*_overlap_notes(own, earlier, name), *_join_notes(own, earlier, name)]
        joined = pd.concat([earlier[earlier.index < start], own[own.index >= start]])

    given = joined.index.to_numpy()
    calendar = "" if monthly else _calendar(rows, past, name)
    if not (monthly or calendar) and _has_no_leap_days(given):
        calendar = "noleap"
        message = f"In {name} no year has 29 February, so it is read on a 365-day calendar."
        notes.append(Note("calendar_without_leap_days", message, "info"))
    steps = _axis(given, monthly, calendar)
    sst_c = np.asarray(joined.reindex(steps), dtype=np.float64)
    inherited = (steps < start) & ~np.isnan(sst_c)
    series = Series(scenario, model, member, monthly, steps // 100, steps % 100, sst_c, inherited)
    return series, notes


def _calendar(rows: pd.DataFrame, past: pd.DataFrame | None, name: str) -> str:
    """Empty where no file names one."""
    parts = [rows] if past is None else [past, rows]
    named = {calendar for part in parts for calendar in part["calendar"].unique()}
    # A table's dates are those of the usual calendar.
    if len(distinct := {calendar or "standard" for calendar in named}) > 1:
        cause = f"its days are on different calendars: {listed(sorted(distinct))}."
        raise InputError(name, cause, "Give monthly means, or files with one calendar.")
    return str(max(named))


def _is_monthly(rows: pd.DataFrame, name: str) -> bool:
    """Judged by the spacing, since monthly means are often dated to some day of their month."""
    steps = np.unique(_steps(rows, monthly=False))
    months = steps // 100
    if len(steps) == 1:
        raise InputError(name, "there is only one date.", "Give the whole series, under one name.")
    if np.all(np.diff(months) > 0) and np.mean(np.diff(months) == 1) >= 0.5:
        return True
    dated = steps % 100 > 0
    if dated.any() and not dated.all():
        raise InputError(
            name,
            "some dates name a day, and others only a month.",
            "Give the whole series by day, or the whole of it by month.",
        )
    days = np.diff(_first_days(months) + steps % 100)
    if np.mean(days <= 1) >= 0.5:
        return False
    twice = months[1:][np.diff(months) == 0]
    if twice.size and 28 <= np.median(days) <= 31:
        raise InputError(
            name,
            f"the series is monthly, but has two dates in {twice[0] // 12}-{twice[0] % 12 + 1:02}.",
            "Keep one row for each month.",
        )
    raise InputError(
        name,
        f"the temperatures are typically {np.median(days):.0f} days apart.",
        "Give a temperature for every day, or a mean for every month.",
    )


def _steps(rows: pd.DataFrame, monthly: bool) -> Integers:
    """Keys that sort as the dates do, in any calendar: 100 × month + day."""
    months = 12 * rows["year"].to_numpy(dtype=np.int64) + rows["month"].to_numpy(dtype=np.int64) - 1
    steps: Integers = 100 * months + (0 if monthly else rows["day"].to_numpy(dtype=np.int64))
    return steps


def _by_step(rows: pd.DataFrame, monthly: bool, name: str) -> "pd.Series[float]":
    by_step = pd.Series(rows["sst"].to_numpy(dtype=float)).groupby(_steps(rows, monthly))
    lowest = by_step.min()
    if (by_step.max() > lowest).any():
        raise InputError(name, "a date has more than one temperature.", "Keep one for each date.")
    return lowest


def _overlap_notes(own: "pd.Series[float]", earlier: "pd.Series[float]", name: str) -> list[Note]:
    overlap = earlier[earlier.index >= own.dropna().index.min()].dropna()
    differing = overlap.index[overlap != own.reindex(overlap.index)]
    if differing.empty:
        return []
    message = (
        f"In {year_spans(differing // 1200)}, {name} overlaps the {HISTORICAL} run and differs "
        "from it. The scenario's own temperatures are used from its first date."
    )
    return [Note("historical_overlaps_scenario", message)]


def _join_notes(own: "pd.Series[float]", earlier: "pd.Series[float]", name: str) -> list[Note]:
    missing = np.arange(earlier.dropna().index.max() // 100 + 1, own.dropna().index.min() // 100)
    if len(missing) <= _MOST_MONTHS_AT_A_JOIN:
        return []
    message = (
        f"Between the {HISTORICAL} run and {name}, {len(missing)} months are missing, in "
        f"{year_spans(missing // 12)}. A file may be missing."
    )
    return [Note("gap_after_historical", message)]


def _axis(given: Integers, monthly: bool, calendar: str) -> Integers:
    """With spare years at each end, for the heat years and windows that reach beyond the data."""
    months = np.arange(12 * (given.min() // 1200 - 2), 12 * (given.max() // 1200 + 2))
    if monthly:
        return 100 * months
    lengths = _month_lengths(months, calendar)
    days = np.arange(1, 32)
    steps: Integers = (100 * months[:, None] + days)[days <= lengths[:, None]]
    return steps


def _month_lengths(months: Integers, calendar: str) -> Integers:
    if calendar == "360_day":
        return np.full(len(months), 30)
    usual = _first_days(months + 1) - _first_days(months)
    february = {"noleap": 28, "all_leap": 29, "julian": 28 + (months // 12 % 4 == 0)}
    return np.where(months % 12 == 1, february.get(calendar, usual), usual)


def _has_no_leap_days(given: Integers) -> bool:
    """Whether 28 February leads straight to 1 March in every leap year, and in two at least."""
    februaries = np.unique(given // 1200) * 12 + 1
    leap = februaries[(_first_days(februaries + 1) - _first_days(februaries)) == 29]
    crossed = np.isin(100 * leap + 28, given) & np.isin(100 * (leap + 1) + 1, given)
    return bool(crossed.sum() >= 2 and not np.isin(100 * leap + 29, given).any())


def _first_days(months: Integers) -> Integers:
    """Counted in days, on the Gregorian calendar."""
    return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
