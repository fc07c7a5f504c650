"""The colonies from which each population is projected."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from coralcast.census.issues import counted
from coralcast.census.membership import by_population
from coralcast.census.reading import Census
from coralcast.census.roster import Roster
from coralcast.census.side_tables import read_sizes
from coralcast.errors import InputError, listed
from coralcast.files.sources import find_sources
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.population.start import Start
from coralcast.study.inputs import CensusInputs
from coralcast.study.projection import EmptyStart, StartFile
from coralcast.transitions import KNOWN_FATES, SURVIVORS, Fate

_NOTABLE_SHARE_MISSING = 0.1


def choose_starts(
    census: Census,
    names: Iterable[PopulationName],
    inputs: CensusInputs,
    study_file: Path,
) -> dict[PopulationName, Start]:
    """A start for each of these populations, which must each have a transition."""
    choice, names = inputs.start, list(names)
    last = starts = _at_census(census, names, None, stable=choice == "stable")
    if isinstance(choice, StartFile):
        starts = starts_from_file(choice, names, Roster.of(census, inputs), study_file)
    elif isinstance(choice, EmptyStart):
        starts = dict.fromkeys(names, Start(choice.empty, ()))
    elif choice == "empty":
        starts = dict.fromkeys(
            names, Start(max((s.year or 0 for s in last.values()), default=0), ())
        )
    elif isinstance(choice, int):
        if choice not in (years := sorted(census.standing["year"].unique().tolist())):
            raise InputError(
                f"{study_file.name}, key projection.start",
                f"the census has no living colony in {choice}.",
                f"Choose from {listed(years)}; or write last, stable or "
                f"{{file: …, year: {choice}}}.",
            )
        starts = _at_census(census, names, choice)
    return {name: replace(starts[name], observed_cm2=sum(last[name].area_cm2)) for name in names}


def _at_census(
    census: Census, names: Iterable[PopulationName], chosen: int | None, *, stable: bool = False
) -> dict[PopulationName, Start]:
    """In the chosen year, or else in each one's last."""
    transitions, alive = by_population(census.transitions), by_population(census.standing)
    visited = {
        *census.transitions.groupby(["site", "year_next"]).size().index,
        *census.standing.groupby(["site", "year"]).size().index,
    }
    starts = {}
    for name in names:
        own, standing = transitions[name], alive[name]
        known = own["fate"].isin(KNOWN_FATES)
        followed = own[known] if known.any() else own
        year = chosen or _last_year(followed)
        missed = [site for site in followed["site"].unique() if (site, year) not in visited]
        starts[name] = _start(
            standing[standing["year"] == year],
            year,
            stable=stable,
            notes=(*_unvisited_sites(sorted(missed), year), *_not_found(own, year)),
        )
    return starts


def starts_from_file(
    choice: StartFile, names: Iterable[PopulationName], roster: Roster, study_file: Path
) -> dict[PopulationName, Start]:
    sources = find_sources(choice.file, study_file, "projection.start.file")
    survey = by_population(read_sizes(sources, roster))
    return {name: _start(survey[name], choice.year) for name in names}


def _last_year(followed: pd.DataFrame) -> int:
    """The last interval's end. A colony that was missed then, and found later, does not move it."""
    last = followed[followed["year"] == followed.groupby("site")["year"].transform("max")]
    ends = last.groupby("site")["year_next"].agg(lambda years: years.mode().max())
    return int(ends.max())


def _not_found(transitions: pd.DataFrame, year: int) -> tuple[Note, ...]:
    due = transitions[transitions["year_next"] == year]
    missing = int((due["fate"] == Fate.UNKNOWN).sum())
    if missing <= _NOTABLE_SHARE_MISSING * due["fate"].isin([*SURVIVORS, Fate.UNKNOWN]).sum():
        return ()
    message = (
        f"The starting cover lacks {counted(missing, 'colony', 'colonies')} not found in {year}."
    )
    return (Note("not_found_at_start", message),)


def _start(
    colonies: pd.DataFrame, year: int, *, stable: bool = False, notes: tuple[Note, ...] = ()
) -> Start:
    area_cm2 = colonies["area_cm2"].dropna()
    if unmeasured := len(colonies) - len(area_cm2):
        message = (
            f"The starting cover lacks {counted(unmeasured, 'colony', 'colonies')} with no size, "
            f"of {len(colonies):,} alive in {year}."
        )
        notes += (Note("unmeasured_at_start", message, "info"),)
    return Start(year, tuple(area_cm2.sort_values().tolist()), stable, notes)


def _unvisited_sites(missed: list[str], year: int) -> tuple[Note, ...]:
    if not missed:
        return ()
    message = f"The starting cover leaves out sites with no census in {year}: {listed(missed)}."
    return (Note("sites_missing_at_start", message),)
