"""The table of transitions, which every layout of census becomes and every fit reads.

A row is one colony over one interval, or one piece of a colony that split:

    group           the name of its group
    colony          a number from 0, which it shares with its fragments and partners in fusion
    environment     the fitted environment that the interval belongs to
    fate            one of `Fate`
    years           the interval's length
    area_cm2        at the start; NaN if it was not measured, or not yet there
    area_next_cm2   at the end; NaN if it was not measured, or no longer there
    pieces          for a colony that split, how many; its area_next_cm2 is their sum
    followed        the share of the plots' coral that was tagged
    site            a number from 0
    visit           the time of the site's visit at the start, in years; and visit_next, at the end
    stress_share    of a long interval of stress, the share of its years that brought stress; else 1

A column that starts with `LEVEL` numbers each row's level of a random effect, or its plot. One
that starts with `BY` has the population's level of a `by` column. In a study with those,
`borrowed` marks the rows that a thin population takes from its group. One that starts with
`COVARIATE` has a header of `model.terms` at the interval's start, as numbers or as text. In a study
with those, `at_last_census` marks the rows whose colonies were alive at the last census.
"""

from enum import StrEnum

import numpy as np
import pandas as pd

from coralcast.arrays import Array

FIT_COLUMNS = [
    *("group", "colony", "environment", "fate"),
    *("years", "area_cm2", "area_next_cm2", "pieces", "followed"),
    *("site", "visit", "visit_next", "stress_share"),
]
LEVEL = "level:"
BY = "by:"
COVARIATE = "covariate:"

# Over a shorter interval, the error of measurement would pass for a year's growth.
# It is three months, even where those hold a February.
SHORTEST_YEARS = 0.24
_WEEK = 7 / 365.25


class Fate(StrEnum):
    SURVIVED = "survived"
    """In one piece."""
    SPLIT = "split"
    PIECE = "piece"
    """All but `area_next_cm2` is its parent's."""
    DIED = "died"
    UNKNOWN = "unknown"
    RECRUIT = "recruit"
    TAGGED = "tagged"
    """First seen at the interval's end, and not a recruit."""
    NEWCOMER = "newcomer"
    """First seen at the interval's end. The study's `newcomers` makes it one of the two above."""


SURVIVORS = [Fate.SURVIVED, Fate.SPLIT]
ARRIVALS = [Fate.RECRUIT, Fate.TAGGED, Fate.NEWCOMER]
KNOWN_FATES = [*SURVIVORS, Fate.DIED]


def no_transitions() -> pd.DataFrame:
    """The rows to fit, of a group that has no census."""
    kinds = {"group": "str", "colony": "int64", "environment": "str", "fate": "str"}
    kinds["site"] = "int64"
    return pd.DataFrame(columns=FIT_COLUMNS).astype(dict.fromkeys(FIT_COLUMNS, "float") | kinds)


def covariates_of(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each row's own covariates, by header; and `dhw`, where the rows have their heat."""
    heat = {"dhw": rows["dhw_max"].to_numpy(float)} if "dhw_max" in rows else {}
    columns = (name for name in rows.columns if name.startswith(COVARIATE))
    return heat | {name.removeprefix(COVARIATE): rows[name].to_numpy() for name in columns}


def in_environments(rows: pd.DataFrame) -> pd.DataFrame:
    """Those that some environment uses, with their colonies numbered afresh."""
    used = rows[rows["environment"] != ""]
    return used.assign(colony=pd.factorize(used["colony"], sort=True)[0])


def snap_to_years(years: Array) -> Array:
    """An interval within a week of a whole number of years is that number."""
    whole = np.round(years)
    return np.where(
        (whole > 0) & (np.abs(years - whole) <= _WEEK + 1e-9), whole, np.round(years, 9)
    )
