"""Which dates make one visit to a site. A survey often takes several days."""

import numpy as np
import pandas as pd

from coralcast.transitions import SHORTEST_YEARS

_SHARE_SEEN_AGAIN = 0.25


def add_visits(rows: pd.DataFrame, last_seen: "pd.Series[float]") -> pd.DataFrame:
    """Add `visit`, `previous_visit` and `next_visit`: the first dates of those visits to the site.

    `last_seen` is the date of the row before in each colony's history. A date opens a new visit
    after a gap of three months, or when it sees many colonies of the visit so far again.
    """
    codes, dates = pd.factorize(rows["date"].to_numpy(), sort=True)
    day, keys = pd.factorize(
        rows["site"].cat.codes.to_numpy(np.int64) * len(dates) + codes, sort=True
    )
    calendar = pd.DataFrame({"site": keys // len(dates), "date": dates[keys % len(dates)]})
    # A colony's other rows of the same day do not count.
    earlier = last_seen.fillna(-np.inf).where(last_seen != rows["date"]).to_numpy()
    histories = np.split(earlier[np.argsort(day)], np.bincount(day).cumsum()[:-1])

    openings = []
    at_site, opened, latest, so_far = None, -np.inf, -np.inf, 0
    for site, date, history in zip(calendar["site"], calendar["date"], histories, strict=False):
        colonies, again = int((history < date).sum()), int((history >= opened).sum())
        revisit = again > _SHARE_SEEN_AGAIN * min(colonies, so_far)
        if site != at_site or date - latest >= SHORTEST_YEARS or revisit:
            at_site, opened, so_far = site, date, 0
        latest, so_far = date, so_far + colonies
        openings.append(opened)

    calendar["visit"] = np.array(openings, dtype=float)
    visits = calendar[["site", "visit"]].drop_duplicates()
    by_site = visits.groupby("site")["visit"]
    visits = visits.assign(previous_visit=by_site.shift(1), next_visit=by_site.shift(-1))
    calendar = calendar.merge(visits, how="left")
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
