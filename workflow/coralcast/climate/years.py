"""Each year's largest DHW along one series, and which years have the data to give it."""

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.climate.baseline import Baseline
from coralcast.climate.dhw import accumulated, counted_heat
from coralcast.climate.series import Series
from coralcast.study.climate import HeatSettings

_MONTHS_BESIDE_WARMEST = 2
_NEARLY_WARMEST_C = 1.0
_NEARBY_YEARS = 5


def yearly_maxima(series: Series, baseline: Baseline, settings: HeatSettings) -> pd.DataFrame:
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
    """Each step's counted heat, were the gaps cool, and were they as hot as any nearby year."""
    heat = counted_heat(series.sst_c - baseline.mmm_c, settings.hotspot_threshold)
    gap = np.isnan(heat)
    return np.where(gap, 0.0, heat), np.where(gap, _hottest_nearby(heat, series.months), heat)


def warm_steps(series: Series, baseline: Baseline) -> Mask:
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
    """For each step, the most heat seen in its calendar month in nearby years, or else ever."""
    by_month = pd.DataFrame(pd.Series(heat).groupby(months).max().to_numpy().reshape(-1, 12))
    nearby = by_month.rolling(2 * _NEARBY_YEARS + 1, center=True, min_periods=1).max()
    filled = nearby.fillna(by_month.max()).fillna(np.nanmax(heat))
    hottest: Array = filled.to_numpy().ravel()[months - months[0]]
    return hottest
