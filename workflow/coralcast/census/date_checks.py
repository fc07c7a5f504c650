"""Signs of a mistyped date. It is used as it stands."""

from datetime import date

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues, counted
from coralcast.census.states import LIVING
from coralcast.census.visits import add_visits
from coralcast.transitions import KNOWN_FATES

_FEWEST_COLONIES = 10
_SPARSE_SHARE = 0.25
_MOST_STRAY_ROWS = 3
_LONG_YEARS, _TIMES_THE_USUAL, _ABSURD_YEARS = 5, 4, 50


def check_future(seen: pd.DataFrame, issues: Issues) -> None:
    """A simulated census may well run on into the future, so that is no error."""
    future = seen[seen["visit"] >= date.today().year + 1].drop_duplicates(["site", "visit"])
    messages = [
        f"This visit, in {year:.0f}, has not yet happened." for year in np.floor(future["visit"])
    ]
    issues.at_rows(future, "future_date", messages)


def check_sparse_visits(visits: pd.DataFrame, issues: Issues, most_rows: float = np.inf) -> None:
    """By site and visit: its first `row`, and the rows `listed`, `living` and `older`.

    The older are the living that are not marked as new. `absent_dead` is there only in layouts
    where a colony with no row counts as absent.
    """
    by_site = visits.groupby("site")
    before, after = by_site.shift(), by_site.shift(-1)

    def dwarfs(many: "pd.Series[float]", few: "pd.Series[int]") -> "pd.Series[float]":
        return many.where((many >= _FEWEST_COLONIES) & (few < _SPARSE_SHARE * many))

    def note(counts: "pd.Series[float]", others: str, outcomes: "pd.Series[str] | str") -> None:
        found = visits.assign(others=counts, outcome=outcomes).dropna(subset="others")
        found = found[found["listed"] <= most_rows]
        messages = [
            f"This date makes a visit to its site, with {counted(listed, 'row')} where "
            f"{count:,.0f} colonies {others}. {outcome}Is the date right?"
            for listed, count, outcome in found[["listed", "others", "outcome"]].to_numpy()
        ]
        issues.at_rows(found, "sparse_visit", messages)

    lost: pd.Series[str] | str = ""
    found = ""
    if "absent_dead" in visits:
        lost = pd.Series(
            "The others' fates are unknown, and they are missing from that census's cover. ",
            visits.index,
        ).mask(before["absent_dead"].eq(True), "With `absent: dead`, the others count as deaths. ")
        found = "The others then count as newcomers, and may pass for recruits. "
    note(dwarfs(before["living"], visits["listed"]), "were alive at the visit before", lost)
    # Several slips make several small visits before the true first one.
    opening = dwarfs(after["older"], by_site["listed"].cummax()).groupby("site").bfill()
    note(opening, "are alive at a later one", found)


def check_interval_ends(rows: pd.DataFrame, issues: Issues) -> None:
    """The same where each row spans two visits. Such a table need not follow every colony on."""
    names, there = rows[["row", "site"]], rows["area_cm2"].notna()
    ends = pd.concat(
        [
            names.assign(date=rows["date"], older=there, living=False),
            names.assign(date=rows["date_next"], older=False, living=rows["state"].isin(LIVING)),
        ],
        ignore_index=True,
    )
    visits = add_visits(ends, pd.Series(np.nan, ends.index)).groupby(["site", "visit"])
    counts = visits.agg({"row": "min", "living": "sum", "older": "sum"})
    check_sparse_visits(counts.assign(listed=visits["row"].nunique()), issues, _MOST_STRAY_ROWS)


def check_long_intervals(transitions: pd.DataFrame, issues: Issues) -> None:
    """A gap that many of a site's colonies share is a gap in the surveys."""
    if not (transitions["years"] > _LONG_YEARS).any():
        return
    known = transitions[transitions["fate"].isin(KNOWN_FATES)]
    years = known["years"]
    usual = years.groupby(known["site"]).transform("median")
    alike = known.groupby(["site", "year", "year_next"])["row"].transform("size")
    odd = (years > _LONG_YEARS) & (years > _TIMES_THE_USUAL * usual) & (alike < _FEWEST_COLONIES)
    long = known[odd | (years > _ABSURD_YEARS)]
    messages = [
        f"This transition lasts {length:.0f} years, from {first} to {last}. Are both dates right?"
        for length, first, last in zip(long["years"], long["year"], long["year_next"], strict=True)
    ]
    issues.at_rows(long, "long_interval", messages)
