"""The long layout: a row for each colony and visit."""

import pandas as pd

from coralcast.census.fragments import add_fission
from coralcast.census.issues import Issues
from coralcast.census.layout import NO_COLONY, Linked, Settings, as_arrivals, choose_fate
from coralcast.census.repeats import settle_repeats
from coralcast.census.states import LIVING, State
from coralcast.census.survey_file import SurveyFile
from coralcast.census.visit_checks import (
    absence_is_death,
    check_empty_visits,
    check_first_recruits,
    check_visits,
)
from coralcast.census.visits import add_visits, date_before, in_order_of_life
from coralcast.transitions import Fate


def read_long(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    cells = file.cells
    states, area_cm2 = cells.sighting("size")
    return names.assign(
        parent=cells.value("parent"), state=states, area_cm2=area_cm2, date=cells.dates("date")[0]
    )


def link_long(rows: pd.DataFrame, settings: Settings, issues: Issues) -> Linked:
    """Join each living sighting to the next thing that is known of the colony."""
    empty, untagged = rows["state"] == State.UNSTATED, rows["colony"] == NO_COLONY
    cause, remedy = "the colony's tag is missing.", "Fill it in, or remove the row."
    issues.refuse(rows[untagged & ~empty].drop_duplicates("row"), "missing_tag", cause, remedy)
    blanks, rows = rows[empty], in_order_of_life(rows[~empty & ~untagged])
    message = "No size and no fate: not a sighting."
    issues.leave_out(blanks[~blanks["row"].isin(rows["row"])], "empty_row", message, "info")

    rows = add_visits(rows, date_before(rows))
    rows["absent_dead"] = absence_is_death(rows, settings)
    check_empty_visits(blanks, rows, settings, issues)
    rows = settle_repeats(rows, ["colony", "visit"], "area_cm2", settings, issues)
    check_visits(rows, issues)
    rows = _life_histories(_one_identity_a_colony(rows, issues), issues)

    is_first = rows["colony"] != rows["colony"].shift()
    issues.at_rows(
        rows[~is_first & (rows["state"] == State.RECRUIT)],
        "recruit_seen_before",
        "Marked as a recruit, but seen alive before: not counted as a recruit here.",
    )
    transitions = add_fission(
        _onward(rows), _arrivals(rows[is_first], issues), rows[is_first], issues
    )
    return Linked.of(transitions, rows[rows["state"].isin(LIVING)])


def _one_identity_a_colony(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """The latest taxon stands, as the colony was then largest. Any row may name its parent."""
    taxon, colony = rows["taxon"], rows["colony"]
    named = taxon != ""
    codes = taxon.cat.codes.where(named).groupby(colony).transform("last").fillna(taxon.cat.codes)
    latest = pd.Series(
        pd.Categorical.from_codes(codes.astype(int), taxon.cat.categories), rows.index
    )
    changed = named & (taxon != latest)
    messages = [
        f"Recorded as {earlier}, and later as {later}, which is used."
        for earlier, later in zip(taxon[changed], latest[changed], strict=True)
    ]
    issues.at_rows(rows[changed], "taxon_changes", messages)
    claims = rows[rows["parent"] != ""]
    claims = claims[claims["parent"] != claims["tag"].astype("str")].drop_duplicates("colony")
    parents = claims.set_index("colony")["parent"]
    return rows.assign(taxon=latest, parent=colony.map(parents).astype("str").fillna(""))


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
    listed_again = rows["colony"] == rows["colony"].shift(-1)
    found = rows.assign(
        vanished=~listed_again & rows["absent_dead"],
        row_next=rows["row"].shift(-1).where(listed_again),
    )[rows["state"] != State.UNKNOWN]
    goes_on = found["colony"] == found["colony"].shift(-1)
    following = found[["row", "date", "visit", "area_cm2"]].shift(-1).where(goes_on)
    living = found["state"].isin(LIVING)
    survived = goes_on & living.shift(-1, fill_value=False)
    onward = found.assign(
        fate=choose_fate(
            {Fate.SURVIVED: survived, Fate.DIED: goes_on | found["vanished"]}, Fate.UNKNOWN
        ),
        row_next=following["row"].fillna(found["row_next"]),
        date_next=following["date"].fillna(found["date"] + found["next_visit"] - found["visit"]),
        visit_next=following["visit"].fillna(found["next_visit"]),
        area_next_cm2=following["area_cm2"],
    )
    return onward[living & onward["visit_next"].notna()]
