"""The long layout: a row for each colony and visit."""

import numpy as np
import pandas as pd

from coralcast.census.fragments import add_fission
from coralcast.census.issues import Issues, refuse
from coralcast.census.layout import (
    STANDING_COLUMNS,
    Linked,
    as_transitions,
    calendar_year,
    refuse_repeats,
)
from coralcast.census.states import LIVING, State
from coralcast.census.visit_checks import check_visits
from coralcast.census.visits import add_visits
from coralcast.study.census import CensusSettings
from coralcast.transitions import Fate


def link_long(rows: pd.DataFrame, census: CensusSettings, issues: Issues) -> Linked:
    """Join each living sighting to the next thing that is known of the colony."""
    refuse(
        rows[rows["tag"] == ""], "the colony's tag is missing.", "Fill it in, or remove the row."
    )
    rows = add_visits(rows)
    check_visits(rows, census.absent, issues)
    # An empty row shows that a visit took place, and nothing else.
    empty = rows["state"] == State.UNSTATED
    issues.at_rows(rows[empty], "empty_row", "No size and no fate: not a sighting.", "info")
    refuse_repeats(rows[~empty], ["colony", "visit"])
    rows = _one_identity_a_colony(rows.sort_values(["colony", "date"]), issues)
    rows = _life_histories(rows[rows["state"] != State.UNSTATED], issues)

    first = rows[~rows["colony"].duplicated()]
    onward, fragments = add_fission(_onward(rows, census), first, issues)
    transitions = pd.concat([_arrivals(rows, issues).drop(fragments), onward], ignore_index=True)
    transitions["year"] = calendar_year(transitions["visit"])
    transitions["year_next"] = calendar_year(transitions["visit_next"])
    return Linked(as_transitions(transitions), _standing(rows))


def _one_identity_a_colony(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """The latest taxon stands, as the colony was then largest. Any row may name its parent."""
    named = rows["taxon"].where(rows["taxon"] != "")
    latest = named.groupby(rows["colony"]).transform("last").fillna("")
    changed = named.notna() & (named != latest)
    message = (
        "Recorded as " + named[changed] + ", and later as " + latest[changed] + ", which is used."
    )
    issues.at_rows(rows[changed], "taxon_changes", message)
    parent = rows["parent"].where(rows["parent"] != "").groupby(rows["colony"]).transform("first")
    return rows.assign(taxon=latest, parent=parent.fillna(""))


def _life_histories(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Keep the rows from a colony's first living sighting to its death."""
    living = rows["date"].where(rows["state"].isin(LIVING)).groupby(rows["colony"])
    first_alive, last_alive = living.transform("min"), living.transform("max")
    dead = rows["state"] == State.DEAD
    returns = dead & (rows["date"] < last_alive)
    issues.at_rows(
        rows[returns], "dead_colony_returns", "Dead here and alive later: taken as not found here."
    )
    rows = rows.assign(
        state=rows["state"].mask(returns, State.UNKNOWN.value),
    )
    death = rows["date"].where(dead & ~returns).groupby(rows["colony"]).transform("min")
    issues.at_rows(rows[first_alive.isna()], "never_alive", "Never seen alive: left out.")
    after = first_alive.notna() & (rows["date"] > death)
    issues.at_rows(rows[after], "after_death", "Listed again after death: counted once.", "info")
    return rows[(rows["date"] >= first_alive) & ~after]


def _arrivals(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """First sightings after the site's first visit, as transitions from the visit before."""
    is_first = ~rows["colony"].duplicated()
    first = rows[is_first]
    marked = first["state"] == State.RECRUIT
    opening = first["previous_visit"].isna()
    issues.at_rows(
        first[marked & opening],
        "recruit_at_first_visit",
        "A recruit at its site's first visit belongs to no interval: followed, but not counted.",
    )
    issues.at_rows(
        rows[~is_first & (rows["state"] == State.RECRUIT)],
        "recruit_seen_before",
        "Marked as a recruit, but seen alive before: not counted as a recruit here.",
    )
    not_new = (first["state"] == State.OUTPLANTED) | (first["parent"] != "")
    return first.assign(
        fate=np.select([marked, not_new], [Fate.RECRUIT, Fate.TAGGED], Fate.NEWCOMER),
        years=first["visit"] - first["previous_visit"],
        visit=first["previous_visit"],
        visit_next=first["visit"],
        area_cm2=np.nan,
        area_next_cm2=first["area_cm2"],
    )[~opening]


def _onward(rows: pd.DataFrame, census: CensusSettings) -> pd.DataFrame:
    """Transitions from each living sighting. A colony that was missed makes a longer one."""
    listed_again = rows["colony"].duplicated(keep="last")
    found = rows[rows["state"] != State.UNKNOWN]
    following = found.groupby("colony")[["state", "date", "visit", "area_cm2"]].shift(-1)
    vanished = ~listed_again[found.index] & (census.absent == "dead")
    onward = found.assign(
        fate=np.select(
            [following["state"].isin(LIVING), (following["state"] == State.DEAD) | vanished],
            [Fate.SURVIVED, Fate.DIED],
            Fate.UNKNOWN,
        ),
        years=(following["date"] - found["date"]).fillna(found["next_visit"] - found["visit"]),
        visit_next=following["visit"].fillna(found["next_visit"]),
        area_next_cm2=following["area_cm2"],
    )
    return onward[onward["state"].isin(LIVING) & onward["visit_next"].notna()]


def _standing(rows: pd.DataFrame) -> pd.DataFrame:
    """The colonies seen alive at each site's last visit of each year."""
    year = calendar_year(rows["visit"])
    closes_year = ~(rows["next_visit"] < year + 1)
    return rows.assign(year=year).loc[closes_year & rows["state"].isin(LIVING), STANDING_COLUMNS]
