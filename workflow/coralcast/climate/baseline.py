"""The maximum monthly mean (MMM) above which heat counts, and a model's bias.

The MMM is the usual temperature of the warmest month, to which a reef's corals are adapted.
"""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.climate.series import (
    OBSERVED,
    Series,
    is_historical,
    model_name,
    year_spans,
)
from coralcast.errors import InputError, listed
from coralcast.notes import Note
from coralcast.study.climate import HISTORICAL, HeatSettings

_RECIPE_YEARS = {"noaa": (1985, 2012), "hottest_month_mean": (1985, 1995)}
# The mean of 1985 to 1990 and 1993, the years of NOAA Coral Reef Watch's first climatology.
_NOAA_CENTRE_YEAR = 1988.2857
_LEAST_SHARE_OF_YEARS = 0.8
_FEW_BASELINE_YEARS = 10
_FAR_FROM_MMM_C = 1.5
_TYPICAL_SWING_C = 3.0
_FEWEST_SHARED_YEARS = 15
_LARGE_SHIFT_C = 3.0
_NOTABLE_BIAS_C = 0.5
_CLEAR_SEASONS_C = 2.0
_OPPOSITE_CORRELATION = -0.5


@dataclass(frozen=True)
class Baseline:
    """A sea's usual year: its MMM in °C, and when its seasons fall."""

    mmm_c: float
    climatology_c: tuple[float, ...]
    """The mean temperature of each month, January first."""
    source: str
    """Of the MMM: own, given, observed or station."""
    unseen: tuple[int, ...] = ()
    """The months that a short record lacks, whose place in the climatology is a bound."""

    @property
    def coldest_month(self) -> int:
        opposite = (self.warmest_month + 5) % 12 + 1
        return opposite if opposite in self.unseen else int(np.argmin(self.climatology_c)) + 1

    @property
    def warmest_month(self) -> int:
        return int(np.argmax(self.climatology_c)) + 1


def find_baseline(runs: Sequence[Series], settings: HeatSettings) -> tuple[Baseline, list[Note]]:
    """One baseline for all the runs of a model, each already joined to its historical run.

    The MMM, in °C, follows `settings.mmm`, and is the mean over the runs that have its years:

        noaa: fit a line on the year to each calendar month's means of 1985 to 2012, read the
            twelve lines at 1988.2857, and take the largest
        hottest_month_mean: the mean, over 1985 to 1995, of each year's hottest monthly mean
        a number: that number
    """
    if not isinstance(settings.mmm, str):
        return given_baseline(runs, settings.mmm)
    place = model_name(runs[0].model)
    means = {(run.scenario, run.member): run.monthly_means() for run in runs}
    if runs[0].model != OBSERVED:
        _require_every_month(pd.concat(means.values()), place)
    first, last = settings.baseline or _RECIPE_YEARS[settings.mmm]
    within = {run: table.reindex(range(first, last + 1)) for run, table in means.items()}
    covering = {run: table for run, table in within.items() if _covers(table)}
    # A future holds the historical years too, which would otherwise count once more.
    covering = {run: covering[run] for run in covering if not is_historical(run[0])} or covering
    if not covering:
        raise _lacks_baseline(runs[0].model, settings.mmm, list(within.values()))

    recipe = _noaa_mmm if settings.mmm == "noaa" else _hottest_month_mean
    mmm_c = float(np.mean([recipe(table) for table in covering.values()]))
    baseline = Baseline(mmm_c, tuple(pd.concat(covering.values()).mean()), "own")
    notes = []
    if lacking := max(int(table.isna().to_numpy().sum()) for table in covering.values()):
        message = f"The baseline of {place}, {first}–{last}, lacks {lacking} of its months."
        notes.append(Note("baseline_has_gaps", message))
    with_years = dict.fromkeys(scenario for scenario, _ in covering)
    without_years = dict.fromkeys(
        name for name, _ in means if name not in with_years and not is_historical(name)
    )
    if without_years and not any(map(is_historical, with_years)):
        message = (
            f"The MMM of {place} comes from {listed(with_years)}, and is used also for "
            f"{listed(without_years)}, where the baseline years are missing. That is right only if "
            "all come from one model, or were corrected to the same observations."
        )
        notes.append(Note("baseline_borrowed", message))
    return baseline, notes


def _noaa_mmm(means: pd.DataFrame) -> float:
    """The largest of the twelve months' trend lines, read at NOAA's centre year."""
    centre = _centre_year(means.index[0], means.index[-1])
    months = [means[month].dropna() for month in means]
    return max(
        float(np.polyfit(month.index.to_numpy() - centre, month, min(len(month) - 1, 1))[-1])
        for month in months
    )


def _centre_year(first: int, last: int) -> float:
    """A trend is never extrapolated to reach NOAA's year."""
    return _NOAA_CENTRE_YEAR if first <= _NOAA_CENTRE_YEAR <= last else (first + last) / 2


def _hottest_month_mean(means: pd.DataFrame) -> float:
    return float(_whole_summers(means).max(axis=1).mean())


def _covers(means: pd.DataFrame) -> bool:
    known = means.notna()
    return bool(known.any(axis=1).all() and known.mean().min() >= _LEAST_SHARE_OF_YEARS) and (
        len(_whole_summers(means)) >= _LEAST_SHARE_OF_YEARS * len(means)
    )


def _whole_summers(means: pd.DataFrame) -> pd.DataFrame:
    """The years that have every month which is the hottest of some year."""
    hottest = means.dropna(how="all").idxmax(axis=1).unique()
    return means.dropna(subset=list(hottest))


def _require_every_month(means: pd.DataFrame, place: str) -> None:
    absent = [calendar.month_name[month] for month in range(1, 13) if means[month].isna().all()]
    if absent:
        raise InputError(
            place,
            f"no year has temperatures throughout {listed(absent)}, so the seasons are unknown.",
            "Give at least one whole year. If day and month were read the wrong way round, "
            "set climate.date_order.",
        )


def _lacks_baseline(model: str, recipe: str, within: Sequence[pd.DataFrame]) -> InputError:
    fullest = max(within, key=lambda means: means.notna().to_numpy().sum())
    years = fullest.index
    remedy = f"Add those years as the scenario {HISTORICAL}, or set climate.mmm"
    if model == OBSERVED:
        remedy = "Add those years, or set climate.observed_mmm"
    return InputError(
        model_name(model),
        f"the maximum monthly mean (mmm: {recipe}) needs {year_spans(years)}, but all or part of "
        f"{year_spans(years[fullest.isna().any(axis=1)])} is missing.",
        f"{remedy} to a number in °C, "
        "or set climate.baseline to [first, last] years that the data cover.",
    )


def baseline_year_notes(settings: HeatSettings) -> list[Note]:
    """A warning where the study's baseline years are not the recipe's own."""
    if not isinstance(settings.mmm, str) or settings.baseline is None:
        return []
    (first, last), usual = settings.baseline, _RECIPE_YEARS[settings.mmm]
    if (first, last) == usual:
        return []
    message = f"The MMM comes from {first}–{last}, in place of {usual[0]}–{usual[1]}."
    if settings.mmm == "noaa":
        message += f" Each month's trend is read at {_centre_year(first, last):.1f}."
    message += " A warmer baseline gives fewer degree heating weeks than the usual scale assumes."
    if last - first + 1 < _FEW_BASELINE_YEARS:
        message += " With so few years, one warm or cool summer moves the MMM."
    return [Note("other_baseline", message)]


# An MMM that is given, and records too short for one


def given_baseline(
    runs: Sequence[Series], mmm_c: float, source: str = "given"
) -> tuple[Baseline, list[Note]]:
    """An MMM from elsewhere, with the runs' own seasons."""
    place = model_name(runs[0].model)
    means = pd.concat(run.monthly_means() for run in runs)
    if runs[0].model == OBSERVED and means.mean().isna().any():
        baseline = _of_part_of_a_year(runs[0], mmm_c, source)
    else:
        _require_every_month(means, place)
        baseline = Baseline(mmm_c, tuple(means.mean()), source)
    return baseline, _distance_notes(baseline, means, place)


def _of_part_of_a_year(series: Series, mmm_c: float, source: str) -> Baseline:
    """The seasons of a record that lacks some months of the year, such as one summer's.

    A month that it lacks is taken to be as warm as the warmer of the months on either side of the
    gap. If no month comes near the MMM, the summer is what is missing.
    """
    seen = _by_calendar_month(series)
    summer = seen.max() >= mmm_c - _FAR_FROM_MMM_C
    climatology = beside_gaps(seen) if summer else seen.fillna(mmm_c)
    unseen = tuple(int(month) + 1 for month in np.flatnonzero(seen.isna()))
    return Baseline(mmm_c, tuple(climatology), source, unseen)


def seasons_of_dhw(dhw: Series) -> Baseline:
    """Seasons with no MMM, for a running DHW, which peaks a month after the sea does.

    With no heat at all, any month may be the warm one.
    """
    by_month = _by_calendar_month(dhw)
    from_warmest = np.arange(12) - (np.nanargmax(by_month) - 1)
    swing = _TYPICAL_SWING_C * (by_month.max() > 0)
    return Baseline(np.nan, tuple(swing * np.cos(from_warmest * np.pi / 6)), "given")


def beside_gaps(by_month: "pd.Series[float]") -> "pd.Series[float]":
    """Twelve values, with each gap given the larger of those at its two ends, round the year."""
    years = pd.Series(np.tile(by_month, 3))
    larger: Array = np.fmax(years.ffill().to_numpy(), years.bfill().to_numpy())
    return pd.Series(larger[12:24], by_month.index, dtype=float)


def _by_calendar_month(series: Series) -> "pd.Series[float]":
    return pd.Series(series.sst_c).groupby(series.months % 12).mean()


def _distance_notes(baseline: Baseline, means: pd.DataFrame, place: str) -> list[Note]:
    """A given MMM is far from the series' first summers if it is another site's, or by bias."""
    years = means.dropna(how="all").index
    own_c = means[means.index < years.min() + _FEW_BASELINE_YEARS].mean().max()
    if not abs(own_c - baseline.mmm_c) > _FAR_FROM_MMM_C:
        return []
    message = (
        f"The {baseline.source} MMM is {baseline.mmm_c:.4g} °C, but the warmest month of {place} "
        f"averages {own_c:.1f} °C in the first years. If that is not warming, but a bias or "
        "another place's MMM, the degree heating weeks are wrong."
    )
    return [Note("mmm_far_from_series", message)]


# Bias: shifting a model, month by month, to the observations


def correct_bias(
    runs: Sequence[Series], observed: Series
) -> tuple[list[Series], pd.DataFrame, list[Note]]:
    """A model's runs, shifted to the observations, and the table of the shifts.

        corrected SST = SST + (observed mean − model's mean) of that calendar month, in °C

    The means are over the years that the two share. The same twelve shifts serve all the model's
    runs, so its warming is kept.
    """
    place = model_name(runs[0].model)
    model_c, observed_c = _shared_months(runs, observed)
    if model_c.count().min() < _FEWEST_SHARED_YEARS:
        raise _too_few_years(model_c, place)
    months = _climatologies(model_c, observed_c)
    _refuse_opposite_seasons(months, place)
    shift_c = months["shift_c"].to_numpy()
    notes = []
    if abs(shift_c.mean()) > _LARGE_SHIFT_C:
        message = (
            f"On average {place} is {_by_how_much(shift_c.mean())} than the observations. That is "
            "corrected, but is a lot: check that the site and the observations are of one place."
        )
        notes.append(Note("large_bias", message))
    corrected = [replace(run, sst_c=run.sst_c + shift_c[run.months % 12]) for run in runs]
    return corrected, months.assign(model=runs[0].model), notes


def uncorrected_notes(runs: Sequence[Series], observed: Series) -> list[Note]:
    """A warning where an uncorrected model's summer is far from the observed one."""
    months = _climatologies(*_shared_months(runs, observed)).dropna()
    if months.empty:
        return []
    shift_c = months["shift_c"].to_numpy()[months["observed_c"].argmax()]
    if abs(shift_c) <= _NOTABLE_BIAS_C:
        return []
    message = (
        f"In the warmest month that they share, {model_name(runs[0].model)} is "
        f"{_by_how_much(shift_c)} than the observations. With `bias: none` it is held against "
        "their MMM all the same, so its degree heating weeks may be far off."
    )
    return [Note("bias_not_corrected", message)]


def _shared_months(runs: Sequence[Series], observed: Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two's monthly means, a row a year, and NaN wherever either has none."""
    every = pd.concat([run.monthly_means() for run in runs], keys=[run.member for run in runs])
    # A member with more scenarios holds the same historical years more often.
    model_c = every.groupby(level=[0, 1]).mean().groupby(level=1).mean()
    model_c, observed_c = model_c.align(observed.monthly_means())
    return model_c.where(observed_c.notna()), observed_c.where(model_c.notna())


def _climatologies(model_c: pd.DataFrame, observed_c: pd.DataFrame) -> pd.DataFrame:
    columns = {"years": model_c.count(), "model_c": model_c.mean(), "observed_c": observed_c.mean()}
    months = pd.DataFrame(columns).rename_axis("month").reset_index()
    return months.assign(shift_c=months["observed_c"] - months["model_c"])


def _too_few_years(shared: pd.DataFrame, place: str) -> InputError:
    count = int(shared.count().sum())
    span = f" ({year_spans(shared.dropna(how='all').index)})" if count else ""
    return InputError(
        place,
        f"it shares {count} months{span} with the observations, and a correction of its bias "
        f"needs each calendar month in {_FEWEST_SHARED_YEARS} years. With fewer, one hot or cool "
        "spell would pass for bias.",
        f"Add the {HISTORICAL} run or longer observations, or set `bias: none` under `climate`.",
    )


def _refuse_opposite_seasons(months: pd.DataFrame, place: str) -> None:
    """A shift for each month would hide a site in the wrong hemisphere."""
    cycles = months[["model_c", "observed_c"]].to_numpy().T
    is_clear = np.ptp(cycles, axis=1).min() > _CLEAR_SEASONS_C
    if is_clear and np.corrcoef(cycles)[0, 1] < _OPPOSITE_CORRELATION:
        raise InputError(
            place,
            "its summer is the observations' winter.",
            "Check the sign of the site's latitude, which is negative in the south, and that "
            "latitude and longitude are not swapped.",
        )


def _by_how_much(shift_c: float) -> str:
    return f"{abs(shift_c):.1f} °C {'cooler' if shift_c > 0 else 'warmer'}"
