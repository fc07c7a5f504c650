"""Which dates make one visit to a site. A survey often takes several days."""

import numpy as np
import pandas as pd

from coralcast.transitions import SHORTEST_YEARS


def add_visits(rows: pd.DataFrame, last_seen: "pd.Series[float]") -> pd.DataFrame:
    """Add `visit`, `previous_visit` and `next_visit`: the first dates of those visits to the site.

    `last_seen` is the date of the row before in each colony's history. A date opens a new visit
    after a gap of three months, or when most of the colonies seen on it have been seen in the
    visit so far.
    """
    by_day = last_seen.fillna(0).groupby([rows["site"], rows["date"]])
    days = by_day.quantile(0.5, interpolation="lower")

    openings = []
    at_site, opened, latest = None, -np.inf, -np.inf
    for (site, date), most_seen_since in zip(days.index, days, strict=True):
        if site != at_site or date - latest >= SHORTEST_YEARS or opened <= most_seen_since < date:
            at_site, opened = site, date
        latest = date
        openings.append(opened)

    calendar = days.index.to_frame(index=False).assign(visit=np.array(openings, dtype=float))
    visits = calendar[["site", "visit"]].drop_duplicates()
    by_site = visits.groupby("site")["visit"]
    visits = visits.assign(previous_visit=by_site.shift(1), next_visit=by_site.shift(-1))
    calendar, day = calendar.merge(visits, how="left"), by_day.ngroup().to_numpy()
    names = ("visit", "previous_visit", "next_visit")
    return rows.assign(**{name: calendar[name].to_numpy()[day] for name in names})


def in_order_of_life(rows: pd.DataFrame, colony: str = "colony") -> pd.DataFrame:
    """Sorted by colony and date, with a new index."""
    return rows.take(np.lexsort((rows["date"], rows[colony]))).reset_index(drop=True)


def date_before(rows: pd.DataFrame, colony: str = "colony") -> "pd.Series[float]":
    """For sorted rows: the date of each colony's row before."""
    return rows["date"].shift().where(rows[colony] == rows[colony].shift())


def as_day(dates: "pd.Series[float]") -> "pd.Series[str]":
    """A decimal year as people write it: 2018-06-14, or 2018 for a bare year."""

    def day(date: float) -> str:
        year = int(date + 1e-9)
        first, end = np.datetime64(f"{year:04}-01-01"), np.datetime64(f"{year + 1:04}-01-01")
        days = int((date - year) * (end - first).astype(int) + 1e-6)
        return str(first + days) if days > 0 else str(year)

    return dates.map({date: day(date) for date in dates.unique()}).astype("str")
