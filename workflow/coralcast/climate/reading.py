"""Users' tables of yearly DHW and of probabilities, checked and made tidy."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.climate.rows import (
    LEAVE_EMPTY,
    NAME_THE_RUN,
    Rows,
    names_in,
    refuse_cells,
    require_cells,
    require_known_years,
    run_columns,
)
from coralcast.climate.series import RUN
from coralcast.climate.siting import no_data, read_at_site
from coralcast.errors import InputError
from coralcast.files.sources import find_sources
from coralcast.files.user_tables import Table
from coralcast.study.climate import SiteClimate

DHW_REQUIRED = ("scenario", "year", "dhw_max")
DHW_OPTIONAL = ("model", "member")
PROBABILITY_REQUIRED = ("scenario", "year", "probability")
PROBABILITY_OPTIONAL = ("lower", "upper")

_LARGEST_DHW = 200.0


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
    rows.refuse_repeats(rows.frame, [*RUN, "year"], "another row for this year", NAME_THE_RUN)
    return rows.tidy()


def tidy_probabilities(tables: Sequence[Table]) -> pd.DataFrame:
    """scenario, year, probability, lower, upper (both the probability, where not given)."""
    rows = Rows(tables, map(_probability_columns, tables))
    key = ["scenario", "year"]
    rows.refuse_repeats(rows.frame, key, "another row for this year", "Keep one.")
    return rows.tidy()


def _dhw_columns(table: Table) -> pd.DataFrame:
    dhw = table.numbers("dhw_max")
    refuse_cells(
        table,
        "dhw_max",
        (dhw < 0) | (dhw > _LARGEST_DHW),
        f"is not from 0 to {_LARGEST_DHW:g}",
        f"Give it in °C-weeks. {LEAVE_EMPTY}",
    )
    return run_columns(table).assign(year=_years(table), dhw_max=dhw)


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
