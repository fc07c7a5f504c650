"""Observed temperatures, with their gaps and their running DHW."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.climate.baseline import Baseline, baseline_year_notes, find_baseline, given_baseline
from coralcast.climate.dhw import accumulated
from coralcast.climate.maxima import dhw_table, maxima_of_model
from coralcast.climate.series import Series, build_series
from coralcast.climate.years import heat_bounds, warm_steps
from coralcast.errors import InputError
from coralcast.files.dates import Dates
from coralcast.notes import Note, Severity
from coralcast.study.climate import ClimateSettings, ObservationInputs

# Beyond this many weeks of one window, a gap could hide a heatwave that no other year shows.
_MOST_WARM_WEEKS_MISSING = 2
_SAME_MMM_C = 0.01


@dataclass(frozen=True)
class Observations:
    temperatures: pd.DataFrame
    """Tidy."""
    baseline: Baseline | None
    """With none, they have no DHW."""
    dhw: pd.DataFrame
    curve: pd.DataFrame
    """A row a step: `date`, and as a decimal year `time`; `sst_c`; `dhw`, NaN if the window holds a
    gap; the `least` and the `most` that it could be; whether the step `lacks_warm` season's data,
    and whether the window lacks so much of it that it is `blind`."""
    gaps: pd.DataFrame
    notes: tuple[Note, ...]

    @cached_property
    def series(self) -> Series:
        return build_series(self.temperatures, None)[0]


def observe(
    temperatures: pd.DataFrame,
    inputs: ObservationInputs,
    station_mmm_c: float | None = None,
    notes: tuple[Note, ...] = (),
) -> Observations:
    settings = inputs.climate
    series, about_series = build_series(temperatures, None)
    try:
        baseline, about_baseline = _baseline(series, settings, station_mmm_c)
    except InputError as error:
        if inputs.needs_dhw:
            raise
        message = f"The observations have no DHW or MMM of their own: {error.cause} {error.remedy}"
        gaps, about_gaps = _gaps(series, np.ones(len(series.sst_c), dtype=bool))
        said = (*notes, *about_series, Note("no_observed_dhw", message), *about_gaps)
        return Observations(temperatures, None, dhw_table([]), pd.DataFrame(), gaps, said)
    warm = warm_steps(series, baseline)
    dhw, about_years = maxima_of_model([series], baseline, settings)
    gaps, about_gaps = _gaps(series, warm)
    return Observations(
        temperatures,
        baseline,
        dhw,
        _curve(series, baseline, settings, warm),
        gaps,
        (*notes, *about_series, *about_baseline, *about_gaps, *about_years),
    )


def _baseline(
    series: Series, settings: ClimateSettings, station_mmm_c: float | None
) -> tuple[Baseline, list[Note]]:
    if station_mmm_c is not None:
        baseline, _ = given_baseline([series], station_mmm_c, "station")
        return baseline, _station_notes(settings, station_mmm_c)
    if settings.observed_mmm is not None:
        return given_baseline([series], settings.observed_mmm)
    baseline, notes = find_baseline([series], settings)
    return baseline, [*baseline_year_notes(settings), *notes]


def _station_notes(settings: ClimateSettings, mmm_c: float) -> list[Note]:
    asked = settings.observed_mmm or settings.mmm
    agrees = asked == "noaa" if isinstance(asked, str) else abs(asked - mmm_c) <= _SAME_MMM_C
    if agrees and settings.baseline is None:
        return []
    message = (
        f"A NOAA station's HotSpots are measured from its own MMM, {mmm_c:g} °C. The study's MMM "
        "is not used for the observations, nor for a model that is corrected to them."
    )
    return [Note("station_has_own_mmm", message)]


def _curve(
    series: Series, baseline: Baseline, settings: ClimateSettings, warm: Mask
) -> pd.DataFrame:
    gap = np.isnan(series.sst_c)
    least, most = heat_bounds(series, baseline, settings)
    curve = pd.DataFrame(
        {
            "date": _dates(series),
            "time": Dates.of(series.months // 12, series.months % 12 + 1, series.days).decimal,
            "sst_c": series.sst_c,
            "dhw": accumulated(np.where(gap, np.nan, least), series.monthly),
            "least": accumulated(least, series.monthly),
            "most": accumulated(most, series.monthly),
            "lacks_warm": gap & warm,
            "blind": accumulated((gap & warm).astype(float), series.monthly)
            > _MOST_WARM_WEEKS_MISSING,
        }
    )
    return curve.dropna(subset="least").reset_index(drop=True)


def _gaps(series: Series, warm: Mask) -> tuple[pd.DataFrame, list[Note]]:
    """Those between the first temperature and the last."""
    known = np.flatnonzero(~np.isnan(series.sst_c))
    before = np.flatnonzero(np.diff(known) > 1)
    starts, ends, dates = known[before] + 1, known[before + 1], _dates(series)
    unit, warm_so_far = "months" if series.monthly else "days", np.cumsum(warm)
    gaps = pd.DataFrame(
        {
            "first": dates[starts],
            "last": dates[ends - 1],
            "missing": ends - starts,
            "in_warm_season": warm_so_far[ends - 1] - warm_so_far[starts - 1],
            "unit": unit,
        }
    )
    if gaps.empty:
        return gaps, []
    longest, span = gaps.iloc[gaps["missing"].argmax()], known[-1] - known[0] + 1
    message = (
        f"The observations lack {gaps['missing'].sum():,} of their {span:,} {unit}. The longest "
        f"gap is from {longest['first']} to {longest['last']}."
    )
    severity: Severity = "warning" if gaps["in_warm_season"].any() else "info"
    return gaps, [Note("observed_gaps", message, severity)]


def _dates(series: Series) -> np.ndarray:
    months = (series.months - 12 * 1970).astype("datetime64[M]")
    dates = months if series.monthly else months.astype("datetime64[D]") + (series.days - 1)
    return dates.astype(str)
