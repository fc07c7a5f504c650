"""Measured sea temperatures: one a day or a month, with their gaps and their running DHW."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coralcast.arrays import Array, Mask
from coralcast.climate.baseline import (
    Baseline,
    baseline_year_notes,
    find_baseline,
    given_baseline,
    seasons_of_dhw,
)
from coralcast.climate.cmip import extract, observed_file
from coralcast.climate.dhw import (
    YearlyHeat,
    accumulated,
    baseline_row,
    dhw_table,
    given_yearly_maxima,
    heat_bounds,
    maxima_of_model,
    warm_steps,
    yearly_means,
)
from coralcast.climate.loggers import Station, read_station
from coralcast.climate.series import OBSERVED, TIDY, Series, build_series, year_spans
from coralcast.climate.tables import (
    Rows,
    celsius_of,
    dates_of,
    dhw_in,
    no_data,
    read_temperatures,
    refuse_cells,
    refuse_unlikely,
    sources_at_site,
)
from coralcast.errors import InputError, listed
from coralcast.io.dates import Dates
from coralcast.io.sources import Source, is_netcdf
from coralcast.io.tables import Table, table_from_frame
from coralcast.io.values import quoted
from coralcast.notes import Note, Severity
from coralcast.study.climate import (
    GIVE_THE_SITE,
    ClimateSettings,
    HeatSettings,
    ObservationInputs,
    Site,
    SiteClimate,
)

# Long enough to swap a logger, and too short to hide a heatwave.
_LONGEST_BRIDGE_DAYS = 5
# Beyond this many weeks of one window, a gap could hide a heatwave that no other year shows.
_MOST_WARM_WEEKS_MISSING = 2
_SAME_MMM_C = 0.01
_NAMES = {"scenario": OBSERVED, "model": OBSERVED, "member": "", "calendar": "standard"}
_FAR_KM = 100.0
_SHARE_OF_CHANGEOVERS = 0.05
_LARGEST_HOTSPOT_C = 15.0
# Observations are on the usual calendar, and their gaps have notes of their own.
_ONLY_OF_MODELS = ("calendar_not_stated", "months_missing", "missing_temperatures")
_DAY = ["year", "month", "day"]
_LEAST_SHARE_OF_READINGS = 0.5
_WHOLE_DAY = 0.9
_DAYS_COMPARED = 15
_SAME_C = 0.05
_LARGEST_SWING_C = 8.0
# The clocks going back repeat an hour a year.
_MOST_SHARE_REPEATED = 0.001
_ONE_THERMOMETER = (
    "Give one thermometer for each day. Choose a site or a depth with `keep: {header: [value]}`."
)


@dataclass(frozen=True)
class Observations:
    """A site's measured temperatures, and the heat that they show."""

    temperatures: pd.DataFrame
    """With the columns `series.TIDY`."""
    baseline: Baseline | None
    """None if the record is too short for an MMM. Any DHW is then the files' own."""
    dhw: pd.DataFrame
    """Each year's largest."""
    curve: pd.DataFrame
    """A row a day or month: `date`; `time`, as a decimal year; `sst_c`; the running `dhw`, NaN if
    its twelve weeks hold a gap too long to bridge; `least`, in which such gaps add nothing; the
    `most` that it could be; `lacks_warm`, for such a gap in the warm season; and `blind`, where
    those fill over two of the twelve weeks."""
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
    own_dhw: Callable[[], pd.DataFrame | None] = lambda: None,
) -> Observations:
    """The MMM, running DHW, yearly DHW and gaps of tidy temperatures.

    A NOAA station brings its own MMM. `own_dhw` reads any DHW that the files hold, which serves
    where none can be computed.
    """
    settings = inputs.climate
    if temperatures.empty:
        if settings.corrects_bias:
            cause = "the observations hold DHW and no temperatures, so cannot correct the models."
            raise InputError("climate.observed", cause, "Add temperatures, or set `bias: none`.")
        if (given := own_dhw()) is None:
            cause = "the observations hold neither a temperature nor a DHW."
            raise InputError("climate.observed", cause, "Check that the place is at sea.")
        return _with_own_dhw(temperatures, given, settings, notes)
    series, about_series = build_series(temperatures, None)
    try:
        baseline, about_baseline = _baseline(series, settings, station_mmm_c)
    except InputError as error:
        if _has_noaas_recipe(settings) and (given := own_dhw()) is not None:
            return _with_own_dhw(temperatures, given, settings, (*notes, *about_series))
        if inputs.needs_dhw:
            raise
        message = f"The observations have no DHW or MMM of their own: {error.cause} {error.remedy}"
        gaps, about_gaps = _gaps(series, np.ones(len(series.sst_c), dtype=bool), series)
        said = (*notes, *about_series, Note("no_observed_dhw", message), *about_gaps)
        return Observations(temperatures, None, dhw_table([]), pd.DataFrame(), gaps, said)
    warm, bridged = warm_steps(series, baseline), bridge_short_gaps(series)
    dhw, about_years = maxima_of_model([bridged], baseline, settings)
    gaps, about_gaps = _gaps(series, warm, bridged)
    least, _ = heat_bounds(bridged, baseline, settings)
    # A bridged day is an estimate, and may have been as hot as any other missing day.
    most = np.maximum(least, heat_bounds(series, baseline, settings)[1])
    running = accumulated(np.where(np.isnan(bridged.sst_c), np.nan, least), series.monthly)
    least, most = accumulated(least, series.monthly), accumulated(most, series.monthly)
    return Observations(
        temperatures,
        baseline,
        dhw,
        _curve(bridged, series.sst_c, running, least, most, warm),
        gaps,
        (*notes, *about_series, *about_baseline, *about_gaps, *about_years),
    )


def bridge_short_gaps(series: Series) -> Series:
    """A daily series with each gap of up to five days filled, on the line between its two ends."""
    if series.monthly:
        return series
    values = series.sst_c.copy()
    known = np.flatnonzero(~np.isnan(values))
    lengths = np.diff(known) - 1
    for at in np.flatnonzero((lengths > 0) & (lengths <= _LONGEST_BRIDGE_DAYS)):
        before, after = known[at], known[at + 1]
        values[before : after + 1] = np.linspace(values[before], values[after], lengths[at] + 2)
    return replace(series, sst_c=values)


def observed_heat(observed: Observations) -> YearlyHeat:
    """The observations' part of the tables of yearly heat."""
    series, baseline = [observed.series] if len(observed.temperatures) else [], observed.baseline
    return YearlyHeat(
        dhw=observed.dhw,
        baselines=baseline_row(OBSERVED, baseline) if baseline else pd.DataFrame(),
        temperatures=yearly_means(series, series) if series else pd.DataFrame(),
        notes=observed.notes,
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


def _with_own_dhw(
    temperatures: pd.DataFrame,
    given: pd.DataFrame,
    settings: ClimateSettings,
    notes: tuple[Note, ...],
) -> Observations:
    """Observations whose running DHW was computed elsewhere. `given` has it in the column `sst`."""
    as_given = build_series(given, None)[0]
    series = bridge_short_gaps(as_given)
    seasons, running = seasons_of_dhw(series), series.sst_c
    warm, gap = warm_steps(series, seasons), np.isnan(running)
    years = given_yearly_maxima(series, seasons, settings)
    kept, left_out = years[years["complete"]], set(years.index[~years["complete"]])
    sst_c = np.full(len(running), np.nan)
    if len(temperatures):
        measured = build_series(temperatures, None)[0]
        sst_c = pd.Series(measured.sst_c, _dates(measured)).reindex(_dates(series)).to_numpy()
    curve = _curve(series, sst_c, running, np.nan_to_num(running), np.nan_to_num(running), warm)
    curve["most"] = np.fmax(curve["dhw"].ffill(), curve["dhw"].bfill())
    curve["blind"] &= gap
    gaps, said = _gaps(as_given, warm, series)
    severity: Severity = "info" if _has_noaas_recipe(settings) else "warning"
    message = (
        "The observations' own column of DHW is used as it stands, whatever the study's recipe."
    )
    said.append(Note("observed_dhw_given", message, severity))
    if left_out:
        message = f"Left out, for lack of observed DHW in the warm season: {year_spans(left_out)}."
        at_the_ends = len(kept) and left_out <= {years.index[0], years.index[-1]}
        said.append(Note("incomplete_years", message, "info" if at_the_ends else "warning"))
    dhw = dhw_table([kept.assign(year=kept.index, scenario=OBSERVED, model=OBSERVED, member="")])
    return Observations(temperatures, None, dhw, curve, gaps, (*notes, *said))


def _has_noaas_recipe(settings: ClimateSettings) -> bool:
    """Whether the study asks for nothing that a published DHW would not have."""
    usual = HeatSettings()
    keys = ("mmm", "baseline", "hotspot_threshold")
    is_usual = all(getattr(settings, key) == getattr(usual, key) for key in keys)
    return is_usual and settings.observed_mmm is None


def _curve(
    series: Series, sst_c: Array, dhw: Array, least: Array, most: Array, warm: Mask
) -> pd.DataFrame:
    """`Observations.curve`. The gaps are those of `series`, and `sst_c` is what was measured."""
    gap = np.isnan(series.sst_c)
    curve = pd.DataFrame(
        {
            "date": _dates(series),
            "time": Dates.of(series.months // 12, series.months % 12 + 1, series.days).decimal,
            "sst_c": sst_c,
            "dhw": dhw,
            "least": least,
            "most": most,
            "lacks_warm": gap & warm,
            "blind": accumulated((gap & warm).astype(float), series.monthly)
            > _MOST_WARM_WEEKS_MISSING,
        }
    )
    return curve.dropna(subset="least").reset_index(drop=True)


def _gaps(series: Series, warm: Mask, bridged: Series) -> tuple[pd.DataFrame, list[Note]]:
    """The table of gaps between the first temperature and the last."""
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
    if filled := np.count_nonzero(~np.isnan(bridged.sst_c)) - len(known):
        message += (
            f" For the DHW, gaps of up to {_LONGEST_BRIDGE_DAYS} days are bridged by a straight "
            f"line, which fills {filled:,} of the missing days."
        )
    severity: Severity = "warning" if gaps["in_warm_season"].any() else "info"
    return gaps, [Note("observed_gaps", message, severity)]


def _dates(series: Series) -> np.ndarray:
    months = (series.months - 12 * 1970).astype("datetime64[M]")
    dates = months if series.monthly else months.astype("datetime64[D]") + (series.days - 1)
    return dates.astype(str)


# From files of observations to one temperature a day or a month


@dataclass(frozen=True)
class _Readings:
    table: Table
    rows: pd.DataFrame
    """Tidy, with each one's `moment`, and indexed by the table's rows."""
    notes: list[Note]
    station_mmm_c: float | None = None


def read_observed(
    sources: Sequence[Source], settings: SiteClimate, study_file: Path
) -> tuple[pd.DataFrame, float | None, tuple[Note, ...]]:
    """The tidy temperatures, and the MMM if they are a NOAA station's.

    There are no rows if the files hold DHW and no temperatures.
    """
    sources = sources_at_site(sources, settings)
    grids = [source for source in sources if is_netcdf(source)]
    every = (
        _of_station(station, settings.site)
        if (station := read_station(source))
        else _of_table(source, settings, "sst")
        for source in sources
        if not is_netcdf(source)
    )
    files = [each for each in every if each] + ([_of_grids(grids, settings)] if grids else [])
    if not files:
        raise no_data(settings, "observed", study_file)
    if lacking := [each.table.label for each in files if "sst" not in each.table]:
        if len(lacking) == len(files):
            return pd.DataFrame(columns=TIDY), None, tuple(n for each in files for n in each.notes)
        cause = "it holds DHW and no temperatures, and is given with files of temperatures."
        raise InputError(lacking[0], cause, "Give one kind or the other.")
    if len(scales := {each.station_mmm_c for each in files}) > 1:
        cause = "a NOAA station file is given together with another place's or kind of file."
        raise InputError("climate.observed", cause, "Give the station alone, or leave it out.")
    rows = Rows([each.table for each in files], [each.rows for each in files])
    if rows.frame["sst"].isna().all():
        cause = f"column {quoted(files[0].table.header('sst'))} has no temperatures."
        remedy = "A satellite's pixel on land has none: choose one that is further out to sea."
        raise InputError(files[0].table.label, cause, remedy)
    refuse_unlikely(rows)
    days, about_days = _daily_means(rows)
    notes = dict.fromkeys([*(note for each in files for note in each.notes), *about_days])
    return days.assign(**_NAMES)[TIDY], scales.pop(), tuple(notes)


def read_observed_dhw(sources: Sequence[Source], settings: SiteClimate) -> pd.DataFrame | None:
    """The files' own running DHW, tidy, in the place of `sst`. None unless they all hold it."""
    sources = sources_at_site(sources, settings)
    if any(is_netcdf(source) or read_station(source) for source in sources):
        return None
    files = [each for source in sources if (each := _of_table(source, settings, "dhw"))]
    if not all("dhw" in each.table for each in files):
        return None
    rows = Rows([each.table for each in files], [each.rows for each in files])
    day = ["year", "month", "day"]
    days = rows.frame.dropna(subset="sst").drop_duplicates([*day, "sst"])
    rows.refuse_repeats(days, day, "another DHW for this date", "Keep one a day.")
    return days[TIDY] if len(days) else None


def _of_grids(sources: Sequence[Source], settings: SiteClimate) -> _Readings:
    """NetCDF files, such as CoralTemp's and OISST's, at the sea cell nearest to the site."""
    if settings.site is None:
        cause = "this is a NetCDF file, and the study gives no place for the site."
        raise InputError(sources[0].label, cause, GIVE_THE_SITE)
    files = [observed_file(source, OBSERVED) for source in sources]
    found = extract(files, {settings.name: settings.site}, settings.sea_within_km)
    cell, days = found.cells.iloc[0], found.temperatures
    notes = [note for note in found.notes if note.check not in _ONLY_OF_MODELS]
    if pd.notna(cell["latitude"]):
        message = (
            f"The observations are those of the sea cell nearest to the site: latitude "
            f"{cell['latitude']:g}, longitude {cell['longitude']:g}."
        )
        notes.append(Note("observed_pixel", message, "info"))
    table = table_from_frame(days[["sst"]], listed(file.label for file in files), required=["sst"])
    dates = Dates.of(*(days[part].to_numpy() for part in ("year", "month", "day")))
    return _Readings(table, _frame(dates, days["sst"].to_numpy(), ""), notes)


def _of_station(station: Station, site: Site | None) -> _Readings:
    """A NOAA station's series: its MMM plus its HotSpot, and its SST where there is no HotSpot.

    A station sums many pixels, each with its own MMM, so SST − MMM is not its HotSpot.
    """
    table = station.table
    hotspot_c, (sst, notes) = table.numbers("hotspot"), celsius_of(table, "°C")
    wrong = (hotspot_c < 0) | (hotspot_c > _LARGEST_HOTSPOT_C)
    refuse_cells(table, "hotspot", wrong, "is not a HotSpot", "Remove the row.")
    sst = np.where(hotspot_c == 0, np.minimum(sst, station.mmm_c), station.mmm_c + hotspot_c)
    notes += _distance_notes(site, station.latitude, station.longitude)
    return _Readings(table, _frame(dates_of(table, None), sst, ""), notes, station.mmm_c)


def _of_table(source: Source, settings: SiteClimate, role: str) -> _Readings | None:
    """The readings of `role`, sst or dhw. None if it has only other sites."""
    if not (found := read_temperatures(source, settings)):
        return None
    table = found.table
    if role not in table:
        return _Readings(table, pd.DataFrame(), [])
    values, notes = (
        (dhw_in(table, role), []) if role == "dhw" else celsius_of(table, found.unit_label)
    )
    if found.is_guessed:
        message = f"The observed temperatures are taken from column {quoted(table.header(role))}."
        notes.append(Note("observed_column", message, "info"))
    rows = _frame(dates_of(table, settings.date_order), values, found.moments)
    if "latitude" in table and "longitude" in table:
        chosen, said = _nearest_place(table, rows, settings.site)
        rows, notes = rows[chosen], notes + said
    for name, cells in found.identities.items():
        if _side_by_side(rows, cells.str.casefold()):
            cause = f"it has several thermometers on the same days, by column {quoted(name)}."
            example = f"`{{path: …, keep: {{{name}: [{cells.iloc[0]}]}}}}`"
            raise InputError(table.label, cause, f"Choose one, as in {example}.")
    return _Readings(table, rows, notes)


def _frame(dates: Dates, sst: np.ndarray, moments: object) -> pd.DataFrame:
    parts = {"year": dates.year, "month": dates.month, "day": dates.day}
    return pd.DataFrame({**_NAMES, **parts, "sst": sst, "moment": moments})


def _side_by_side(rows: pd.DataFrame, identities: "pd.Series[Any]") -> bool:
    """Whether several thermometers share their days, and not just those of a changeover."""
    known = rows.dropna(subset="sst")
    a_day = identities[known.index].groupby([known[part] for part in ("year", "month", "day")])
    return bool((a_day.nunique() > 1).mean() > _SHARE_OF_CHANGEOVERS)


def _nearest_place(table: Table, rows: pd.DataFrame, site: Site | None) -> tuple[Mask, list[Note]]:
    """The rows of the pixel nearest to the site. A logger that was moved keeps all its rows."""
    places = pd.DataFrame({role: table.numbers(role) for role in ("latitude", "longitude")})
    distinct = places[rows["sst"].notna()].dropna().drop_duplicates()
    if not _side_by_side(rows, places.groupby(list(places)).ngroup()):
        return np.ones(len(table), dtype=bool), _distance_notes(site, *distinct.to_numpy().T)
    if site is None:
        cause = f"it has the temperatures of {len(distinct):,} places."
        raise InputError(table.label, cause, f"{GIVE_THE_SITE} The nearest is then used.")
    nearest = distinct.iloc[site.distance_km(distinct["latitude"], distinct["longitude"]).argmin()]
    message = (
        f"Of the {len(distinct):,} places at sea in {table.label}, the one nearest to the site is "
        f"used: latitude {nearest['latitude']:g}, longitude {nearest['longitude']:g}."
    )
    notes = [*_distance_notes(site, *nearest), Note("observed_pixel", message, "info")]
    return (places == nearest).all(axis=1).to_numpy(), notes


def _distance_notes(site: Site | None, latitude: ArrayLike, longitude: ArrayLike) -> list[Note]:
    distance = site.distance_km(latitude, longitude).max(initial=0) if site else 0
    if distance <= _FAR_KM:
        return []
    message = (
        f"The observations are from {distance:,.0f} km away from the site, {site}. "
        "Check its signs, and that latitude and longitude are not swapped."
    )
    return [Note("observations_far_from_site", message)]


# From a logger's readings to daily means


def _daily_means(rows: Rows) -> tuple[pd.DataFrame, list[Note]]:
    """Each day's mean `sst`. Files may share a day, as when one logger relieves another."""
    readings = rows.frame.dropna(subset="sst").rename_axis(["file", "row"])
    files = [_days_of_file(own, rows) for _, own in readings.groupby(level="file")]
    days = pd.concat(files).drop_duplicates([*_DAY, "sst", "share"])
    whole = days[days["share"] >= _WHOLE_DAY]
    same_day = whole.groupby(_DAY)["sst"]
    spread = same_day.transform("max") - same_day.transform("min")
    rows.refuse_repeats(
        whole[spread > _SAME_C], _DAY, "another temperature for this date", _ONE_THERMOMETER
    )
    sums = days.assign(sst=days["sst"] * days["share"]).groupby(_DAY)[["sst", "share"]].sum()
    enough = sums["share"] >= _LEAST_SHARE_OF_READINGS
    notes = []
    if (days["readings"] > 1).any():
        message = "The observations have several readings a day, which are averaged."
        if not enough.all():
            message += f" {(~enough).sum():,} days with under half the usual number count as gaps."
        notes.append(Note("readings_averaged", message, "info"))
    notes += _swing_notes(readings)
    return (sums["sst"] / sums["share"]).where(enough).reset_index(name="sst"), notes


def _days_of_file(readings: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    """Each day's first row, with its mean, and its `share` of the usual number of `readings`."""
    moment = [*_DAY, "moment"]
    untimed = _are_untimed(readings)
    if not untimed:
        readings = readings.drop_duplicates([*moment, "sst"])
    by_day = readings.groupby(_DAY)["sst"]
    repeats = 0 if untimed else readings.duplicated(moment).mean()
    if repeats > (_MOST_SHARE_REPEATED if by_day.size().median() > 1 else 0):
        rows.refuse_repeats(readings, moment, "another temperature for this time", _ONE_THERMOMETER)
    days = readings.assign(sst=by_day.transform("mean"), readings=by_day.transform("size"))
    days = days.drop_duplicates(_DAY).sort_values(_DAY)
    # A logger's rate may be changed between deployments.
    usual = days["readings"].rolling(_DAYS_COMPARED, center=True, min_periods=1).median()
    return days.assign(share=(days["readings"] / usual).clip(upper=1))


def _are_untimed(readings: pd.DataFrame) -> bool:
    """Whether most days have several readings, with a date alone and one after the other.

    Two thermometers' records, one below the other, come back to each day.
    """
    by_day = readings.groupby(_DAY)
    changes = np.count_nonzero(np.diff(by_day.ngroup()))
    if by_day.size().median() < 2 or changes >= by_day.ngroups or not readings["day"].all():
        return False
    return bool(by_day["moment"].nunique().max() == 1)


def _swing_notes(readings: pd.DataFrame) -> list[Note]:
    by_day = readings.groupby(_DAY)["sst"]
    swings = by_day.max() - by_day.min()
    days = ["{}-{:02}-{:02}".format(*day) for day in swings.index[swings > _LARGEST_SWING_C]]
    message = (
        f"The readings range over more than {_LARGEST_SWING_C:g} °C within a day, as when a logger "
        f"is out of the water, on {listed(days)}. They are used: remove any that are not the sea's."
    )
    return [Note("large_daily_range", message)] if days else []
