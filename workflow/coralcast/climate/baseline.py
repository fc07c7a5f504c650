"""A model's usual year: its maximum monthly mean (MMM), and when its seasons fall."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.climate.scenarios import HISTORICAL, OBSERVED, is_historical, model_name, year_spans
from coralcast.climate.series import Series
from coralcast.errors import InputError, listed
from coralcast.notes import Note
from coralcast.study.climate import HeatSettings

_RECIPE_YEARS = {"noaa": (1985, 2012), "hottest_month_mean": (1985, 1995)}
# The mean of 1985 to 1990 and 1993, the years of NOAA Coral Reef Watch's first climatology.
_NOAA_CENTRE_YEAR = 1988.2857
_LEAST_SHARE_OF_YEARS = 0.8
_FEW_BASELINE_YEARS = 10
_FAR_FROM_MMM_C = 1.5


@dataclass(frozen=True)
class Baseline:
    mmm_c: float
    climatology_c: tuple[float, ...]
    """The mean temperature of each month, January first."""
    source: str
    """Of the MMM: own, given, observed or station."""

    @property
    def coldest_month(self) -> int:
        return int(np.argmin(self.climatology_c)) + 1

    @property
    def warmest_month(self) -> int:
        return int(np.argmax(self.climatology_c)) + 1


def find_baseline(runs: Sequence[Series], settings: HeatSettings) -> tuple[Baseline, list[Note]]:
    """One baseline for all the runs of a model, each already joined to its historical run."""
    if not isinstance(settings.mmm, str):
        return given_baseline(runs, settings.mmm)
    place = model_name(runs[0].model)
    means = {(run.scenario, run.member): run.monthly_means() for run in runs}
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
    lending = dict.fromkeys(scenario for scenario, _ in covering)
    borrowing = dict.fromkeys(
        name for name, _ in means if name not in lending and not is_historical(name)
    )
    if borrowing and not any(map(is_historical, lending)):
        message = (
            f"The MMM of {place} comes from {listed(lending)}, and is used also for "
            f"{listed(borrowing)}, where the baseline years are missing. That is right only if "
            "all come from one model, or were corrected to the same observations."
        )
        notes.append(Note("baseline_borrowed", message))
    return baseline, notes


def given_baseline(
    runs: Sequence[Series], mmm_c: float, source: str = "given"
) -> tuple[Baseline, list[Note]]:
    """An MMM from elsewhere, with the runs' own seasons."""
    place = model_name(runs[0].model)
    means = pd.concat(run.monthly_means() for run in runs)
    _require_every_month(means, place)
    baseline = Baseline(mmm_c, tuple(means.mean()), source)
    return baseline, _distance_notes(baseline, means, place)


def baseline_year_notes(settings: HeatSettings) -> list[Note]:
    """What follows from baseline years other than the recipe's own."""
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


def _covers(means: pd.DataFrame) -> bool:
    known = means.notna()
    return bool(known.any(axis=1).all() and known.mean().min() >= _LEAST_SHARE_OF_YEARS) and (
        len(_whole_summers(means)) >= _LEAST_SHARE_OF_YEARS * len(means)
    )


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
            "set climate.date_order; and if the year comes first, give it four digits.",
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


def _distance_notes(baseline: Baseline, means: pd.DataFrame, place: str) -> list[Note]:
    """A given MMM is far from the series' first summers if it is another site's, or by bias."""
    years = means.dropna(how="all").index
    own_c = means[means.index < years.min() + _FEW_BASELINE_YEARS].mean().max()
    if abs(own_c - baseline.mmm_c) <= _FAR_FROM_MMM_C:
        return []
    message = (
        f"The {baseline.source} MMM is {baseline.mmm_c:.4g} °C, but the warmest month of {place} "
        f"averages {own_c:.1f} °C in the first years. If that is not warming, but a bias or "
        "another place's MMM, the degree heating weeks are wrong."
    )
    return [Note("mmm_far_from_series", message)]
