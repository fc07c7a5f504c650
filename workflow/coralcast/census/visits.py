"""Which dates make one visit to a site. A survey often takes several days."""

import numpy as np
import pandas as pd

from coralcast.transitions import SHORTEST_YEARS


def add_visits(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `visit`, `previous_visit` and `next_visit`: the first dates of those visits to the site.

    A date opens a new visit after a gap of three months, or when most of the colonies seen on it
    have been seen in the visit so far.
    """
    last_seen = rows.sort_values("date").groupby("colony", sort=False)["date"].shift().fillna(0)
    days = last_seen.groupby([rows["site"], rows["date"]]).quantile(0.5, interpolation="lower")

    openings = []
    at_site, opened, latest = None, -np.inf, -np.inf
    for (site, date), most_seen_since in zip(days.index, days, strict=True):
        if site != at_site or date - latest >= SHORTEST_YEARS or opened <= most_seen_since < date:
            at_site, opened = site, date
        latest = date
        openings.append(opened)

    calendar = days.index.to_frame(index=False).assign(visit=openings)
    visits = calendar[["site", "visit"]].drop_duplicates()
    by_site = visits.groupby("site")["visit"]
    visits = visits.assign(previous_visit=by_site.shift(1), next_visit=by_site.shift(-1))
    return rows.merge(calendar.merge(visits), on=["site", "date"], how="left")
