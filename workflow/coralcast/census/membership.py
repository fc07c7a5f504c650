"""The rows of a census's frames that belong to each population."""

from collections import defaultdict

import pandas as pd

from coralcast.names import PopulationName
from coralcast.transitions import BY


def level_columns(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows.columns if name.startswith(BY)]


def by_population(rows: pd.DataFrame) -> dict[PopulationName, pd.DataFrame]:
    """In the order of the levels, and then of the groups. Any other population has no rows."""
    found: dict[PopulationName, pd.DataFrame] = defaultdict(lambda: rows.head(0))
    columns = level_columns(rows)
    names = [column.removeprefix(BY) for column in columns]
    for (*levels, group), own in rows.groupby([*columns, "group"]):
        found[PopulationName(str(group), tuple(zip(names, map(str, levels), strict=True)))] = own
    return found
