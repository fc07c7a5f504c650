"""A population's rows of the tables, other than the census, that its model is fitted to.

They come as one frame, with the columns `table`, `area_cm2` and `value`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.rates.sample import Sample, reason_to_skip
from coralcast.study.measured import Measured, Needs

COLUMNS = {"table": "str", "area_cm2": "float", "value": "float"}
FEWEST_ROWS = 10


@dataclass(frozen=True, eq=False)
class Rows:
    """Of one table."""

    area_cm2: Array
    values: Array
    weights: Array
    """A row for each draw."""


def rows_of(table: Measured, measurements: pd.DataFrame) -> Rows:
    """Those that count, weighted as in the estimate."""
    own = measurements[measurements["table"] == table.name]
    own = own[~(own["area_cm2"] < table.from_cm2)]
    return Rows(
        own["area_cm2"].to_numpy(float), own["value"].to_numpy(float), np.ones((1, len(own)))
    )


def rows_by_rate(tables: Mapping[str, Measured], measurements: pd.DataFrame) -> dict[str, Rows]:
    return {rate: rows_of(table, measurements) for rate, table in tables.items()}


def why_no_fit(sample: Sample, measurements: pd.DataFrame, needs: Needs) -> str:
    """Empty if the census and the other tables have all that the model asks of them."""
    return reason_to_skip(sample, needs) or _why_too_thin(needs.tables, measurements)


def _why_too_thin(tables: Iterable[Measured], measurements: pd.DataFrame) -> str:
    """Empty if every table can be fitted. That of fecundity has an exponent to fall back on."""
    for table in (each for each in tables if each.kind != "fecundity"):
        rows, named = rows_of(table, measurements), f"The table under {table.key}"
        if len(rows.values) < FEWEST_ROWS:
            above = f" of {table.from_cm2:g} cm² or more" * bool(table.from_cm2)
            count = len(rows.values)
            return f"{named} has {count} rows{above} for this group, and a fit needs {FEWEST_ROWS}."
        varied = {"survey": [rows.area_cm2], "speed": [rows.values], "outcome": [rows.area_cm2]}
        if not all(map(np.ptp, varied.get(table.kind, [rows.area_cm2, rows.values]))):
            return f"{named} has the same value in every row for this group."
    return ""
