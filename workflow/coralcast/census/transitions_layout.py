"""The transitions layout: a row for each colony and interval."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues, refuse
from coralcast.census.layout import (
    STANDING_COLUMNS,
    Linked,
    as_transitions,
    calendar_year,
    refuse_repeats,
)
from coralcast.census.states import LIVING, State
from coralcast.study.census import CensusSettings
from coralcast.transitions import SHORTEST_YEARS, Fate


def link_transitions(rows: pd.DataFrame, census: CensusSettings, issues: Issues) -> Linked:
    """A row with a next size and no first size is a newcomer, unless an earlier row has its tag."""
    there_at_first = rows["area_cm2"].notna() | rows["first_unmeasured"]
    empty = ~there_at_first & (rows["state"] == State.UNSTATED)
    issues.at_rows(rows[empty], "empty_row", "No size and no fate: not a sighting.", "info")
    rows = rows.assign(there_at_first=there_at_first)[~empty]
    refuse(
        rows[rows["date_next"] <= rows["date"]],
        "the interval does not end after it starts.",
        "Correct the dates, or set census.date_order.",
    )
    refuse(
        rows[rows["there_at_first"] & (rows["state"] == State.RECRUIT)],
        "a recruit has a size at the start of the interval in which it arrived.",
        "Give a recruit only its next size, and follow it on rows of its own after that.",
    )
    tagged = rows["colony"] != ""
    refuse_repeats(rows[tagged], ["colony", "taxon", "date"])

    history = [rows["colony"], rows["taxon"]]
    seen_before = tagged & (rows["date"] > rows["date"].groupby(history).transform("min"))
    death = rows["date"].where(rows["state"] == State.DEAD).groupby(history).transform("min")
    again = tagged & (rows["date"] > death) & ~rows["there_at_first"] & ~rows["state"].isin(LIVING)
    issues.at_rows(rows[again], "after_death", "Listed again after death: counted once.", "info")
    issues.at_rows(
        rows[tagged & (rows["date"] > death) & ~again],
        "dead_colony_returns",
        "An earlier row has this colony dead. Both rows are used as they stand.",
    )
    rows = rows.assign(
        fate=_fates(rows, ~rows["there_at_first"] & ~seen_before, census),
        year=calendar_year(rows["date"]),
        year_next=calendar_year(rows["date_next"]),
        years=rows["date_next"] - rows["date"],
    )[~again]
    return Linked(as_transitions(rows), _standing(rows))


def _fates(rows: pd.DataFrame, new: "pd.Series[bool]", census: CensusSettings) -> np.ndarray:
    state = rows["state"]
    choices = {
        Fate.RECRUIT: state == State.RECRUIT,
        Fate.TAGGED: new & (state == State.OUTPLANTED),
        Fate.NEWCOMER: new & rows["area_next_cm2"].notna(),
        Fate.SURVIVED: state.isin(LIVING),
        Fate.DIED: (state == State.DEAD) | ((state == State.UNSTATED) & (census.absent == "dead")),
    }
    return np.select(list(choices.values()), list(choices), Fate.UNKNOWN)


def _standing(rows: pd.DataFrame) -> pd.DataFrame:
    """A colony's size in a year is the last that a row gives, at its start or at its end."""
    own_row = "\x1e" + pd.Series(rows.index, index=rows.index).astype("str")
    rows = rows.assign(colony=rows["colony"].where(rows["colony"] != "", own_row))
    starts = rows[rows["there_at_first"]].assign(alive=True, order=1)
    ends = rows.assign(
        alive=~rows["fate"].isin([Fate.DIED, Fate.UNKNOWN]),
        order=0,
        date=rows["date_next"],
        year=rows["year_next"],
        area_cm2=rows["area_next_cm2"],
    )
    # With no tags, the colonies that end one interval are taken to be those that start the next.
    place = ["taxon", "site"]
    last_start = starts.groupby([*place, "year"])["date"].max().rename("last_start")
    followed_up = ends.join(last_start, on=[*place, "year"])["last_start"] > (
        ends["date"] - SHORTEST_YEARS
    )
    # Row numbers in place of tags link nothing either.
    links = rows.duplicated(["colony", "taxon"]).groupby(rows["taxon"]).transform("any")
    ends["alive"] &= ~(followed_up & ((ends["tag"] == "") | ~links))
    last = pd.concat([starts, ends]).sort_values(["date", "order"])
    last = last.drop_duplicates(["colony", "taxon", "year"], keep="last")
    return last.loc[last["alive"], STANDING_COLUMNS]
