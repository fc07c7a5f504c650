"""What every layout is turned into: sightings at visits, linked through time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from coralcast.arrays import Integers
from coralcast.census.issues import NO_ROW
from coralcast.census.survey_file import SurveyFile
from coralcast.study.census import ReadingSettings
from coralcast.transitions import ARRIVALS, LEVEL, SHORTEST_YEARS, Fate

NO_COLONY = NO_PATCH = -1
FATES: Any = pd.CategoricalDtype([fate.value for fate in Fate])
Settings = Sequence[ReadingSettings]
"""Those of each file, in the order of `source`."""
_TRANSITION_COLUMNS = [
    *("row", "row_next", "source", "colony", "family", "taxon", "site", "plot", "fate"),
    *("date", "date_next", "visit", "visit_next", "year", "year_next"),
    *("area_cm2", "area_next_cm2", "pieces", "fusions"),
    *("patch", "patch_next", "absent", "after_zero"),
]
SEEN_COLUMNS = ["row", "colony", "taxon", "site", "visit", "area_cm2"]
_SHARE_SEEN_AGAIN = 0.25
_FEW_DAYS, _THREE_WEEKS = 4 / 365.25, 21 / 365.25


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
    """`row` and `row_next` are its two ends. A `family` is colonies joined by fission or fusion.

    `patch` and `patch_next` number the sightings at its ends, so that the next row starts where
    this one ends. It is `absent` if its end has no row, a zero or no match, and `after_zero` if it
    arrives after a size of zero.
    """
    seen: pd.DataFrame
    """The colonies alive at each visit. An unmeasured one's area is NaN."""
    standing: pd.DataFrame
    """The same for those alive when last seen in each census `year`."""

    @classmethod
    def of(
        cls, transitions: pd.DataFrame, seen: pd.DataFrame, standing: pd.DataFrame | None = None
    ) -> "Linked":
        """Complete a layout's transitions and sightings.

        By default a census year's colonies are those seen at each site's last visit in it.
        """
        levels = [column for column in transitions.columns if column.startswith(LEVEL)]
        transitions = with_years(transitions).assign(
            **{
                mark: transitions[mark].eq(True) if mark in transitions else False
                for mark in ("absent", "after_zero")
            },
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


def add_visits(
    rows: pd.DataFrame, last_seen: "pd.Series[float]", living: "pd.Series[bool] | None" = None
) -> pd.DataFrame:
    """Add `visit`, `previous_visit` and `next_visit`: the first dates of those visits to the site.

    A survey often takes days or weeks. A date opens a new visit after a gap of three months, or
    when it sees colonies of the visit so far again: many of them, or any after three weeks. Dates
    with no `living` colony, as when deaths are noted as they are found, do not prolong a visit.
    `last_seen` is the date of the row before in each colony's history.
    """
    codes, dates = pd.factorize(rows["date"].to_numpy(), sort=True)
    day, keys = pd.factorize(
        rows["site"].cat.codes.to_numpy(np.int64) * len(dates) + codes, sort=True
    )
    calendar = pd.DataFrame({"site": keys // len(dates), "date": dates[keys % len(dates)]})
    calendar["has_life"] = np.bincount(day, living) > 0
    # A colony's other rows of the same day do not count.
    earlier = last_seen.fillna(-np.inf).where(last_seen != rows["date"]).to_numpy()
    histories = np.split(earlier[np.argsort(day)], np.bincount(day).cumsum()[:-1])

    openings = []
    at_site, opened, latest, so_far, had_life = None, -np.inf, -np.inf, 0, False
    for (site, date, has_life), history in zip(calendar.to_numpy(), histories, strict=False):
        colonies, again = int((history < date).sum()), history[history >= opened]
        revisit = len(again) > _SHARE_SEEN_AGAIN * min(colonies, so_far)
        revisit = revisit or bool((date - again >= _THREE_WEEKS).any())
        longest_gap = (SHORTEST_YEARS if had_life else _FEW_DAYS) if has_life else _THREE_WEEKS
        if site != at_site or date - latest >= longest_gap or revisit:
            at_site, opened, latest, so_far, had_life = site, date, date, 0, False
        latest = date if has_life else latest
        so_far, had_life = so_far + colonies, had_life or has_life
        openings.append(opened)

    calendar["visit"] = np.array(openings, dtype=float)
    visits = calendar[["site", "visit"]].drop_duplicates()
    by_site = visits.groupby("site")["visit"]
    visits = visits.assign(previous_visit=by_site.shift(1), next_visit=by_site.shift(-1))
    calendar = calendar.merge(visits, how="left")
    names = ("visit", "previous_visit", "next_visit")
    return rows.assign(**{name: calendar[name].to_numpy()[day] for name in names})


def with_site_visits(transitions: pd.DataFrame) -> pd.DataFrame:
    """Add `start` and `end`: the first dates of the site's visits at each row's two ends."""
    starts, ends = (
        transitions[["site"]].assign(date=transitions[end]) for end in ("visit", "visit_next")
    )
    last_seen = np.concatenate([np.full(len(starts), np.nan), transitions["visit"]])
    gone = transitions["fate"].isin([Fate.DIED, Fate.UNKNOWN])
    living = pd.Series(np.concatenate([~transitions["fate"].isin(ARRIVALS), ~gone]))
    both = add_visits(pd.concat([starts, ends], ignore_index=True), pd.Series(last_seen), living)
    start, end = np.split(both["visit"].to_numpy(), 2)
    return transitions.assign(start=start, end=end)


def by_file(
    settings: Settings, rows: pd.DataFrame, setting: Callable[[ReadingSettings], Any]
) -> np.ndarray:
    """Each row's value of a setting of its file."""
    values: np.ndarray = np.array([setting(each) for each in settings])[rows["source"]]
    return values


def choose_fate(conditions: Mapping[Fate, Any], default: Fate) -> "pd.Categorical[Any]":
    """For each row, the first fate whose condition holds, or else the default."""
    codes = [list(Fate).index(fate) for fate in (*conditions, default)]
    chosen = np.select(list(conditions.values()), codes[:-1], codes[-1])
    return pd.Categorical.from_codes(chosen, dtype=FATES, validate=False)


def as_arrivals(first: pd.DataFrame, fates: pd.Categorical) -> pd.DataFrame:
    """First sightings as transitions from the site's visit before, where there was one."""
    return first.assign(
        fate=fates,
        row_next=first["row"],
        patch=NO_PATCH,
        patch_next=first.index,
        date=first["previous_visit"],
        date_next=first["visit"],
        visit=first["previous_visit"],
        visit_next=first["visit"],
        area_cm2=np.nan,
        area_next_cm2=first["area_cm2"],
    )[first["previous_visit"].notna()]


def as_pieces(parents: pd.DataFrame, pieces: pd.DataFrame) -> pd.DataFrame:
    """A row for each piece of a colony that split: its parent's row, with its own end."""
    return parents.assign(
        fate=pd.Categorical([Fate.PIECE.value] * len(parents), dtype=FATES),
        pieces=np.nan,
        fusions=0,
        row_next=pieces["row_next"].to_numpy(),
        patch_next=pieces["patch_next"].to_numpy(),
        area_next_cm2=pieces["area_next_cm2"].to_numpy(),
    )


def families(members: "pd.Series[int]", one: "pd.Series[int]", other: "pd.Series[int]") -> Integers:
    """A number for each member, which it shares with all that are joined to it by these pairs."""
    codes, distinct = pd.factorize(np.concatenate([one, other, members]))
    pairs = (codes[: len(one)], codes[len(one) : 2 * len(one)])
    graph = coo_array((np.ones(len(one), dtype=bool), pairs), shape=(len(distinct),) * 2)
    _, labels = connected_components(graph, directed=False)
    return labels[codes[2 * len(one) :]].astype(np.int64)


def with_years(transitions: pd.DataFrame) -> pd.DataFrame:
    """Add `year` and `year_next`, those of each row's visits."""
    return transitions.assign(
        year=calendar_year(transitions["visit"]),
        year_next=calendar_year(transitions["visit_next"]),
    )


def calendar_year(dates: "pd.Series[float]") -> "pd.Series[int]":
    """The year of each decimal date."""
    # Adding an interval to a date can leave it a rounding error short of New Year.
    return (dates + 1e-9).astype("int64")


def in_order_of_life(rows: pd.DataFrame, colony: str = "colony") -> pd.DataFrame:
    """Sorted by colony and date, with a new index."""
    return rows.take(np.lexsort((rows["date"], rows[colony]))).reset_index(drop=True)


def date_before(rows: pd.DataFrame, colony: str = "colony") -> "pd.Series[float]":
    """The date of each colony's row before, in rows that are sorted by colony and date."""
    return rows["date"].shift().where(rows[colony] == rows[colony].shift())


def as_day(dates: "pd.Series[float]") -> "pd.Series[str]":
    """A decimal year as people write it: 2018-06-14, or 2018 for a bare year."""

    def day(date: float) -> str:
        year = int(date + 1e-9)
        first, end = np.datetime64(f"{year:04}-01-01"), np.datetime64(f"{year + 1:04}-01-01")
        days = int((date - year) * (end - first).astype(int) + 1e-6)
        return str(first + days) if days > 0 else str(year)

    return dates.map({date: day(date) for date in dates.unique()}).astype("str")
