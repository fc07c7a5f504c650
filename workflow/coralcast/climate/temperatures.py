"""Users' tables of sea temperatures, checked and made tidy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.climate.rows import (
    LEAVE_EMPTY,
    NAME_THE_RUN,
    Rows,
    refuse_cells,
    require_cells,
    require_known_years,
    row_name,
    run_columns,
)
from coralcast.climate.series import RUN, TIDY
from coralcast.files.dates import Dates
from coralcast.files.temperatures import in_celsius, outside_sea, unit_of_label, unit_of_values
from coralcast.files.user_tables import Table
from coralcast.notes import Note
from coralcast.study.section import DateOrder

SST_REQUIRED = ("scenario", "date", "sst")
SST_OPTIONAL = ("model", "member")
COOLEST_TYPICAL_C = 5.0

_FURTHEST_FROM_USUAL_C = 12.0


def tidy_temperatures(
    tables: Sequence[Table], date_order: DateOrder | None = None
) -> tuple[pd.DataFrame, list[Note]]:
    frames, notes = [], []
    for table in tables:
        dates, (sst, said) = dates_of(table, date_order), celsius_of(table, table.header("sst"))
        frame = run_columns(table).assign(calendar="", sst=sst)
        frames.append(frame.assign(year=dates.year, month=dates.month, day=dates.day)[TIDY])
        notes += said
    rows = Rows(tables, frames)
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


def dates_of(table: Table, date_order: DateOrder | None) -> Dates:
    require_cells(table, "date")
    dates = table.dates("date", date_order)
    remedy = "Write 2030-02-14, or 2030-02."
    refuse_cells(table, "date", dates.month == 0, "names no month", remedy)
    require_known_years(table, "date", dates.year)
    return dates


def celsius_of(table: Table, label: str) -> tuple[Array, list[Note]]:
    """Only kelvin is taken on the values' word: 80 could be °F, or as well a humidity."""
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
