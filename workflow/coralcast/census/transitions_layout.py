"""The transitions layout: a row for each colony and interval."""

import numpy as np
import pandas as pd

from coralcast.census.date_cells import read_interval
from coralcast.census.date_checks import check_interval_ends
from coralcast.census.history_checks import RETURNS, check_successive_rows, sizes_differ
from coralcast.census.issues import Issues
from coralcast.census.layout import (
    NO_COLONY,
    Linked,
    Settings,
    by_file,
    calendar_year,
    choose_fate,
)
from coralcast.census.repeats import settle_repeats
from coralcast.census.states import LIVING, State
from coralcast.census.survey_file import SurveyFile
from coralcast.census.taxa import inherit_taxa
from coralcast.census.visit_checks import forward_in_time
from coralcast.census.visits import add_visits, date_before, in_order_of_life
from coralcast.transitions import SHORTEST_YEARS, Fate


def read_transitions(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    """The fate is that at the interval's end."""
    at_first, area_cm2 = file.cells.size("size")
    states, area_next_cm2 = file.cells.sighting("size_next")
    return names.assign(
        there_at_first=at_first.isin([State.ALIVE, State.UNMEASURED]),
        area_cm2=area_cm2,
        state=states,
        area_next_cm2=area_next_cm2,
        **read_interval(file.cells),
    )


def link_transitions(rows: pd.DataFrame, settings: Settings, issues: Issues) -> Linked:
    """A row with a next size and no first size is a newcomer, unless an earlier row has its tag."""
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
    rows = settle_repeats(rows, ["family", "date"], "area_next_cm2", settings, issues)
    _note_other_taxa(rows, issues)
    check_successive_rows(rows[~rows["dropped"]], issues)

    rows = rows.assign(row_next=rows["row"], fate=_fates(rows, settings))
    rows = _across_gaps(_until_death(rows[~rows["dropped"]], issues), issues)
    rows = rows.assign(visit=rows["date"], visit_next=rows["date_next"])
    ends = _both_ends(rows)
    by_visit = add_visits(ends, date_before(ends, "family"))
    by_year = ends.assign(visit=calendar_year(ends["date"]).astype(float))
    return Linked.of(rows, _alive_when_last_seen(by_visit), _alive_when_last_seen(by_year))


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


def _until_death(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    death = rows["date"].where(rows["state"] == State.DEAD).groupby(rows["family"]).transform("min")
    later = rows["date"] > death
    again = later & ~rows["there_at_first"] & ~rows["state"].isin(LIVING)
    issues.leave_out(rows[again], "after_death", "Listed again after death: counted once.", "info")
    issues.at_rows(rows[later & ~again], "dead_colony_returns", RETURNS)
    return rows[~again]


def _across_gaps(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """A colony that was missed makes one longer transition, to what is next known of it."""
    missed = (rows["family"] == rows["family"].shift()) & (rows["fate"].shift() == Fate.UNKNOWN)
    if not missed.any():
        return rows
    continues = missed & ~rows["there_at_first"] & (rows["fate"] != Fate.RECRUIT)
    chain = (~continues).cumsum()
    issues.ledger.leave_out(rows.loc[continues, "row"], "not_found")
    heads = rows[~continues]
    last = rows[chain != chain.shift(-1)].set_axis(heads.index)
    end = ["row_next", "date_next", "area_next_cm2", "fate"]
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
