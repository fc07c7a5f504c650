"""The colonies from which each group is projected."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from coralcast.census.groups import group_of
from coralcast.census.issues import refuse
from coralcast.census.reading import Census
from coralcast.census.rows import SOLE_TAXON
from coralcast.census.sizes import read_areas
from coralcast.errors import InputError, listed, suggestion
from coralcast.files.sources import Source, find_sources
from coralcast.files.user_tables import read_table
from coralcast.names import folded
from coralcast.notes import Note
from coralcast.population.start import Start
from coralcast.study.inputs import CensusInputs
from coralcast.study.projection import StartFile
from coralcast.transitions import Fate


def choose_starts(
    census: Census,
    groups: Iterable[str],
    inputs: CensusInputs,
    study_file: Path,
) -> dict[str, Start]:
    """A start for each of `groups`, which must each have a transition of known fate."""
    choice = inputs.start
    if isinstance(choice, StartFile):
        sources = find_sources(choice.file, study_file, "projection.start.file")
        survey = pd.concat([_read_survey(source, census, inputs) for source in sources])
        return {group: _start(survey[survey["group"] == group], choice.year) for group in groups}

    years = sorted(census.standing["year"].unique().tolist())
    if isinstance(choice, int) and choice not in years:
        raise InputError(
            f"{study_file.name}, key projection.start",
            f"the census has no living colony in {choice}.",
            f"Choose from {listed(years)}; or write last, stable or {{file: …, year: {choice}}}.",
        )
    known = census.transitions[census.transitions["fate"].isin([Fate.SURVIVED, Fate.DIED])]
    starts = {}
    for group in groups:
        followed = known[known["group"] == group]
        year = choice if isinstance(choice, int) else int(followed["year_next"].max())
        standing = census.standing[(census.standing["group"] == group)]
        starts[group] = _start(
            standing[standing["year"] == year],
            year,
            stable=choice == "stable",
            notes=_unvisited_sites(census, set(followed["site"]), year),
        )
    return starts


def _start(
    colonies: pd.DataFrame, year: int, *, stable: bool = False, notes: tuple[Note, ...] = ()
) -> Start:
    area_cm2 = colonies["area_cm2"].dropna()
    if unmeasured := len(colonies) - len(area_cm2):
        message = (
            f"{unmeasured} of the {len(colonies)} colonies alive in {year} have no size, "
            "and are not in the starting cover."
        )
        notes += (Note("unmeasured_at_start", message, "info"),)
    return Start(year, tuple(sorted(area_cm2)), stable, notes)


def _unvisited_sites(census: Census, sites: set[str], year: int) -> tuple[Note, ...]:
    ended, standing = census.transitions, census.standing
    visited = {*ended.loc[ended["year_next"] == year, "site"]}
    visited |= {*standing.loc[standing["year"] == year, "site"]}
    if not (missed := sorted(sites - visited)):
        return ()
    message = f"The starting cover leaves out sites with no census in {year}: {listed(missed)}."
    return (Note("sites_missing_at_start", message),)


def _read_survey(source: Source, census: Census, inputs: CensusInputs) -> pd.DataFrame:
    several = len(census.groups) > 1
    table = read_table(
        source,
        required=["size", "taxon"] if several else ["size"],
        optional=[] if several else ["taxon"],
    )
    remedy = "Correct it, or remove the row if the colony is dead."
    area_cm2 = read_areas(table, "size", inputs.census.size, zero_remedy=remedy)
    survey = pd.DataFrame({"file": table.label, "line": table.lines, "area_cm2": area_cm2})
    if "taxon" not in table or list(census.groups.values()) == [(SOLE_TAXON,)]:
        return survey.assign(group=next(iter(census.groups)))

    taxa = table.text("taxon")
    by_name = {folded(group): group for group in census.groups}
    groups = {}
    for taxon in taxa.unique():
        group = group_of(taxon, inputs)
        groups[taxon] = group if group == "" else by_name.get(folded(group or taxon))
        if groups[taxon] is None or not taxon:
            refuse(
                survey[taxa == taxon],
                f"the taxon '{taxon}' is in none of the census's groups.",
                f"{suggestion(taxon, census.groups)}Correct it, or list it under exclude.",
            )
    return survey.assign(group=taxa.map(groups))
