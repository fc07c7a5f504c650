"""What every layout of survey file is turned into."""

from dataclasses import dataclass

import pandas as pd

from coralcast.census.issues import refuse
from coralcast.transitions import LEVEL

_TRANSITION_COLUMNS = [
    *("file", "line", "tag", "colony", "taxon", "site", "plot"),
    *("fate", "year", "year_next", "years", "area_cm2", "area_next_cm2", "pieces"),
]
STANDING_COLUMNS = ["taxon", "site", "year", "area_cm2"]


@dataclass(frozen=True)
class Linked:
    """Rows linked through time."""

    transitions: pd.DataFrame
    standing: pd.DataFrame
    """The colonies alive when last seen in each census year. An unmeasured one's area is NaN."""


def as_transitions(rows: pd.DataFrame) -> pd.DataFrame:
    """Only the columns that every layout hands on."""
    levels = [column for column in rows.columns if column.startswith(LEVEL)]
    return rows.reindex(columns=[*_TRANSITION_COLUMNS, *levels])


def refuse_repeats(rows: pd.DataFrame, keys: list[str]) -> None:
    """A colony has one row a visit."""
    repeated = rows[rows.duplicated(keys)]
    if len(repeated):
        again = repeated.iloc[0]
        first = rows[(rows[keys] == again[keys]).all(axis=1)].iloc[0]
        refuse(
            repeated,
            f"colony {again['tag']} already has a row for this visit, "
            f"in {first['file']}, line {first['line']}.",
            "Remove or correct one of them. If they are different colonies, name the site's header "
            "under census.columns, or set census.tags_unique_within.",
        )


def calendar_year(dates: "pd.Series[float]") -> "pd.Series[int]":
    # Adding an interval to a date can leave it a rounding error short of New Year.
    return ((dates + 1e-9) // 1).astype("int64")
