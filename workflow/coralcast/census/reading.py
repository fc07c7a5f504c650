"""From a study's survey files to its census."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.census.colony_checks import check_tags
from coralcast.census.date_checks import check_future, check_long_intervals
from coralcast.census.effort import Searches, apply_effort, read_effort
from coralcast.census.fit_checks import note_what_no_fit_can_use
from coralcast.census.groups import assign_groups
from coralcast.census.intervals import assign_environments
from coralcast.census.issues import CensusError, Issues
from coralcast.census.layout import NO_COLONY, Linked, Surveys, by_file
from coralcast.census.layouts import link_rows
from coralcast.census.ledger import Ledger
from coralcast.census.levels import Levels, check_levels
from coralcast.census.newcomers import settle_newcomers, settle_where_possible
from coralcast.census.plot_checks import check_new_plots
from coralcast.census.rows import read_rows
from coralcast.census.size_checks import check_magnitudes, check_sizes
from coralcast.census.spellings import check_spellings
from coralcast.census.states import State
from coralcast.census.strata import (
    check_strata,
    check_unvisited_levels,
    sightings_with_levels,
    site_spellings,
    with_levels,
)
from coralcast.census.taxa import check_nameless_deaths, taxa_in
from coralcast.census.thermometer import check_heat, heat_at_sites, refuse_one_kind
from coralcast.errors import InputError
from coralcast.files.sources import find_sources
from coralcast.study.environments import fitted_environments
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import Fate, snap_to_years


@dataclass(frozen=True)
class Census:
    """A study's surveys, linked through time and sorted into groups and environments."""

    groups: Mapping[str, tuple[str, ...]]
    """Each group's taxa, as the census spells them."""
    environments: tuple[str, ...]
    """The environments that are fitted to the census."""
    levels: Levels
    transitions: pd.DataFrame
    """A row for each colony and interval that an environment uses."""
    outside: pd.DataFrame
    """The same for the intervals in no environment, which still have a λ of their own."""
    seen: pd.DataFrame
    """The living colonies of each visit: group, site, visit, area_cm2."""
    standing: pd.DataFrame
    """The same for each census `year`."""
    issues: pd.DataFrame
    ledger: Ledger
    rows: pd.DataFrame
    """Every row that was read, with the `reason` why it was left out, if it was."""
    files: pd.DataFrame
    """Each `file`, its `layout` and the `colonies` that it names."""


Curves = Mapping[str, pd.DataFrame]
"""The observations' running DHW, by site."""


def read_census(inputs: CensusInputs, study_file: Path, heat: Curves | None = None) -> Census:
    """A `CensusError` holds all that could be found to be wrong."""
    issues = Issues(study_file.name)
    sources = find_sources(inputs.census.files, study_file, "census.files")
    levels = Levels.of(inputs)
    try:
        surveys = read_rows(sources, levels.headers, issues)
        searches = None
        if effort := find_sources(inputs.census.effort, study_file, "census.effort"):
            searches = read_effort(effort, inputs.census, bool((surveys.rows["site"] != "").any()))
        census = _sorted_out(surveys, searches, levels, inputs, heat or {}, issues)
    except CensusError:
        raise
    except InputError as error:
        # With rows missing, it may be no more than a consequence.
        if not (issues.errors and issues.rows_are_missing):
            issues.add_fatal(error, study_file.name, "unusable_census")
        raise CensusError(issues.errors, issues.table()) from None
    return census


def _sorted_out(
    surveys: Surveys,
    searches: Searches | None,
    levels: Levels,
    inputs: CensusInputs,
    heat: Curves,
    issues: Issues,
) -> Census:
    for role in ("taxon", "site"):
        check_spellings(surveys.rows, role, issues)
    marks_recruits = any(
        (rows["state"] == State.RECRUIT).any()
        for each in surveys.by_layout.values()
        for rows in each
    )
    linked = link_rows(surveys, issues)
    if searches is not None and len(linked.transitions):
        searched = apply_effort(linked.transitions.reset_index(drop=True), searches, issues)
        linked = replace(linked, transitions=searched)
    taxa = taxa_in(linked.transitions, linked.seen)
    group_by_taxon = assign_groups(taxa, surveys.rows, inputs, issues)
    check_tags(linked, surveys.rows, issues)
    check_future(linked.seen, issues)
    check_nameless_deaths(linked.transitions, issues)
    names = list(inputs.groups or sorted(group_by_taxon.values()))

    def grouped(rows: pd.DataFrame) -> pd.DataFrame:
        taxa = rows["taxon"].cat
        groups = pd.Categorical(taxa.categories.map(group_by_taxon.get), categories=names)
        return rows.assign(group=groups.take(taxa.codes.to_numpy()))

    every = grouped(_with_environments(linked, levels, inputs, heat, issues))
    issues.ledger.leave_out(
        surveys.rows.loc[grouped(surveys.rows)["group"].isna(), "row"], "taxon_not_used"
    )
    every["followed"] = by_file(surveys.settings, every, lambda each: float(each.followed))
    used = every["group"].notna() & every["environment"].notna()
    issues.ledger.leave_out(_both_ends(every[~used]), "interval_not_used")
    marks_recruits |= bool((every["fate"] == Fate.RECRUIT).any())
    transitions = settle_newcomers(
        every[used], surveys.settings, inputs.counts_recruits, marks_recruits, issues
    )
    if searches is None:
        check_new_plots(pd.concat([transitions, every[~used]]), issues)
    seen, standing = (
        sightings_with_levels(grouped(rows).dropna(subset="group"), every, surveys.rows, levels)
        for rows in (linked.seen, linked.standing)
    )
    check_long_intervals(transitions, issues)
    check_sizes(transitions, issues)
    check_magnitudes(seen, inputs.census.measures_height, issues)
    check_levels(transitions, levels, issues)
    check_strata(transitions, levels, issues)
    check_unvisited_levels(transitions, seen, issues)
    if "hot" in transitions:
        check_heat(transitions, inputs.environments, issues)
    issues.stop_on_errors()
    note_what_no_fit_can_use(transitions, issues)

    unused = _both_ends(every[~used])
    only_seen = seen.loc[~seen["row"].isin(unused), "row"]
    return Census(
        groups={
            group: tuple(taxon for taxon, its in group_by_taxon.items() if its == group)
            for group in names
        },
        environments=tuple(fitted_environments(inputs.environments)),
        levels=levels,
        transitions=transitions,
        outside=settle_where_possible(
            every[every["group"].notna() & ~used],
            surveys.settings,
            inputs.counts_recruits,
            marks_recruits,
        ),
        seen=seen,
        standing=standing,
        issues=issues.table(),
        ledger=issues.ledger,
        rows=issues.ledger.account(np.concatenate([_both_ends(transitions), only_seen])),
        files=_files(surveys, linked),
    )


def _with_environments(
    linked: Linked, levels: Levels, inputs: CensusInputs, heat: Curves, issues: Issues
) -> pd.DataFrame:
    transitions = linked.transitions.reset_index(drop=True)
    if transitions.empty:
        issues.stop_on_errors()
        raise issues.error(
            "census.files",
            "no colony is followed from one visit to another.",
            "Give at least two visits, and check that census.columns names the right headers.",
        )
    nameless = transitions[transitions["taxon"] == ""].drop_duplicates("row")
    issues.refuse(nameless, "missing_taxon", "the taxon is missing.", "Fill it in.")
    site_names = site_spellings(transitions, inputs.sites, issues)
    transitions = with_levels(transitions, levels, site_names)
    if heat and all(map(len, heat.values())) and inputs.stress_dhw:
        if inputs.sites and set(transitions["site"]) - set(site_names):
            check_levels(transitions, levels, issues)
            issues.stop_on_errors()
        transitions = transitions.join(
            heat_at_sites(transitions, heat, site_names, inputs.stress_dhw)
        )
        if any(each.observed for each in inputs.environments.values()):
            refuse_one_kind(transitions, inputs.stress_dhw, issues)
    return transitions.assign(
        years=snap_to_years((transitions["date_next"] - transitions["date"]).to_numpy(float)),
        environment=assign_environments(transitions, inputs.environments, levels, issues),
    )


def _both_ends(transitions: pd.DataFrame) -> np.ndarray:
    return np.concatenate([transitions["row"], transitions["row_next"]])


def _files(surveys: Surveys, linked: Linked) -> pd.DataFrame:
    """A colony with no tag counts by the history that its links give it."""
    tagged = surveys.rows.loc[surveys.rows["colony"] != NO_COLONY, ["source", "colony"]]
    untagged = linked.transitions[linked.transitions["colony"] == NO_COLONY]
    by_tag = {at: own.nunique() for at, own in tagged.groupby("source")["colony"]}
    by_history = untagged.groupby("source")["family"].nunique()
    rows = [
        (file.label, file.settings.layout, by_tag.get(at, 0) + by_history.get(at, 0))
        for at, file in enumerate(surveys.files)
    ]
    return pd.DataFrame(rows, columns=["file", "layout", "colonies"])
