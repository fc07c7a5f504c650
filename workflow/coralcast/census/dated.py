"""A population's own rows with their intervals, for the checks of its model and for heat."""

from pathlib import Path

import pandas as pd

from coralcast.census.fit_rows import rows_to_fit
from coralcast.census.levels import Levels
from coralcast.errors import InputError
from coralcast.names import PopulationName
from coralcast.rates.degrees import why_no_slopes
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import in_environments


def dated_rows(
    name: PopulationName,
    own: pd.DataFrame,
    outside: pd.DataFrame,
    levels: Levels,
    inputs: CensusInputs,
    study_file: Path,
) -> pd.DataFrame:
    """Empty unless the study needs them. A row's interval is its first `year`.

    The rows that are `outside` every environment have an empty name for one.
    """
    if not (inputs.keeps_years or inputs.by_degree):
        return pd.DataFrame()
    by_degree = inputs.by_degree and "dhw_max" in own
    every = pd.concat([own.astype({"environment": "str"}), outside.assign(environment="")])
    rows = rows_to_fit(every, levels, name, ["year", "year_next", *["dhw_max"] * by_degree])
    if by_degree and (fault := why_no_slopes(in_environments(rows), inputs.needs_of(name.group))):
        cause, remedy = fault
        raise InputError(
            f"{study_file.name}, key projection.by_degree", f"for {name}, {cause}", remedy
        )
    return rows
