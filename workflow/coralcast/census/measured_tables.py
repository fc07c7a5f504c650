"""The tables, other than the census, that the groups' models are fitted to."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.census.membership import level_columns
from coralcast.census.roster import Roster
from coralcast.census.side_tables import (
    amounts,
    at_levels,
    colonies_of,
    joined,
    living,
    places,
    refuse,
)
from coralcast.errors import InputError
from coralcast.files.sources import Source, find_sources
from coralcast.files.user_tables import Table, read_table
from coralcast.names import PopulationName, folded, folded_header
from coralcast.rates.measurements import COLUMNS
from coralcast.study.measured import Measured, Needs
from coralcast.transitions import BY

_OUTCOMES = {"1": 1.0, "yes": 1.0, "true": 1.0, "0": 0.0, "no": 0.0, "false": 0.0}
_OUTCOMES |= {"1.0": 1.0, "0.0": 0.0}
_FASTEST_M_S = 30
_COUNTS = ("n", "count", "counts", "freq", "frequency", "abundance", "colonies", "n colonies")


def read_measurements(
    names: Iterable[PopulationName], roster: Roster, study_file: Path
) -> dict[PopulationName, pd.DataFrame]:
    """Each population's rows of its own tables, in an order that the files' does not change."""
    tables = {name: _tables(roster.inputs.needs_of(name.group)) for name in names}
    readers: dict[str, set[str]] = {}
    for name, own in tables.items():
        for key in own:
            readers.setdefault(key, set()).add(name.group)
    every = {key: table for own in tables.values() for key, table in own.items()}
    rows = {key: _read(every[key], len(readers[key]) > 1, roster, study_file) for key in every}
    return {
        name: joined([_of(name, rows[key]) for key in own], COLUMNS).sort_values(list(COLUMNS))
        for name, own in tables.items()
    }


def _tables(needs: Needs) -> dict[str, Measured]:
    return {table.name: table for table in (*needs.of_variants, *needs.tables)}


def _of(name: PopulationName, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["group"] == name.group]
    for column, level in name.at:
        rows = rows[rows[BY + column].isin([level, ""])]
    return rows


def _read(table: Measured, is_shared: bool, roster: Roster, study_file: Path) -> pd.DataFrame:
    parts = (
        _rows(table, source, is_shared, replace(roster, size=entry.size or roster.size))
        for entry in table.file
        for source in find_sources([entry], study_file, f"model.{table.key}.file")
    )
    rows = pd.concat(parts).assign(table=table.name)
    if table.kind == "speed":
        _refuse_repeated_years(rows)
    return rows


def _refuse_repeated_years(rows: pd.DataFrame) -> None:
    earlier = rows.groupby(["group", "year", *level_columns(rows)]).cumcount()
    refuse(
        rows[(earlier >= rows["most_a_year"]) & (rows["group"] == rows["group"].iloc[0])],
        "this year already has a speed, and each row counts as one year's fastest.",
        "Give only each year's fastest, or choose one place's rows with `keep`.",
    )


def _rows(measured: Measured, source: Source, is_shared: bool, roster: Roster) -> pd.DataFrame:
    """A table with no taxon, or none of a `by` column, serves them all. A size survey cannot."""
    kind, levels = measured.kind, [name for name in roster.levels if name != "taxon"]
    if kind == "speed":
        optional = list(dict.fromkeys(["year", "date", "taxon", *levels]))
        table = read_table(source, required=["speed"], optional=optional)
        rows = _with_years(places(table), table).assign(area_cm2=np.nan, value=_speeds(table))
        every = (at_levels(rows, table, roster).assign(group=name) for name in roster.groups)
        return pd.concat(every)
    if kind == "survey":
        required, optional = ["size", *levels], ["fate"]
        (required if is_shared else optional).append("taxon")
        table = read_table(source, required=required, optional=optional)
        rows = living(table, roster).assign(value=np.nan)
    else:
        table = read_table(source, required=["size", kind], optional=["taxon", *levels])
        rows = colonies_of(table, roster)
        rows = rows.assign(value=_values(table, kind)[rows.index])
    _refuse_counts(table)
    refuse(rows[rows["area_cm2"].isna()], "the size is missing.", "Fill it in, or remove the row.")
    return at_levels(rows, table, roster)


def _refuse_counts(table: Table) -> None:
    for header in table.unread:
        if folded_header(header) in _COUNTS:
            raise InputError(
                table.label,
                f"its column '{header}' looks like a number of colonies, and each row counts once.",
                "Give each colony its own row; or rename that column, if it means something else.",
            )


def _with_years(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Where the table tells them. Two seasons' worst storms can have dates in one year."""
    if "year" in table:
        return rows.assign(year=table.text("year").mask(table.missing("year")), most_a_year=1)
    years = table.text("date").str.extract(r"(\d{4})")[0] if "date" in table else None
    return rows.assign(year=years, most_a_year=2)


def _values(table: Table, role: str) -> Array:
    if role == "outcome":
        outcomes: Array = np.asarray(table.text(role).map(folded).map(_OUTCOMES), float)
        cause = f"the value under '{table.header(role)}' is no outcome."
        refuse(places(table)[np.isnan(outcomes)], cause, "Write 1 or yes, or else 0 or no.")
        return outcomes
    values = amounts(table, role)
    if role != "fecundity":
        cause = f"the value under '{table.header(role)}' is zero."
        refuse(places(table)[values == 0], cause, "Correct it, or remove the row.")
    return values


def _speeds(table: Table) -> Array:
    if "taxon" in table and table.text("taxon").nunique() > 1:
        remedy = "Under `model_of`, choose each group's rows with `keep`."
        raise InputError(table.label, "water speeds are not sorted by taxon.", remedy)
    speeds = _values(table, "speed")
    cause = f"water does not move at over {_FASTEST_M_S} m/s."
    refuse(places(table)[speeds > _FASTEST_M_S], cause, "Give the water's speed, in m/s.")
    return speeds
