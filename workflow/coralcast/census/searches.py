"""`census.effort`: where and when people searched, for which taxa, and over how much ground."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.census.issues import NO_ROW, Issues
from coralcast.census.names import group_of
from coralcast.census.sightings import NO_COLONY, as_day
from coralcast.census.visit_dates import asking_for_labels, date_labels
from coralcast.errors import InputError, listed
from coralcast.io.headers import read_header
from coralcast.io.sources import Source
from coralcast.io.tables import Table, read_table
from coralcast.io.values import comparable
from coralcast.study.census import CensusSettings, Grouping
from coralcast.transitions import ARRIVALS, SHORTEST_YEARS, Fate

_AREA = "area_searched"
_PLACE = ["site", "plot", "taxon"]
_LOOK_ALIKES = {"taxon": r"species|genus|taxa|spp?", _AREA: r"effort|area"}
_NOTABLE_CHANGE = 1.1


@dataclass(frozen=True)
class Searches:
    """The study's table of effort."""

    rows: pd.DataFrame
    """`site`, `plot` and `taxon`, as `comparable` has them or else empty; `date`; and `area`."""
    roles: frozenset[str]
    """Those that the table has."""

    @cached_property
    def dates(self) -> dict[tuple[str, ...], Array]:
        """By site, plot and taxon."""
        by_place = self.rows.groupby(_PLACE)["date"]
        return {tuple(map(str, place)): np.unique(own) for place, own in by_place}

    @cached_property
    def _taxa(self) -> set[tuple[str, str]]:
        return {(site, taxon) for site, _, taxon in self.dates}

    def place(self, site: str, plot: str, taxon: str) -> tuple[str, str, str]:
        """The census's names as the table has them. It may list a whole taxon, or its genus."""
        site, plot, taxon = comparable(site), comparable(plot), comparable(taxon)
        taxon = taxon if (site, taxon) in self._taxa else taxon.partition(" ")[0]
        return site, plot * ("plot" in self.roles), taxon * ("taxon" in self.roles)

    def in_words(self, site: str, plot: str, taxon: str) -> str:
        parts = {"plot": f" of plot '{plot}'", "taxon": f" for '{taxon}'"}
        return "".join(parts[role] for role in parts if role in self.roles) + _at(site)


def read_effort(
    sources: Sequence[Source], census: CensusSettings, named: Sequence[str], issues: Issues
) -> Searches:
    """The files of `census.effort`. The census has those of site and taxon that are `named`."""
    parts, kinds = [], set()
    for source in sources:
        required = ["date", *["site"] * ("site" in named)]
        optional = [role for role in (*_PLACE, _AREA) if role not in required]
        table = read_table(source, required=required, optional=optional)
        roles = [role for role in (*named, "plot", _AREA) if role in table]
        if not {"plot", _AREA, "taxon"} & set(roles):
            cause = f"there is no column 'plot', 'taxon' or '{_AREA}'."
            remedy = "Name one under `columns`, as in `columns: {plot: its header}`."
            raise InputError(source.label, cause, remedy)
        kinds.add(frozenset(roles))
        if len(kinds) > 1:
            cause = f"{source.label} has {listed(roles)}, unlike {sources[0].label}."
            raise issues.error("census.effort", cause, "Give all its files the same roles.")
        _note_unread(table, [*named, _AREA], issues)
        parts.append(_searches(table, roles, census, issues))
    rows = pd.concat(parts, ignore_index=True)
    again = rows.duplicated([*_PLACE, "date"])
    if _AREA in roles and again.any():
        cause = "this search already has a row, and its area may be a part or the whole."
        remedy = "Keep one, with the whole area; or name the column of plots under `columns`."
        raise InputError(rows.loc[again, "where"].iloc[0], cause, remedy)
    return Searches(rows[~again & (rows["area"] > 0)], kinds.pop())


def _searches(
    table: Table, roles: Sequence[str], census: CensusSettings, issues: Issues
) -> pd.DataFrame:
    """With no areas, each plot counts as one."""
    date_labels(table, census, issues)
    with asking_for_labels():
        dates = table.dates("date", census.date_order).decimal
    areas = table.numbers(_AREA) if _AREA in roles else np.ones(len(table))
    names = {role: table.text(role) for role in _PLACE if role in roles}
    blank = {role: (cells == "").to_numpy() for role, cells in names.items()}
    for role, rows in {**blank, "date": np.isnan(dates), _AREA: np.isnan(areas)}.items():
        for row in np.flatnonzero(rows):
            raise table.error(int(row), f"the {role} is missing.", "Fill it in.")
    if _AREA in roles:
        table.column(_AREA).refuse(areas < 0, "is negative", "Type 0 if nobody searched.")
    places = {role: names[role].map(comparable) if role in names else "" for role in _PLACE}
    where = list(map(table.column("date").place, range(len(table))))
    return pd.DataFrame({**places, "date": dates, "area": areas, "where": where})


def _note_unread(table: Table, roles: Sequence[str], issues: Issues) -> None:
    for role, pattern in _LOOK_ALIKES.items():
        alike = [name for name in table.unread if read_header(name).has(pattern)]
        if alike and role in roles and role not in table:
            message = (
                f"'{alike[0]}' is not read. If effort differs by taxon, cover does not add up "
                f"like with like until this file has `columns: {{{role}: {alike[0]}}}`."
            )
            issues.in_file(table.label, "column_not_mapped", message)


def _at(site: str) -> str:
    return f" at {site}" * bool(site)


def apply_effort(
    transitions: pd.DataFrame, searches: Searches, grouping: Grouping, issues: Issues
) -> pd.DataFrame:
    """Move deaths and arrivals to their plots' searches. A first search finds no recruit."""
    if "plot" in searches.roles and (transitions["plot"] == "").all():
        cause = "the census has no plots."
        raise issues.error("census.effort", cause, "Name their header under census.columns.")
    if "plot" in searches.roles:
        issues.forget("plot_not_revisited", "sparse_visit")
    searches = _with_rows(searches, transitions, issues)
    start, end = (_around(transitions, name, searches) for name in ("date", "date_next"))
    if "taxon" in searches.roles:
        unused = [taxon for taxon in transitions["taxon"].unique() if not group_of(taxon, grouping)]
        for each in (start, end):
            each["searched"] |= transitions["taxon"].isin(unused)
    fate = transitions["fate"]
    part = " or ".join(role for role in ("plot", "taxon") if role in searches.roles) or "site"
    arrived, gone = fate.isin(ARRIVALS), fate.isin([Fate.DIED, Fate.UNKNOWN])
    _refuse_unlisted(transitions[~arrived & ~start["searched"]], "row", "date", searches, issues)
    _refuse_unlisted(
        transitions[~gone & ~end["searched"]], "row_next", "date_next", searches, issues
    )

    unseen_before = arrived & ~start["searched"]
    in_new_plot, later = unseen_before & start["before"].isna(), gone & ~end["searched"]
    issues.at_rows(
        transitions[in_new_plot & (fate != Fate.TAGGED)],
        "new_plot",
        f"Its {part} was first searched at this visit: followed as newly tagged, and no recruit.",
        "info",
    )
    last_listed = transitions["date"].groupby(transitions["colony"]).transform("max")
    goes_on = (last_listed >= transitions["date_next"]) & (transitions["colony"] != NO_COLONY)
    said = later & (fate == Fate.DIED) & (transitions["row_next"] != NO_ROW)
    issues.refuse(
        transitions[said & goes_on],
        "dead_in_unsearched_plot",
        f"the colony is dead when its {part} was not searched, and has later rows.",
        "Give it the fate unknown here, and no fate of recruit later; or correct census.effort.",
    )
    said_dead = transitions[said & ~goes_on]
    issues.at_rows(
        said_dead.assign(row=said_dead["row_next"]),
        "dead_in_unsearched_plot",
        f"Dead, but its {part} was not searched then. Its death counts only from the next search.",
    )
    fates = fate.mask(in_new_plot, Fate.TAGGED.value)
    moved = transitions.assign(fate=fates.mask(later & end["after"].isna(), Fate.UNKNOWN.value))
    for rows, to, suffix in ((unseen_before, start["before"], ""), (later, end["after"], "_next")):
        rows &= to.notna()
        moved.loc[rows, f"date{suffix}"] = to[rows]
        moved.loc[rows, f"visit{suffix}"] = to[rows]
        moved.loc[rows, f"year{suffix}"] = (to[rows] + 1e-9).astype("int64")
    return moved


def _with_rows(searches: Searches, transitions: pd.DataFrame, issues: Issues) -> Searches:
    """A search of which the census has no row at all may just not have been entered yet."""
    seen = transitions[transitions["row_next"] != NO_ROW]
    ends = pd.concat([transitions[["site", "date"]], seen[["site"]].assign(date=seen["date_next"])])
    visits = {comparable(str(site)): own.unique() for site, own in ends.groupby("site")["date"]}
    names = {comparable(site): site for site in transitions["site"].unique()}
    lacking = []
    for site, date in sorted(set(zip(searches.rows["site"], searches.rows["date"], strict=True))):
        if site in names and not _near(date, visits[site])[0]:
            lacking.append((site, date))
            (day,) = as_day(pd.Series([date]))
            issues.in_study(
                "search_without_rows",
                f"The census has no row{_at(names[site])} near {day}, so that search is not "
                "used. If every colony was dead, give each a row that says so.",
            )
    unused = pd.MultiIndex.from_frame(searches.rows[["site", "date"]]).isin(lacking)
    return replace(searches, rows=searches.rows[~unused])


def _in_season(searches: Array, date: float) -> Array:
    """Where either is a bare year, they match by year, and the season is taken to be the same."""
    bare = (searches % 1 == 0) | (date % 1 == 0)
    return np.where(bare, np.floor(searches) + date % 1, searches)


def _near(date: float, searches: Array) -> tuple[bool, float, float]:
    searches = _in_season(searches, date)
    before, after = searches < date - SHORTEST_YEARS, searches > date + SHORTEST_YEARS
    return (
        not (before | after).all(),
        searches[before].max() if before.any() else np.nan,
        searches[after].min() if after.any() else np.nan,
    )


def _around(transitions: pd.DataFrame, column: str, searches: Searches) -> pd.DataFrame:
    """Whether each one's place was `searched` then, and its searches `before` and `after`."""
    keys = [*_PLACE, column]
    distinct = transitions[keys].drop_duplicates()
    found = [
        _near(date, searches.dates.get(searches.place(*names), np.zeros(0)))
        for *names, date in distinct.itertuples(index=False)
    ]
    table = distinct.join(pd.DataFrame(found, distinct.index, ["searched", "before", "after"]))
    return transitions[keys].merge(table, how="left").set_axis(transitions.index)


def _refuse_unlisted(
    transitions: pd.DataFrame, row: str, date: str, searches: Searches, issues: Issues
) -> None:
    place = [role for role in _PLACE if role in searches.roles]
    rows = transitions[transitions[row] != NO_ROW].drop_duplicates([*place, date])
    causes = [
        f"no search is listed{searches.in_words(*names)} near {day}."
        for names, day in zip(rows[_PLACE].to_numpy(), as_day(rows[date]), strict=True)
    ]
    remedy = "A living colony was seen there: add that search to census.effort, spelled alike."
    issues.refuse(rows.assign(row=rows[row]), "not_in_effort", causes, remedy)


# Cover, where taxa were searched for over different areas


def with_weights(standing: pd.DataFrame, searches: Searches, issues: Issues) -> pd.DataFrame:
    """Add each colony's `weight`: how many it stands for on its site's common ground.

    That is the largest area that was searched for any taxon at the site's last census. Vital rates
    need no weights, as a taxon's recruits and parents are counted on the same ground.
    """
    if not searches.roles & {"taxon", _AREA} or issues.errors:
        return standing
    keys = ["site", "taxon", "visit"]
    visits = standing.drop_duplicates(keys).sort_values(keys)[["row", *keys]].assign(plot="")
    areas = {
        (site, visit): _areas(searches, comparable(site), visit)
        for site, visit in set(zip(visits["site"], visits["visit"], strict=True))
    }
    visits["area"] = [
        areas[site, visit].get(searches.place(site, "", taxon)[2], 0.0)
        for site, taxon, visit in visits[keys].itertuples(index=False)
    ]
    unplotted = replace(searches, roles=searches.roles - {"plot"})
    _refuse_unlisted(visits[visits["area"] == 0], "row", "visit", unplotted, issues)
    last = visits.groupby("site")["visit"].transform("max")
    visits["common"] = [areas[each].max() for each in zip(visits["site"], last, strict=True)]
    visits["weight"] = visits["common"] / visits["area"]
    if not issues.errors:
        _note_weights(visits[visits["visit"] == last], issues)
        if "plot" not in searches.roles:
            _note_changes(visits, issues)
    own = standing[keys].merge(visits, how="left")
    return standing.assign(weight=own["weight"].to_numpy(), searched=own["common"].to_numpy())


def _areas(searches: Searches, site: str, visit: float) -> "pd.Series[float]":
    """By taxon, summed over the plots. Each plot counts once, at its nearest search."""
    rows = searches.rows[searches.rows["site"] == site]
    rows = rows.assign(gap=np.abs(_in_season(rows["date"].to_numpy(), visit) - visit))
    near = rows[rows["gap"] <= SHORTEST_YEARS].sort_values(["gap", "date"], ascending=[True, False])
    return near.drop_duplicates(_PLACE).groupby("taxon")["area"].sum()


def _note_weights(last: pd.DataFrame, issues: Issues) -> None:
    for site, own in last[last["weight"] != 1].groupby("site"):
        factors = listed(f"{its.taxon} × {its.weight:.3g}" for its in own.itertuples())
        message = (
            f"Projected cover{_at(str(site))} is that of the largest area searched at the last "
            f"census, {own['common'].iloc[0]:g}. So the colonies count as {factors}."
        )
        issues.in_study("cover_scaled", message, "info")


def _note_changes(visits: pd.DataFrame, issues: Issues) -> None:
    """With no plots, nothing says which colonies are on the ground that was added or left."""
    visits = visits.assign(before=visits.groupby(["site", "taxon"])["area"].shift())
    changed = np.abs(np.log(visits["area"] / visits["before"])) > np.log(_NOTABLE_CHANGE)
    for _, own in visits[changed].groupby("site"):
        first, day = own.iloc[0], as_day(own["visit"]).iloc[0]
        issues.in_study(
            "effort_changes",
            f"The area searched{_at(first['site'])} changes between visits, as for "
            f"{first['taxon']} from {first['before']:g} to {first['area']:g} in {day}. Colonies on "
            "ground that was added may pass for recruits, and those on ground that was left for "
            "dead. If the census has such rows, give it and census.effort their plots.",
        )
