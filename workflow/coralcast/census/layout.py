"""What every layout of survey file starts from, and what it is turned into."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from coralcast.arrays import Integers
from coralcast.census.ledger import NO_ROW
from coralcast.census.survey_file import SurveyFile
from coralcast.study.census import ReadingSettings
from coralcast.transitions import LEVEL, Fate

NO_COLONY = -1
FATES: Any = pd.CategoricalDtype([fate.value for fate in Fate])
Settings = Sequence[ReadingSettings]
"""Those of each file, in the order of `source`."""

_TRANSITION_COLUMNS = [
    *("row", "row_next", "source", "colony", "family", "taxon", "site", "plot", "fate"),
    *("date", "date_next", "visit", "visit_next", "year", "year_next"),
    *("area_cm2", "area_next_cm2", "pieces", "fusions"),
]
SEEN_COLUMNS = ["row", "colony", "taxon", "site", "visit", "area_cm2"]


@dataclass(frozen=True)
class Surveys:
    """The rows of all the files."""

    settings: Settings
    by_layout: dict[str, list[pd.DataFrame]]
    rows: pd.DataFrame
    """Only the columns that all layouts have."""
    files: Sequence[SurveyFile]


@dataclass(frozen=True)
class Linked:
    """Rows linked through time."""

    transitions: pd.DataFrame
    """`row` and `row_next` are its two ends. A `family` is colonies joined by fission or fusion."""
    seen: pd.DataFrame
    """The colonies alive at each visit. An unmeasured one's area is NaN."""
    standing: pd.DataFrame
    """The same for those alive when last seen in each census `year`."""

    @classmethod
    def of(
        cls, transitions: pd.DataFrame, seen: pd.DataFrame, standing: pd.DataFrame | None = None
    ) -> "Linked":
        """By default a census year's colonies are those seen at each site's last visit in it."""
        levels = [column for column in transitions.columns if column.startswith(LEVEL)]
        transitions = transitions.assign(
            year=calendar_year(transitions["visit"]),
            year_next=calendar_year(transitions["visit_next"]),
            row_next=transitions["row_next"].fillna(NO_ROW).astype("int64"),
            fate=transitions["fate"].astype(FATES),
            pieces=transitions.get("pieces", np.nan),
            fusions=transitions["fusions"].fillna(0).astype("int64")
            if "fusions" in transitions
            else 0,
        )[[*_TRANSITION_COLUMNS, *levels]]
        if standing is None:
            standing = seen.loc[
                ~(seen["next_visit"] < calendar_year(seen["visit"]) + 1), SEEN_COLUMNS
            ]
        standing = standing[SEEN_COLUMNS].assign(year=calendar_year(standing["visit"]))
        return cls(transitions, seen[SEEN_COLUMNS], standing)


def by_file(
    settings: Settings, rows: pd.DataFrame, setting: Callable[[ReadingSettings], Any]
) -> np.ndarray:
    """Each row's value of a setting of its file."""
    values: np.ndarray = np.array([setting(each) for each in settings])[rows["source"]]
    return values


def choose_fate(conditions: Mapping[Fate, Any], default: Fate) -> "pd.Categorical[Any]":
    """The first fate whose condition holds."""
    codes = [list(Fate).index(fate) for fate in (*conditions, default)]
    chosen = np.select(list(conditions.values()), codes[:-1], codes[-1])
    return pd.Categorical.from_codes(chosen, dtype=FATES, validate=False)


def as_arrivals(first: pd.DataFrame, fates: pd.Categorical) -> pd.DataFrame:
    """First sightings as transitions from the site's visit before, where there was one."""
    return first.assign(
        fate=fates,
        row_next=first["row"],
        date=first["previous_visit"],
        date_next=first["visit"],
        visit=first["previous_visit"],
        visit_next=first["visit"],
        area_cm2=np.nan,
        area_next_cm2=first["area_cm2"],
    )[first["previous_visit"].notna()]


def as_pieces(parents: pd.DataFrame, pieces: pd.DataFrame) -> pd.DataFrame:
    """A piece's row is its parent's, but for its own end. The two frames match row for row."""
    return parents.assign(
        fate=pd.Categorical([Fate.PIECE.value] * len(parents), dtype=FATES),
        pieces=np.nan,
        fusions=0,
        row_next=pieces["row_next"].to_numpy(),
        area_next_cm2=pieces["area_next_cm2"].to_numpy(),
    )


def families(members: "pd.Series[int]", one: "pd.Series[int]", other: "pd.Series[int]") -> Integers:
    """A number for each member, which it shares with all that are joined to it by these pairs."""
    codes, distinct = pd.factorize(np.concatenate([one, other, members]))
    pairs = (codes[: len(one)], codes[len(one) : 2 * len(one)])
    graph = coo_array((np.ones(len(one), dtype=bool), pairs), shape=(len(distinct),) * 2)
    _, labels = connected_components(graph, directed=False)
    return labels[codes[2 * len(one) :]].astype(np.int64)


def calendar_year(dates: "pd.Series[float]") -> "pd.Series[int]":
    # Adding an interval to a date can leave it a rounding error short of New Year.
    return (dates + 1e-9).astype("int64")
