"""The transitions layout: a row for each colony and interval."""

import numpy as np
import pandas as pd

from coralcast.census.checks import (
    RETURNS,
    check_interval_ends,
    check_successive_rows,
    follows_on,
    forward_in_time,
    settle_zeros,
    sizes_differ,
)
from coralcast.census.fates import LIVING, ZEROS, State
from coralcast.census.issues import Issues
from coralcast.census.names import inherit_taxa
from coralcast.census.repeats import settle_repeats
from coralcast.census.sightings import (
    NO_COLONY,
    NO_PATCH,
    Linked,
    Settings,
    add_visits,
    by_file,
    calendar_year,
    choose_fate,
    date_before,
    in_order_of_life,
)
from coralcast.census.survey_file import SurveyFile, read_interval
from coralcast.census.tissue import as_cells
from coralcast.names import folded_header
from coralcast.transitions import ARRIVALS, LEVEL, SHORTEST_YEARS, Fate

_ON_ARRIVAL = "on arrival "
"""Marks a covariate at the interval's end. A newcomer has that one, as in the other layouts."""


def read_transitions(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    """Add each row's two sizes and dates to its `names`. Its fate is that at the interval's end."""
    at_first, area_cm2 = file.cells.size("size", keep_zeros=True)
    states, area_next_cm2 = file.cells.sighting("size_next", keep_zeros=True)
    live, live_next = map(file.cells.percent_live, ("size", "size_next"))
    if (live == 0).any() and "size_next" not in file.cells.tissues.of_size:
        file.cells.tissues.of_size["size"].column.refuse(
            live == 0,
            "means no live tissue at the interval's start, and no column has that at its end",
            "Name the end's column as percent_live_next or percent_dead_next under census.columns.",
        )
    later = file.cells.tissues.of_arrivals
    of_arrivals = {
        _ON_ARRIVAL + name: as_cells(later[header])
        for name in names.columns
        if (header := folded_header(name.removeprefix(LEVEL))) in later
    }
    return names.assign(
        **of_arrivals,
        at_first=at_first,
        has_tissue=live > 0,
        ends_bare=live_next == 0,
        area_cm2=area_cm2,
        state=states,
        area_next_cm2=area_next_cm2,
        **read_interval(file.cells),
    )


def link_transitions(rows: pd.DataFrame, settings: Settings, issues: Issues) -> Linked:
    """Put each colony's rows in order, and give each its fate.

    A row with a next size and no first size is a newcomer, unless an earlier row has its tag.
    """
    rows = _with_zeros_settled(rows, settings, issues)
    empty = ~rows["there_at_first"] & (rows["state"] == State.UNSTATED)
    issues.leave_out(rows[empty], "empty_row", "No size and no fate: not a sighting.", "info")
    rows = forward_in_time(rows[~empty], issues)
    issues.refuse(
        rows[rows["there_at_first"] & (rows["state"] == State.RECRUIT)],
        "recruit_has_first_size",
        "a recruit has a size at the start of the interval in which it arrived.",
        "Give a recruit only its next size, and follow it on rows of its own after that.",
    )
    check_interval_ends(rows, issues)
    rows = _with_inherited_taxa(in_order_of_life(rows), issues)
    # Each taxon may have its own run of tags, and a row with none is a colony of its own.
    own = rows["colony"].where(rows["colony"] != NO_COLONY, -2 - rows["row"])
    rows = rows.assign(family=rows.groupby([own, "taxon"], sort=False).ngroup())
    rows = in_order_of_life(rows, "family")
    rows = _without_skeletons(
        settle_repeats(rows, ["family", "date"], "area_next_cm2", settings, issues), issues
    )
    _note_other_taxa(rows, issues)
    check_successive_rows(rows[~rows["dropped"]], issues)

    rows = _without_false_deaths(rows, issues)
    rows = rows.assign(
        row_next=rows["row"],
        fate=_fates(rows, settings),
        absent=(rows["state"] == State.UNSTATED) | rows["ends_at_zero"],
    )
    rows = _across_gaps(_until_death(rows[~rows["dropped"]], issues), issues)
    for name in [name for name in rows.columns if _ON_ARRIVAL + name in rows]:
        new = rows["fate"].isin(ARRIVALS) & rows[_ON_ARRIVAL + name].notna()
        rows[name] = rows[name].astype("str").mask(new, rows[_ON_ARRIVAL + name]).astype("category")
    number = np.arange(len(rows))
    goes_on = follows_on(rows).shift(-1, fill_value=False) & ~rows["fate"].shift(-1).isin(ARRIVALS)
    rows = rows.assign(
        visit=rows["date"],
        visit_next=rows["date_next"],
        patch=np.where(rows["fate"].isin(ARRIVALS), NO_PATCH, number),
        patch_next=np.where(goes_on, number + 1, NO_PATCH),
    )
    ends = _both_ends(rows)
    by_visit = add_visits(ends, date_before(ends, "family"))
    by_year = ends.assign(visit=calendar_year(ends["date"]).astype(float))
    return Linked.of(rows, _alive_when_last_seen(by_visit), _alive_when_last_seen(by_year))


def _with_zeros_settled(rows: pd.DataFrame, settings: Settings, issues: Issues) -> pd.DataFrame:
    """A size of zero is a colony that was not there yet, unless it has been seen by then."""
    at_first, state = rows["at_first"], rows["state"]
    zero, there = at_first.isin(ZEROS), [State.ALIVE, State.UNMEASURED]
    if zero.any() or state.isin(ZEROS).any():
        sighted = (at_first.isin(there) | state.isin(LIVING)) & (rows["colony"] != NO_COLONY)
        first = rows["date"].where(sighted).groupby([rows["colony"], rows["taxon"]])
        seen = (rows["date"] > first.transform("min")) & (state != State.RECRUIT)
        at_first = settle_zeros(rows, at_first, seen, settings, issues)
        ends = rows.assign(date=rows["date_next"])
        state = settle_zeros(ends, state, seen | at_first.isin(there), settings, issues)
        state = state.mask(zero & ~seen & (state == State.DEAD), State.UNSTATED.value)
    return rows.drop(columns="at_first").assign(
        there_at_first=at_first.isin(there),
        dead_at_first=at_first == State.DEAD,
        state=state,
        after_zero=zero,
        ends_at_zero=rows["state"] == State.ZERO,
    )


def _without_skeletons(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """A colony with no live tissue may keep its skeleton's size, and its row in each interval."""
    died = rows["ends_bare"] & (rows["state"] == State.DEAD)
    if died.any():
        skeleton = follows_on(rows) & died.shift(fill_value=False) & ~rows["has_tissue"]
        rows = rows.assign(
            there_at_first=rows["there_at_first"] & ~skeleton,
            area_cm2=rows["area_cm2"].mask(skeleton),
        )
    first = rows["dead_at_first"] & ~rows["there_at_first"] & ~rows["family"].duplicated()
    living = rows["state"].isin(LIVING)
    message = "Dead at first and alive later: taken as not found at first."
    issues.at_rows(rows[first & living], "dead_colony_returns", message)
    never = first.groupby(rows["family"]).transform("any")
    never &= ~(living | rows["there_at_first"]).groupby(rows["family"]).cummax()
    issues.leave_out(rows[never], "never_alive", "Never seen alive: left out.")
    return rows[~never]


def _with_inherited_taxa(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Under another taxon a tag is the same colony only if its rows follow on from each other."""
    colony, living = rows["colony"], rows["state"].isin(LIVING)
    shared = rows.duplicated(["colony", "date"]) & ~rows.duplicated(["colony", "date", "taxon"])
    follows = (
        (colony == colony.shift())
        & (colony != NO_COLONY)
        & ~shared.groupby(colony).transform("any")
        & ~sizes_differ(rows["area_cm2"], rows["area_next_cm2"].shift())
        & ~((rows["state"].shift() == State.DEAD) & (living | rows["there_at_first"]))
    )
    return inherit_taxa(rows, (~follows).astype(int).cumsum(), living | ~follows, issues)


def _note_other_taxa(rows: pd.DataFrame, issues: Issues) -> None:
    tagged = rows[rows["colony"] != NO_COLONY]
    if tagged["family"].nunique() > tagged["colony"].nunique():
        in_turn = ~tagged.duplicated(["colony", "date"]).groupby(tagged["colony"]).transform("any")
        first = tagged[in_turn].sort_values("date").drop_duplicates("family")
        message = "An earlier row has this tag under another taxon. They are taken as two colonies."
        issues.at_rows(first[first.duplicated("colony")], "taxon_changes", message)


def _without_false_deaths(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """A colony that is gone at some visits, and then back, was not found."""
    gone = follows_on(rows) & ~rows["there_at_first"]
    dead = rows["state"] == State.DEAD
    spell = (~(gone & dead.shift(fill_value=False))).cumsum()
    back = (gone & (rows["state"] == State.ALIVE)).groupby(spell).transform("last")
    returns = dead & back
    message = "Dead here and alive later: taken as not found here."
    issues.at_rows(rows[returns], "dead_colony_returns", message)
    return rows.assign(state=rows["state"].mask(returns, State.UNKNOWN.value))


def _fates(rows: pd.DataFrame, settings: Settings) -> pd.Categorical:
    state = rows["state"]
    listed_again = rows["family"] == rows["family"].shift(-1)
    new = ~rows["there_at_first"] & (rows["family"] != rows["family"].shift())
    vanished = by_file(settings, rows, lambda each: each.absent == "dead") & ~listed_again
    return choose_fate(
        {
            Fate.RECRUIT: state == State.RECRUIT,
            Fate.TAGGED: new & (state == State.OUTPLANTED),
            Fate.NEWCOMER: new & rows["area_next_cm2"].notna(),
            Fate.SURVIVED: state.isin(LIVING),
            Fate.DIED: (state == State.DEAD) | ((state == State.UNSTATED) & vanished),
        },
        Fate.UNKNOWN,
    )


def _across_gaps(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """A colony that was missed makes one longer transition, to what is next known of it."""
    missed = (rows["family"] == rows["family"].shift()) & (rows["fate"].shift() == Fate.UNKNOWN)
    if not missed.any():
        return rows
    continues = missed & ~rows["there_at_first"] & (rows["fate"] != Fate.RECRUIT)
    chain = (~continues).cumsum()
    issues.rows_read.leave_out(rows.loc[continues, "row"], "not_found")
    heads = rows[~continues]
    last = rows[chain != chain.shift(-1)].set_axis(heads.index)
    end = ["row_next", "date_next", "area_next_cm2", "fate", "absent"]
    heads = heads.assign(
        **{name: heads[name].mask(last["fate"] != Fate.UNKNOWN, last[name]) for name in end}
    )

    following = heads.shift(-1)
    found = (
        (heads["fate"] == Fate.UNKNOWN)
        & (following["family"] == heads["family"])
        & (following["there_at_first"] == True)  # noqa: E712
    )
    heads.loc[found, "fate"] = Fate.SURVIVED.value
    for name, start in zip(end, ["row", "date", "area_cm2"], strict=False):
        heads[name] = heads[name].mask(found, following[start])
    return heads


def _until_death(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    death = rows["date"].where(rows["state"] == State.DEAD).groupby(rows["family"]).transform("min")
    later = rows["date"] > death
    again = later & ~rows["there_at_first"] & ~rows["state"].isin(LIVING)
    issues.leave_out(rows[again], "after_death", "Listed again after death: counted once.", "info")
    issues.at_rows(rows[later & ~again], "dead_colony_returns", RETURNS)
    return rows[~again]


def _both_ends(rows: pd.DataFrame) -> pd.DataFrame:
    """A sighting for the start and the end of each row, in order. A start comes last of a date."""
    names = ["row", "colony", "family", "taxon", "site", "date", "area_cm2"]
    ends = rows.assign(date=rows["date_next"], area_cm2=rows["area_next_cm2"])[names]
    ends = ends.assign(alive=~rows["fate"].isin([Fate.DIED, Fate.UNKNOWN]), starts=False)
    starts = rows.loc[rows["there_at_first"], names].assign(alive=True, starts=True)
    # With no tags, or row numbers in their place, the colonies that end one interval are taken to
    # be those that start the next.
    links = rows["family"].duplicated().groupby(rows["taxon"]).transform("any")
    ends["unlinked"] = (ends["colony"] == NO_COLONY) | ~links
    return in_order_of_life(pd.concat([ends, starts.assign(unlinked=False)]), "family")


def _alive_when_last_seen(ends: pd.DataFrame) -> pd.DataFrame:
    """A colony's size at a visit is the last that a row gives, at its start or at its end."""
    place = [ends["taxon"], ends["site"], ends["visit"]]
    last_start = ends["date"].where(ends["starts"], np.nan).groupby(place).transform("max")
    followed_up = ends["unlinked"] & (last_start > ends["date"] - SHORTEST_YEARS)
    key = ends[["family", "visit"]]
    is_last = (key != key.shift(-1)).any(axis="columns")
    return ends[is_last & ends["alive"] & ~followed_up]
