"""Sea temperatures on an even axis of days or months, for each run of each climate model.

A run is one member of one model under one scenario. Observations are a run of their own.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError, listed
from coralcast.names import folded, natural_order
from coralcast.notes import Note
from coralcast.study.climate import HISTORICAL

Unit = Literal["°C", "K", "°F"]
_COLDEST_SEA_C = -2.5
_HOTTEST_SEA_C = 45.0
_SPELLINGS: dict[Unit, str] = {
    "°C": "c|celsius|centigrade",
    "K": "k|kelvins?",
    "°F": "f|fahrenheit",
}
COOLEST_TYPICAL_C = 5.0
OBSERVED = "observed"
UNNAMED_MODEL = "unnamed"
RUN = ["scenario", "model", "member"]
TIDY = [*RUN, "calendar", "year", "month", "day", "sst"]
"""Temperatures in °C. An unknown member or calendar is empty, and the day of a month's mean 0."""
_LEAST_SHARE_OF_MONTH = 0.8
_MOST_MONTHS_AT_A_JOIN = 1
_CONTROL_RUNS = re.compile(
    r"(?i)(esm-?)?(picontrol|1pctco2|abrupt-?\w+xco2|hist-(nat|ghg|aer|co2|sol|volc|\w*o3)"
    r"|historical(nat|ghg|misc)|control|[ao]mip).*"
)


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


# The runs of an ensemble, each joined to its historical run


def build_ensemble(temperatures: pd.DataFrame) -> tuple[dict[str, list[Series]], list[Note]]:
    """Each model's runs, from temperatures with the columns `TIDY`.

    A scenario's run starts with the historical run of its member.
    """
    for role in ("scenario", "model"):
        _refuse_two_spellings(role, temperatures[role].unique())
    models, notes = {}, []
    for model, rows in temperatures.groupby("model"):
        models[str(model)], said = _runs_of_model(rows, str(model))
        notes += said
    return models, notes + _ensemble_notes([run for runs in models.values() for run in runs])


def _runs_of_model(rows: pd.DataFrame, model: str) -> tuple[list[Series], list[Note]]:
    by_run = {(str(a), str(b)): own for (a, b), own in rows.groupby(["scenario", "member"])}
    _refuse_control_runs({scenario for scenario, _ in by_run}, model)
    pasts = {member: own for (name, member), own in by_run.items() if is_historical(name)}
    first = min(pasts, key=natural_order, default="")
    runs, notes = [], []
    for (scenario, member), own in by_run.items():
        past = None if is_historical(scenario) else pasts.get(member, pasts.get(first))
        run, said = build_series(own, past)
        runs.append(run)
        notes += said
    if pasts and (strays := [run for run in runs if run.member not in pasts]):
        names = listed(f"{run.scenario} {run.member}".strip() for run in strays)
        message = (
            f"In {model_name(model)}, {names} has no {HISTORICAL} run of its own member, and is "
            f"joined to {series_name(HISTORICAL, model, first)}. The summer at the join is "
            "then half of one weather and half of another."
        )
        notes.append(Note("joined_to_another_member", message))
    return runs, notes


def _refuse_two_spellings(role: str, names: Sequence[str]) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(folded(name), name)) != name:
            cause = f"the {role} '{name}' is also written '{other}'."
            raise InputError("climate.sst", cause, f"Spell it one way, with `set: {{{role}: …}}`.")


def _refuse_control_runs(scenarios: Collection[str], model: str) -> None:
    """Their years would pass for the real past, in the baseline and in the correction of bias."""
    others = sorted(name for name in scenarios if _CONTROL_RUNS.fullmatch(name))
    if others and len(others) < len(scenarios):
        raise InputError(
            model_name(model),
            f"{listed(others)} is a control or an idealised experiment, and would change the "
            "baseline of the real scenarios.",
            "Leave its files out, or give it a model's name of its own with `set: {model: …}`.",
        )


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


# One run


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
            f"the series is monthly, but has two dates in {month_text(twice[0])}.",
            "Keep one row for each month.",
        )
    raise InputError(
        name,
        f"the temperatures are typically {np.median(days):.0f} days apart.",
        "Give a temperature for every day, or a mean for every month.",
    )


def _calendar(rows: pd.DataFrame, past: pd.DataFrame | None, name: str) -> str:
    """Empty where no file names one."""
    parts = [rows] if past is None else [past, rows]
    named = {calendar for part in parts for calendar in part["calendar"].unique()}
    # A table's dates are those of the usual calendar.
    if len(distinct := {calendar or "standard" for calendar in named}) > 1:
        cause = f"its days are on different calendars: {listed(sorted(distinct))}."
        raise InputError(name, cause, "Give monthly means, or files with one calendar.")
    return str(max(named))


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


# Units. Labels can be wrong, so the values decide.


def outside_sea(celsius: Array) -> Mask:
    """Which values, in °C, no sea has."""
    return (celsius < _COLDEST_SEA_C) | (celsius > _HOTTEST_SEA_C)


def in_celsius(values: Array, unit: Unit) -> Array:
    """Rounded to 4 decimals, so that a value does not depend on the unit that it was stored in."""
    values = np.asarray(values, dtype=np.float64)
    return np.round({"°C": values, "K": values - 273.15, "°F": (values - 32) / 1.8}[unit], 4)


def unit_of_values(values: Array) -> Unit | None:
    """The unit in which most of the values that are there could be a sea's."""
    known = values[~np.isnan(values)]
    for unit in _SPELLINGS:
        if np.count_nonzero(~outside_sea(in_celsius(known, unit))) > len(known) / 2:
            return unit
    return None


def unit_of_label(label: str) -> Unit | None:
    """The unit that an attribute or a header names, as `degC` and `Temp, °F` do."""
    words = re.sub(r"deg(?:rees?)?|[\W_º]+", " ", label.casefold().replace("℃", " c")).split()
    named = {
        unit for unit, names in _SPELLINGS.items() for word in words if re.fullmatch(names, word)
    }
    return named.pop() if len(named) == 1 else None


# Scenarios, and how messages name series and years


def is_historical(scenario: str) -> bool:
    return scenario.casefold() == HISTORICAL


def is_past(scenario: str) -> bool:
    return scenario.casefold() in (HISTORICAL, OBSERVED)


def futures_only(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """The rows of every scenario but the historical and the observed one."""
    past = frame["scenario"].map(is_past).astype(bool)
    if past.all():
        raise InputError(
            "climate",
            "there is no future scenario.",
            f"Add rows for a scenario other than {HISTORICAL}.",
        )
    message = f"The scenario {HISTORICAL} is not a future, so it gets no probability of stress."
    notes = [Note("historical_not_projected", message, "info")]
    return frame[~past], notes if any(map(is_historical, frame["scenario"].unique())) else []


def series_name(scenario: object, model: object, member: object = "") -> str:
    if scenario == model == OBSERVED:
        return "the observed series"
    name = f"scenario {scenario}" + ("" if model == UNNAMED_MODEL else f", model {model}")
    return name + (f", member {member}" if member else "")


def model_name(model: str) -> str:
    named = {UNNAMED_MODEL: "the temperatures", OBSERVED: "the observations"}
    return named.get(model, f"model {model}")


def month_text(month: int) -> str:
    """Such as `2015-03`, from 12 × year + (0 to 11)."""
    return f"{month // 12}-{month % 12 + 1:02}"


def year_spans(years: Iterable[int]) -> str:
    """Such as `2001–2004, 2009`."""
    held = {int(year) for year in years}
    firsts = sorted(year for year in held if year - 1 not in held)
    lasts = sorted(year for year in held if year + 1 not in held)
    return listed(a if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))
