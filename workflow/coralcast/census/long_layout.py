"""The long layout: a row for each colony and visit."""

import numpy as np
import pandas as pd

from coralcast.arrays import Integers
from coralcast.census.date_cells import read_dates
from coralcast.census.fragments import add_fission
from coralcast.census.issues import Issues
from coralcast.census.layout import (
    NO_COLONY,
    SEEN_COLUMNS,
    Linked,
    Settings,
    as_arrivals,
    choose_fate,
)
from coralcast.census.ledger import NO_ROW
from coralcast.census.repeats import settle_repeats
from coralcast.census.states import LIVING, State
from coralcast.census.survey_file import SurveyFile
from coralcast.census.taxa import one_taxon_a_colony
from coralcast.census.visit_checks import (
    absence_is_death,
    check_empty_visits,
    check_first_recruits,
    check_visits,
)
from coralcast.census.visits import add_visits, date_before, in_order_of_life
from coralcast.transitions import Fate

_OF_SIGHTINGS = [
    *("tag", "scope", "state", "previous_visit", "next_visit"),
    *("absent_dead", "dropped", "there_before"),
]


def read_long(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    cells = file.cells
    states, area_cm2 = cells.sighting("size")
    return names.assign(
        parent=cells.value("parent"),
        state=states,
        area_cm2=area_cm2,
        **read_dates(cells, "date").columns(),
    )


def link_long(rows: pd.DataFrame, settings: Settings, issues: Issues) -> Linked:
    """Join each living sighting to the next thing that is known of the colony."""
    empty, untagged = rows["state"] == State.UNSTATED, rows["colony"] == NO_COLONY
    cause, remedy = "the colony's tag is missing.", "Fill it in, or remove the row."
    issues.refuse(rows[untagged & ~empty].drop_duplicates("row"), "missing_tag", cause, remedy)
    blanks, rows = rows[empty], in_order_of_life(rows[~empty & ~untagged])
    message = "No size and no fate: not a sighting."
    wholly = ~np.isin(blanks["row"], rows["row"], kind="table")
    issues.leave_out(blanks[wholly], "empty_row", message, "info")

    rows = add_visits(rows, date_before(rows))
    rows["absent_dead"] = absence_is_death(rows, settings)
    check_empty_visits(blanks, rows, settings, issues)
    rows = settle_repeats(rows, ["colony", "visit"], "area_cm2", settings, issues)
    check_visits(rows, rows["state"].isin([State.RECRUIT, State.OUTPLANTED]), issues)
    parents = _parents(rows)
    rows = _life_histories(one_taxon_a_colony(rows.drop(columns="parent"), issues), issues)

    is_first = rows["colony"] != rows["colony"].shift()
    first = rows[is_first]
    first["parent"] = parents.reindex(first["colony"], fill_value="").array
    issues.at_rows(
        rows[~is_first & (rows["state"] == State.RECRUIT)],
        "recruit_seen_before",
        "Marked as a recruit, but seen alive before: not counted as a recruit here.",
    )
    arrivals = _arrivals(first, issues).drop(columns=_OF_SIGHTINGS)
    transitions = add_fission(_onward(rows), arrivals.drop(columns="parent"), first, issues)
    return Linked.of(
        transitions, rows.loc[rows["state"].isin(LIVING), [*SEEN_COLUMNS, "next_visit"]]
    )


def _parents(rows: pd.DataFrame) -> "pd.Series[str]":
    """By colony. Any of its rows may name its parent."""
    claims = rows[rows["parent"] != ""]
    claims = claims[claims["parent"] != claims["tag"].astype("str")].drop_duplicates("colony")
    return claims.set_index("colony")["parent"]


def _life_histories(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Keep the rows from a colony's first living sighting to its death."""
    date, colony = rows["date"], rows["colony"]
    living = date.where(rows["state"].isin(LIVING)).groupby(colony)
    first_alive, last_alive = living.transform("min"), living.transform("max")
    dead = rows["state"] == State.DEAD
    returns = dead & (date < last_alive)
    message = "Dead here and alive later: taken as not found here."
    issues.leave_out(rows[returns], "dead_colony_returns", message)
    death = date.where(dead & ~returns).groupby(colony).transform("min")
    never = first_alive.isna()
    issues.leave_out(rows[never & ~rows["dropped"]], "never_alive", "Never seen alive: left out.")
    after = ~never & (date > death)
    issues.leave_out(rows[after], "after_death", "Listed again after death: counted once.", "info")
    issues.ledger.leave_out(rows.loc[rows["state"] == State.UNKNOWN, "row"], "not_found")
    return rows.assign(
        state=rows["state"].mask(returns, State.UNKNOWN.value),
        there_before=colony.isin(colony[rows["dropped"] & (date < first_alive)]),
    )[(date >= first_alive) & ~after]


def _arrivals(first: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """First sightings after the site's first visit, as transitions from the visit before."""
    marked, opening = first["state"] == State.RECRUIT, first["previous_visit"].isna()
    check_first_recruits(first[marked & opening], issues)
    not_new = (first["state"] == State.OUTPLANTED) | (first["parent"] != "") | first["there_before"]
    return as_arrivals(
        first, choose_fate({Fate.RECRUIT: marked, Fate.TAGGED: not_new}, Fate.NEWCOMER)
    )


def _onward(rows: pd.DataFrame) -> pd.DataFrame:
    """Transitions from each living sighting. A colony that was missed makes a longer one."""
    colony, state = rows["colony"].to_numpy(), rows["state"]
    known = np.flatnonzero(state != State.UNKNOWN)
    living = state.isin(LIVING).to_numpy()
    goes_on = np.append(colony[known][1:] == colony[known][:-1], False)[: len(known)]
    starts = living[known] & (goes_on | rows["next_visit"].notna().to_numpy()[known])
    here, there, goes_on = known[starts], np.roll(known, -1)[starts], goes_on[starts]
    listed_again = np.append(colony[1:] == colony[:-1], False)[here]

    def at(name: str, positions: Integers = here) -> np.ndarray:
        return rows[name].to_numpy().take(positions, mode="clip")

    died = goes_on | (~listed_again & at("absent_dead"))
    due = at("date") + at("next_visit") - at("visit")
    searched = np.where(listed_again, at("row", here + 1), NO_ROW)
    return (
        rows.drop(columns=_OF_SIGHTINGS)
        .take(here)
        .assign(
            fate=choose_fate(
                {Fate.SURVIVED: goes_on & living[there], Fate.DIED: died}, Fate.UNKNOWN
            ),
            row_next=np.where(goes_on, at("row", there), searched),
            date_next=np.where(goes_on, at("date", there), due),
            visit_next=np.where(goes_on, at("visit", there), at("next_visit")),
            area_next_cm2=np.where(goes_on, at("area_cm2", there), np.nan),
        )
    )
