"""Users' climate tables, checked and made tidy. An error names the line at fault."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.climate.dhw import outside_sea
from coralcast.climate.scenarios import UNNAMED_MODEL, series_name
from coralcast.errors import InputError
from coralcast.files.sources import find_sources
from coralcast.files.user_tables import Table, read_table
from coralcast.names import folded
from coralcast.study.climate import ClimateSettings
from coralcast.study.section import FIRST_YEAR, LAST_YEAR, DateOrder

SST_REQUIRED = ("scenario", "date", "sst")
SST_OPTIONAL = ("model",)
DHW_REQUIRED = ("scenario", "year", "dhw_max")
DHW_OPTIONAL = ("model",)
PROBABILITY_REQUIRED = ("scenario", "year", "probability")
PROBABILITY_OPTIONAL = ("lower", "upper")

_KELVIN_AT_0_C = 273.15
_COOLEST_TYPICAL_C = 5.0
_FURTHEST_FROM_USUAL_C = 12.0
_LARGEST_DHW = 200.0
_LEAVE_EMPTY = "If it stands for a missing value, leave the cell empty."
_NAME_THE_MODEL = "Keep one. If they come from different models, name those in a column `model`."


def read_temperatures(settings: ClimateSettings, study_file: Path) -> pd.DataFrame:
    sources = find_sources(settings.sst, study_file, "climate.sst")
    tables = [read_table(each, required=SST_REQUIRED, optional=SST_OPTIONAL) for each in sources]
    return tidy_temperatures(tables, settings.date_order)


def read_dhw(settings: ClimateSettings, study_file: Path) -> pd.DataFrame:
    sources = find_sources(settings.dhw, study_file, "climate.dhw")
    tables = [read_table(each, required=DHW_REQUIRED, optional=DHW_OPTIONAL) for each in sources]
    return tidy_dhw(tables)


def read_probabilities(settings: ClimateSettings, study_file: Path) -> pd.DataFrame:
    tables = [
        read_table(each, required=PROBABILITY_REQUIRED, optional=PROBABILITY_OPTIONAL)
        for each in find_sources(settings.probability, study_file, "climate.probability")
    ]
    return tidy_probabilities(tables)


def tidy_temperatures(tables: Sequence[Table], date_order: DateOrder | None = None) -> pd.DataFrame:
    """scenario, model, year, month, day (0 where not given), sst (°C, NaN where missing)."""
    rows = _Rows(tables, lambda table: _temperature_columns(table, date_order))
    series = ["scenario", "model"]
    date = [*series, "year", "month", "day"]
    # Files may overlap where they agree.
    rows.refuse_repeats(
        rows.frame.dropna(subset="sst").drop_duplicates([*date, "sst"]),
        date,
        "another temperature for this date",
        f"{_NAME_THE_MODEL} Average a logger's readings to one a day.",
    )
    sst = rows.frame["sst"]
    rows.refuse(
        rows.frame.groupby(series)["sst"].transform("median") < _COOLEST_TYPICAL_C,
        lambda row: f"most temperatures of {_name(row)} are below {_COOLEST_TYPICAL_C:g} °C.",
        "Give temperatures, not anomalies, and leave a missing value empty.",
    )
    usual = rows.frame.groupby([*series, "month"])["sst"].transform("median")
    rows.refuse(
        (sst - usual).abs() > _FURTHEST_FROM_USUAL_C,
        lambda row: (
            f"{row['sst']:g} °C is more than {_FURTHEST_FROM_USUAL_C:g} °C from what is usual "
            f"for that month in {_name(row)}."
        ),
        f"Correct it. {_LEAVE_EMPTY}",
    )
    return rows.tidy()


def tidy_dhw(tables: Sequence[Table]) -> pd.DataFrame:
    """scenario, model, year, dhw_max (NaN where missing)."""
    rows = _Rows(tables, _dhw_columns)
    key = ["scenario", "model", "year"]
    rows.refuse_repeats(rows.frame, key, "another row for this year", _NAME_THE_MODEL)
    return rows.tidy()


def tidy_probabilities(tables: Sequence[Table]) -> pd.DataFrame:
    """scenario, year, probability, lower, upper (both the probability, where not given)."""
    rows = _Rows(tables, _probability_columns)
    key = ["scenario", "year"]
    rows.refuse_repeats(rows.frame, key, "another row for this year", "Keep one.")
    return rows.tidy()


class _Rows:
    """The rows of several tables together, indexed by table and row so as to name their lines."""

    def __init__(self, tables: Sequence[Table], columns: Callable[[Table], pd.DataFrame]) -> None:
        for table in tables:
            if not len(table):
                raise InputError(table.label, "there are no rows.", "Add some, or remove the file.")
        self.tables = tables
        self.frame = pd.concat([columns(table) for table in tables], keys=range(len(tables)))
        for role in ("scenario", "model"):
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
        raise self.tables[table].error(row, f"{_name(repeat)} has {what}, in {other}.", remedy)

    def tidy(self) -> pd.DataFrame:
        return self.frame.sort_values(list(self.frame.columns), ignore_index=True)

    def _refuse_two_spellings(self, role: str) -> None:
        """RCP45 beside rcp45 would split one series in two."""
        names = self.frame[role]
        comparable = names.map({name: folded(name) for name in names.unique()})
        first = names.groupby(comparable).transform("first")
        other = names != first
        self.refuse(
            other,
            lambda row: f"the {role} '{row[role]}' is also written '{first[other].iloc[0]}'.",
            "Spell it one way.",
        )


def _name(row: "pd.Series[str]") -> str:
    return series_name(row["scenario"], row.get("model", UNNAMED_MODEL))


def _temperature_columns(table: Table, date_order: DateOrder | None) -> pd.DataFrame:
    _require_cells(table, "date")
    dates = table.dates("date", date_order)
    _refuse(table, "date", dates.month == 0, "names no month", "Write 2030-02-14, or 2030-02.")
    _require_known_years(table, "date", dates.year)
    sst = table.numbers("sst")
    for unit, celsius in (("kelvin", sst - _KELVIN_AT_0_C), ("Fahrenheit", (sst - 32) / 1.8)):
        # One such value among others in °C is likelier a fill value, such as 99.
        looks_so = outside_sea(sst) & ~outside_sea(celsius)
        if looks_so.sum() > np.count_nonzero(~np.isnan(sst)) / 2:
            _refuse(table, "sst", looks_so, f"looks like {unit}", "Convert the column to °C.")
    _refuse(
        table,
        "sst",
        outside_sea(sst),
        "is not a sea temperature in °C",
        f"Give temperatures in °C, not anomalies. {_LEAVE_EMPTY}",
    )
    return _series_columns(table).assign(year=dates.year, month=dates.month, day=dates.day, sst=sst)


def _dhw_columns(table: Table) -> pd.DataFrame:
    dhw = table.numbers("dhw_max")
    _refuse(
        table,
        "dhw_max",
        (dhw < 0) | (dhw > _LARGEST_DHW),
        f"is not from 0 to {_LARGEST_DHW:g}",
        f"Give it in °C-weeks. {_LEAVE_EMPTY}",
    )
    return _series_columns(table).assign(year=_years(table), dhw_max=dhw)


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
        _refuse(table, "lower", lower > probability, "is above the probability", remedy)
        _refuse(table, "upper", upper < probability, "is below the probability", remedy)
    chances = {"probability": probability, "lower": lower, "upper": upper}
    return pd.DataFrame({"scenario": _names(table, "scenario"), "year": _years(table), **chances})


def _chances(table: Table, role: str) -> Array:
    _require_cells(table, role)
    chances = table.numbers(role)
    _refuse(table, role, (chances < 0) | (chances > 1), "is not from 0 to 1", "Write 35% as 0.35.")
    return chances


def _series_columns(table: Table) -> pd.DataFrame:
    models = _names(table, "model") if "model" in table else UNNAMED_MODEL
    return pd.DataFrame({"scenario": _names(table, "scenario"), "model": models})


def _names(table: Table, role: str) -> list[str]:
    _require_cells(table, role)
    return table.text(role).tolist()


def _years(table: Table) -> Integers:
    _require_cells(table, "year")
    years = table.numbers("year")
    _refuse(table, "year", years % 1 != 0, "is not a whole year", "Give one row for each year.")
    _require_known_years(table, "year", years)
    return years.astype(np.int64)


def _require_known_years(table: Table, role: str, years: Array | Integers) -> None:
    outside = (years < FIRST_YEAR) | (years > LAST_YEAR)
    fault = f"is outside the years {FIRST_YEAR} to {LAST_YEAR}"
    _refuse(table, role, outside, fault, "Write the year in full, or remove the row.")


def _require_cells(table: Table, role: str) -> None:
    if (rows := np.flatnonzero(table.missing(role))).size:
        cause = f"column '{table.header(role)}' has no value."
        raise table.error(int(rows[0]), cause, "Fill it in, or remove the row.")


def _refuse(table: Table, role: str, wrong: Mask, fault: str, remedy: str) -> None:
    if (rows := np.flatnonzero(wrong)).size:
        cell = table.text(role).iloc[rows[0]]
        cause = f"'{cell}' in column '{table.header(role)}' {fault}."
        raise table.error(int(rows[0]), cause, remedy)
