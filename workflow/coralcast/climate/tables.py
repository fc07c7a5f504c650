"""Users' tables of temperatures, of yearly DHW and of probabilities, checked and made tidy.

A refusal names the file and the line at fault.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.climate.loggers import TemperatureTable, read_temperature_table
from coralcast.climate.series import (
    COOLEST_TYPICAL_C,
    RUN,
    TIDY,
    UNNAMED_MODEL,
    in_celsius,
    outside_sea,
    series_name,
    unit_of_label,
    unit_of_values,
)
from coralcast.errors import InputError, listed, suggestion
from coralcast.io.dates import Dates, is_in_calendar
from coralcast.io.sources import Source, find_sources
from coralcast.io.tables import Table, among, read_table
from coralcast.names import folded
from coralcast.notes import Note
from coralcast.study.climate import SiteClimate
from coralcast.study.section import FIRST_YEAR, LAST_YEAR, DateOrder

SST_REQUIRED = ("scenario", "date", "sst")
SST_OPTIONAL = ("model", "member")
_FURTHEST_FROM_USUAL_C = 12.0
DHW_REQUIRED = ("scenario", "year", "dhw_max")
DHW_OPTIONAL = ("model", "member")
PROBABILITY_REQUIRED = ("scenario", "year", "probability")
PROBABILITY_OPTIONAL = ("lower", "upper")
_LARGEST_DHW = 200.0
LEAVE_EMPTY = "If it stands for a missing value, leave the cell empty."
NAME_THE_RUN = "Keep one. If they are of different runs, add a column `model`, `member` or `site`."


class Rows:
    """The rows of several tables together, indexed by table and row so as to name their lines."""

    def __init__(self, tables: Sequence[Table], frames: Iterable[pd.DataFrame]) -> None:
        self.tables = tables
        self.frame = pd.concat(list(frames), keys=range(len(tables)))
        for role in RUN:
            if role in self.frame:
                self._refuse_two_spellings(role)

    def refuse(
        self, wrong: "pd.Series[bool]", cause: Callable[["pd.Series[str]"], str], remedy: str
    ) -> None:
        if wrong.any():
            first = self.frame[wrong].head(1)
            table, row = first.index[0]
            raise self.tables[table].error(row, cause(first.iloc[0]), remedy)

    def refuse_repeats(self, rows: pd.DataFrame, key: list[str], what: str, remedy: str) -> None:
        repeats = rows[rows.duplicated(key)]
        if repeats.empty:
            return
        repeat = repeats.iloc[0]
        table, row = repeats.index[0]
        first_table, first_row = rows.index[(rows[key] == repeat[key]).all(axis=1)][0]
        other = self.tables[first_table].error(first_row, what, remedy).place
        raise self.tables[table].error(row, f"{row_name(repeat)} has {what}, in {other}.", remedy)

    def tidy(self) -> pd.DataFrame:
        return self.frame.sort_values(list(self.frame.columns), ignore_index=True)

    def _refuse_two_spellings(self, role: str) -> None:
        """Refuse RCP45 beside rcp45, which would split one series in two."""
        names = self.frame[role]
        comparable = names.map({name: folded(name) for name in names.unique()})
        first = names.groupby(comparable).transform("first")
        other = names != first
        self.refuse(
            other,
            lambda row: f"the {role} '{row[role]}' is also written '{first[other].iloc[0]}'.",
            "Spell it one way.",
        )


# Sea temperatures


def read_temperatures(
    source: Source, climate: SiteClimate, run_roles: Sequence[str] = ()
) -> TemperatureTable | None:
    """The rows of a table under `sst` or `observed` that are the site's. None if it has none."""
    if found := read_temperature_table(source, climate.name, climate.every_site, run_roles):
        if climate.name or run_roles:
            found = found.only(np.isin(found.table.lines, rows_at_site(found.table, climate).lines))
        return found if len(found.table) else None
    return None


def tidy_temperatures(
    tables: Sequence[Table | TemperatureTable], date_order: DateOrder | None = None
) -> tuple[pd.DataFrame, list[Note]]:
    """The climate models' temperatures in °C, with the columns `series.TIDY`."""
    frames, notes, plain = [], [], []
    for each in tables:
        table = each if isinstance(each, Table) else each.table
        dates = dates_of(table, date_order, past=False)
        if isinstance(each, Table):
            sst, said = celsius_of(table, table.header("sst"))
        else:
            sst, said = celsius_of(table, each.unit_label)
            message = f"The temperatures of {table.label} are taken from '{table.header('sst')}'."
            said += [Note("sst_column", message, "info")] * each.is_guessed
        frame = run_columns(table).assign(calendar="", sst=sst)
        frames.append(frame.assign(year=dates.year, month=dates.month, day=dates.day)[TIDY])
        notes += said
        plain.append(table)
    rows = Rows(plain, frames)
    date = [*RUN, "year", "month", "day"]
    # Files may overlap where they agree.
    rows.refuse_repeats(
        rows.frame.dropna(subset="sst").drop_duplicates([*date, "sst"]),
        date,
        "another temperature for this date",
        f"{NAME_THE_RUN} A logger's readings go under `observed`.",
    )
    refuse_unlikely(rows)
    return rows.tidy(), notes


def dates_of(table: Table, date_order: DateOrder | None, *, past: bool = True) -> Dates:
    """Each row's date, from a column of dates or from columns of years, months and perhaps days."""
    if "date" not in table:
        return _dates_in_parts(table)
    require_cells(table, "date")
    dates = table.dates("date", date_order, past=past)
    remedy = "Write 2030-02-14, or 2030-02."
    refuse_cells(table, "date", dates.month == 0, "names no month", remedy)
    require_known_years(table, "date", dates.year)
    return dates


def _dates_in_parts(table: Table) -> Dates:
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


def celsius_of(table: Table, label: str) -> tuple[Array, list[Note]]:
    """The temperatures in °C. `label` is their header, which alone can say that they are °F.

    Kelvin is known by its values, but 80 could as well be a humidity.
    """
    values = table.numbers("sst")
    unit = unit_of_values(values) or "°C"
    if unit == "°F" and unit_of_label(label) != unit:
        remedy = "If it is, put °F in the header, or convert the column to °C."
        refuse_cells(table, "sst", outside_sea(values), "looks like Fahrenheit", remedy)
    sst = values if unit == "°C" else in_celsius(values, unit)
    fault = f"is not a sea temperature in {unit}"
    remedy = f"Give temperatures in one unit, not anomalies. {LEAVE_EMPTY}"
    refuse_cells(table, "sst", outside_sea(sst), fault, remedy)
    if unit == "°C" or np.isnan(sst).all():
        return sst, []
    message = f"The temperatures of {table.label} are in {unit}, and are converted to °C."
    return sst, [Note("unit_converted", message, "info")]


def refuse_unlikely(rows: Rows) -> None:
    """Refuse anomalies, and stand-ins for missing values that are within a sea's range."""
    rows.refuse(
        rows.frame.groupby(RUN)["sst"].transform("median") < COOLEST_TYPICAL_C,
        lambda row: f"most temperatures of {row_name(row)} are below {COOLEST_TYPICAL_C:g} °C.",
        "Give temperatures, not anomalies, and leave a missing value empty.",
    )
    usual = rows.frame.groupby([*RUN, "month"])["sst"].transform("median")
    rows.refuse(
        (rows.frame["sst"] - usual).abs() > _FURTHEST_FROM_USUAL_C,
        lambda row: (
            f"{row['sst']:g} °C is more than {_FURTHEST_FROM_USUAL_C:g} °C from what is usual "
            f"for that month in {row_name(row)}."
        ),
        f"Correct it. {LEAVE_EMPTY}",
    )


# Yearly DHW, and probabilities of stress


def read_dhw(climate: SiteClimate, study_file: Path) -> pd.DataFrame:
    return tidy_dhw(_tables("dhw", climate, study_file, DHW_REQUIRED, DHW_OPTIONAL))


def read_probabilities(climate: SiteClimate, study_file: Path) -> pd.DataFrame:
    roles = PROBABILITY_REQUIRED, PROBABILITY_OPTIONAL
    return tidy_probabilities(_tables("probability", climate, study_file, *roles))


def _tables(
    key: str,
    climate: SiteClimate,
    study_file: Path,
    required: Sequence[str],
    optional: Sequence[str],
) -> list[Table]:
    sources = find_sources(getattr(climate, key), study_file, f"climate.{key}")
    if not (tables := read_at_site(sources, climate, required=required, optional=optional)):
        raise no_data(climate, key, study_file)
    return tables


def tidy_dhw(tables: Sequence[Table]) -> pd.DataFrame:
    """scenario, model, member, year, dhw_max (NaN where missing)."""
    rows = Rows(tables, map(_dhw_columns, tables))
    remedy = f"{NAME_THE_RUN} A daily record of DHW goes under `observed`."
    rows.refuse_repeats(rows.frame, [*RUN, "year"], "another row for this year", remedy)
    return rows.tidy()


def tidy_probabilities(tables: Sequence[Table]) -> pd.DataFrame:
    """scenario, year, probability, lower, upper (both the probability, where not given)."""
    rows = Rows(tables, map(_probability_columns, tables))
    key = ["scenario", "year"]
    rows.refuse_repeats(rows.frame, key, "another row for this year", "Keep one.")
    return rows.tidy()


def dhw_in(table: Table, role: str) -> Array:
    dhw = table.numbers(role)
    refuse_cells(
        table,
        role,
        (dhw < 0) | (dhw > _LARGEST_DHW),
        f"is not from 0 to {_LARGEST_DHW:g}",
        f"Give it in °C-weeks. {LEAVE_EMPTY}",
    )
    return dhw


def _dhw_columns(table: Table) -> pd.DataFrame:
    return run_columns(table).assign(year=_years(table), dhw_max=dhw_in(table, "dhw_max"))


def _probability_columns(table: Table) -> pd.DataFrame:
    if ("lower" in table) != ("upper" in table):
        raise InputError(
            table.label,
            "only one of the columns lower and upper is there.",
            "Give both, or neither.",
        )
    probability = _chances(table, "probability")
    lower = upper = probability
    if "lower" in table:
        lower, upper = _chances(table, "lower"), _chances(table, "upper")
        remedy = "Give limits on either side of it."
        refuse_cells(table, "lower", lower > probability, "is above the probability", remedy)
        refuse_cells(table, "upper", upper < probability, "is below the probability", remedy)
    chances = {"probability": probability, "lower": lower, "upper": upper}
    return pd.DataFrame({"scenario": names_in(table, "scenario"), "year": _years(table), **chances})


def _chances(table: Table, role: str) -> Array:
    require_cells(table, role)
    chances = table.numbers(role)
    refuse_cells(
        table, role, (chances < 0) | (chances > 1), "is not from 0 to 1", "Write 35% as 0.35."
    )
    return chances


def _years(table: Table) -> Integers:
    require_cells(table, "year")
    years = table.numbers("year")
    refuse_cells(
        table, "year", years % 1 != 0, "is not a whole year", "Give one row for each year."
    )
    require_known_years(table, "year", years)
    return years.astype(np.int64)


# The rows that belong to one site. A table that names no site serves them all.


def read_at_site(
    sources: Sequence[Source],
    climate: SiteClimate,
    *,
    required: Sequence[str],
    optional: Sequence[str],
) -> list[Table]:
    tables = (
        rows_at_site(read_table(source, required=required, optional=[*optional, "site"]), climate)
        for source in sources_at_site(sources, climate)
    )
    return [table for table in tables if len(table)]


def sources_at_site(sources: Iterable[Source], climate: SiteClimate) -> list[Source]:
    """The sources, without those that the study gives to another site."""
    return [
        source
        for source in sources
        if not climate.name or among([source.values.get("site", climate.name)], [climate.name])[0]
    ]


def rows_at_site(table: Table, climate: SiteClimate) -> Table:
    """The rows of the site that `climate` is of. A site that the study lacks is refused."""
    if "site" not in table:
        _refuse_a_sites_name(table, climate)
        return table
    names = table.text("site")
    distinct = names.unique()
    if not climate.name:
        if len(distinct) > 1:
            raise InputError(
                table.label,
                f"it has several sites: {listed(distinct)}.",
                "List them in a table under `sites`, or choose one with `keep: {site: […]}`.",
            )
        return table
    for name in distinct[~among(distinct, climate.every_site)]:
        raise table.error(
            int((names == name).to_numpy().argmax()),
            f"'{name}' is not in the study's table of sites." if name else "the site is missing.",
            f"{suggestion(name, climate.every_site)}Name a site that is listed, or `drop` the row.",
        )
    return table.only(names.isin(distinct[among(distinct, [climate.name])]).to_numpy())


def _refuse_a_sites_name(table: Table, climate: SiteClimate) -> None:
    stem = PurePath(table.label).stem
    if len(climate.every_site) > 1 and among([stem], climate.every_site)[0]:
        raise InputError(
            table.label,
            "it is named after one site, and would serve them all.",
            "Put `{site}` in its path in the study, or give it `set: {site: …}`.",
        )


def no_data(climate: SiteClimate, key: str, study_file: Path) -> InputError:
    return InputError(
        f"{study_file.name}, key climate.{key}",
        f"no file has rows for the site '{climate.name}'.",
        "Add some, with its name in a column `site` or under `set`, or remove it from `sites`.",
    )


@contextmanager
def naming_the_site(climate: SiteClimate) -> Iterator[None]:
    """Add the site's name to a refusal, in a study with several."""
    try:
        yield
    except InputError as error:
        if not climate.name or f"'{climate.name}'" in error.cause:
            raise
        raise InputError(f"site {climate.name}, {error.place}", error.cause, error.remedy) from None


# Checks of cells


def row_name(row: "pd.Series[str]") -> str:
    return series_name(row["scenario"], row.get("model", UNNAMED_MODEL), row.get("member", ""))


def run_columns(table: Table) -> pd.DataFrame:
    models = names_in(table, "model") if "model" in table else UNNAMED_MODEL
    members = table.text("member").mask(table.missing("member"), "") if "member" in table else ""
    names = {"scenario": names_in(table, "scenario"), "model": models, "member": members}
    return pd.DataFrame(names)


def names_in(table: Table, role: str) -> list[str]:
    require_cells(table, role)
    return table.text(role).tolist()


def require_known_years(table: Table, role: str, years: Array | Integers) -> None:
    outside = (years < FIRST_YEAR) | (years > LAST_YEAR)
    fault = f"is outside the years {FIRST_YEAR} to {LAST_YEAR}"
    refuse_cells(table, role, outside, fault, "Write the year in full, or remove the row.")


def require_cells(table: Table, role: str) -> None:
    if (rows := np.flatnonzero(table.missing(role))).size:
        cause = f"column '{table.header(role)}' has no value."
        raise table.error(int(rows[0]), cause, "Fill it in, or remove the row.")


def refuse_cells(table: Table, role: str, wrong: Mask, fault: str, remedy: str) -> None:
    """Refuse the first cell that is `wrong`. The `fault` follows its text and its column."""
    if wrong.any():
        raise table.column(role).error(wrong, fault, remedy)
