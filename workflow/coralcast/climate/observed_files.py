"""Files of observations, as one temperature a day or a month."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coralcast.arrays import Integers, Mask
from coralcast.climate.daily_means import daily_means
from coralcast.climate.rows import Rows, refuse_cells, require_cells, require_known_years
from coralcast.climate.scenarios import OBSERVED
from coralcast.climate.series import TIDY
from coralcast.climate.siting import no_data, rows_at_site, sources_at_site
from coralcast.climate.temperatures import celsius_of, dates_of, refuse_unlikely
from coralcast.errors import InputError
from coralcast.files.columns import quoted
from coralcast.files.dates import Dates, is_in_calendar
from coralcast.files.sources import Source
from coralcast.files.stations import Station, read_station
from coralcast.files.thermometers import read_thermometer
from coralcast.files.user_tables import Table
from coralcast.notes import Note
from coralcast.study.climate import GIVE_THE_SITE, SiteClimate
from coralcast.study.section import DateOrder
from coralcast.study.site import Site

_NAMES = {"scenario": OBSERVED, "model": OBSERVED, "member": "", "calendar": "standard"}
_FAR_KM = 100.0
_SHARE_OF_CHANGEOVERS = 0.05
_LARGEST_HOTSPOT_C = 15.0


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
    """The tidy temperatures, and the MMM if they are a NOAA station's."""
    every = (
        _of_station(station, settings.site)
        if (station := read_station(source))
        else _of_thermometer(source, settings)
        for source in sources_at_site(sources, settings)
    )
    if not (files := [each for each in every if each]):
        raise no_data(settings, "observed", study_file)
    if len(scales := {each.station_mmm_c for each in files}) > 1:
        cause = "a NOAA station file is given together with another place's or kind of file."
        raise InputError("climate.observed", cause, "Give the station alone, or leave it out.")
    rows = Rows([each.table for each in files], [each.rows for each in files])
    if rows.frame["sst"].isna().all():
        cause = f"column {quoted(files[0].table.header('sst'))} has no temperatures."
        remedy = "A satellite's pixel on land has none: choose one that is further out to sea."
        raise InputError(files[0].table.label, cause, remedy)
    refuse_unlikely(rows)
    days, about_days = daily_means(rows)
    notes = dict.fromkeys([*(note for each in files for note in each.notes), *about_days])
    return days.assign(**_NAMES)[TIDY], scales.pop(), tuple(notes)


def _of_station(station: Station, site: Site | None) -> _Readings:
    """A station sums many pixels, each with its own MMM, so SST − MMM is not its HotSpot.

    The series is the MMM plus the HotSpot, and the station's SST only where there is none.
    """
    table = station.table
    hotspot_c, (sst, notes) = table.numbers("hotspot"), celsius_of(table, "°C")
    wrong = (hotspot_c < 0) | (hotspot_c > _LARGEST_HOTSPOT_C)
    refuse_cells(table, "hotspot", wrong, "is not a HotSpot", "Remove the row.")
    sst = np.where(hotspot_c == 0, np.minimum(sst, station.mmm_c), station.mmm_c + hotspot_c)
    notes += _distance_notes(site, station.latitude, station.longitude)
    return _Readings(table, _frame(_dates(table, None), sst, ""), notes, station.mmm_c)


def _of_thermometer(source: Source, settings: SiteClimate) -> _Readings | None:
    """None if it has only other sites."""
    found = read_thermometer(source, settings.name, settings.every_site)
    if found and settings.name:
        found = found.only(np.isin(found.table.lines, rows_at_site(found.table, settings).lines))
    if not (found and len(found.table)):
        return None
    table, header = found.table, quoted(found.table.header("sst"))
    sst, notes = celsius_of(table, found.unit_label)
    if found.is_guessed:
        message = f"The observed temperatures are taken from column {header}."
        notes.append(Note("observed_column", message, "info"))
    rows = _frame(_dates(table, settings.date_order), sst, found.moments)
    if "latitude" in table and "longitude" in table:
        chosen, said = _nearest_place(table, rows, settings.site)
        rows, notes = rows[chosen], notes + said
    for name, cells in found.identities.items():
        if _side_by_side(rows, cells.str.casefold()):
            cause = f"it has several thermometers on the same days, by column {quoted(name)}."
            example = f"`{{path: …, keep: {{{name}: [{cells.iloc[0]}]}}}}`"
            raise InputError(table.label, cause, f"Choose one, as in {example}.")
    return _Readings(table, rows, notes)


def _side_by_side(rows: pd.DataFrame, identities: "pd.Series[Any]") -> bool:
    """Not just on the days when one relieves another."""
    known = rows.dropna(subset="sst")
    a_day = identities[known.index].groupby([known[part] for part in ("year", "month", "day")])
    return bool((a_day.nunique() > 1).mean() > _SHARE_OF_CHANGEOVERS)


def _frame(dates: Dates, sst: np.ndarray, moments: object) -> pd.DataFrame:
    parts = {"year": dates.year, "month": dates.month, "day": dates.day}
    return pd.DataFrame({**_NAMES, **parts, "sst": sst, "moment": moments})


def _dates(table: Table, order: DateOrder | None) -> Dates:
    if "date" in table:
        return dates_of(table, order)
    year, month = _whole(table, "year"), _whole(table, "month")
    day = _whole(table, "day") if "day" in table else np.full_like(year, -1)
    require_known_years(table, "year", year)
    refuse_cells(table, "month", month > 12, "is not a month", "Give a number from 1 to 12.")
    wrong = ~is_in_calendar(year, month, day)
    refuse_cells(table, "day", wrong, "is not a day of that month", "Correct the date.")
    return Dates.of(year, month, np.maximum(day, 0))


def _whole(table: Table, role: str) -> Integers:
    require_cells(table, role)
    values = table.numbers(role)
    wrong = (values % 1 != 0) | (values < 1) | (values > 9999)
    refuse_cells(table, role, wrong, f"is not a {role}", "Correct the date.")
    return values.astype(np.int64)


def _nearest_place(table: Table, rows: pd.DataFrame, site: Site | None) -> tuple[Mask, list[Note]]:
    """Of the pixels of a gridded product. A logger that was moved keeps all its places."""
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
