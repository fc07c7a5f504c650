"""Bare years at a site that also has full dates. As 1 January they would distort its intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from coralcast.census.date_cells import BARE, DERIVED, EXACT
from coralcast.census.issues import Issues
from coralcast.census.visits import as_day
from coralcast.transitions import SHORTEST_YEARS


def place_bare_years(frames: Sequence[pd.DataFrame], issues: Issues) -> None:
    """Give each the season of its site's nearest dated year. The frames lose `given`."""
    ends = [(rows, end) for rows in frames for end in ("", "_next") if f"given{end}" in rows]
    if all(any((rows[f"given{end}"] == how).any() for rows, end in ends) for how in (BARE, EXACT)):
        exact = pd.concat(_dates(rows, end, EXACT) for rows, end in ends)
        seasons = exact.groupby(["site", "year"])["date"]
        known = pd.DataFrame(
            {
                "usual": seasons.quantile(0.5, interpolation="lower"),
                "spread": seasons.max() - seasons.min(),
            }
        ).reset_index()
        for rows, end in ends:
            shift = _shifts(_dates(rows, end, BARE), known.sort_values("year"), issues)
            shift = shift.reindex(rows.index, fill_value=0.0)
            rows[f"date{end}"] += shift
            other = "" if end else "_next"
            if f"given{other}" in rows:
                rows[f"date{other}"] += shift.where(rows[f"given{other}"] == DERIVED, 0.0)
    for rows, end in ends:
        del rows[f"given{end}"]


def _dates(rows: pd.DataFrame, end: str, given: np.int8) -> pd.DataFrame:
    dates = rows[["row", "site"]].assign(date=rows[f"date{end}"], year=rows[f"date{end}"] // 1)
    return dates[(rows[f"given{end}"] == given) & dates["date"].notna()]


def _shifts(bare: pd.DataFrame, known: pd.DataFrame, issues: Issues) -> "pd.Series[float]":
    bare = bare.sort_values("year")
    found = pd.merge_asof(bare, known, on="year", by="site", direction="nearest")
    found = found.set_axis(bare.index).dropna(subset="usual")
    unclear = found["spread"] >= SHORTEST_YEARS
    issues.refuse(
        found[unclear],
        "bare_year",
        [
            f"the date is just {year:.0f}, and its site has full dates in several seasons."
            for year in found.loc[unclear, "year"]
        ],
        "Give the month too, as in 2018-06-14 or Jun 2018.",
    )
    shift = found["usual"] % 1
    messages = [
        f"The date is just {day[:4]}, and its site has full dates: taken as {day}, to match the "
        "nearest. If the visit was in another season, give its month."
        for day in as_day((found["year"] + shift)[~unclear])
    ]
    issues.at_rows(found[~unclear], "bare_year", messages)
    return shift
