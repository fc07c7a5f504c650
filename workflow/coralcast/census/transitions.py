"""From a study's survey files to its table of transitions, and their counts.

The files are read and linked through time; deaths and arrivals are matched to the searches; visits
within a year are joined; and each interval gets its group and its environment.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.census.checks import (
    check_future,
    check_long_intervals,
    check_magnitudes,
    check_new_plots,
    check_sizes,
    note_what_no_fit_can_use,
)
from coralcast.census.effort import (
    settle_absences,
    settle_by_size,
    settle_newcomers,
    settle_where_possible,
    tag_first_searches,
)
from coralcast.census.environments import (
    assign_environments,
    check_heat,
    conditions_of,
    heat_at_sites,
    interval_heat,
    refuse_one_kind,
    stress_shares,
)
from coralcast.census.fates import State
from coralcast.census.intervals import carry_sizes, join_intervals
from coralcast.census.issues import CensusError, Issues, RowsRead
from coralcast.census.joins import read_join
from coralcast.census.levels import (
    Levels,
    by_population,
    check_levels,
    check_strata,
    check_unvisited_levels,
    level_columns,
    refuse_too_many_populations,
    sightings_with_levels,
    site_spellings,
    with_levels,
    with_recruits_covariates,
)
from coralcast.census.names import (
    assign_groups,
    check_nameless_deaths,
    check_spellings,
    taxa_in,
    with_plain_text,
)
from coralcast.census.searches import Searches, apply_effort, read_effort, with_weights
from coralcast.census.sightings import NO_COLONY, Linked, Surveys, as_day, by_file
from coralcast.census.surveys import link_rows, read_rows
from coralcast.errors import InputError
from coralcast.io.sources import find_sources
from coralcast.io.store import write_csv
from coralcast.names import SOLE_TAXON, PopulationName
from coralcast.study.census import fitted_environments
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import BY, SURVIVORS, Fate, snap_to_years

Curves = Mapping[str, pd.DataFrame]
"""The observations' running DHW, by site."""
_COUNTED = {
    "survived": SURVIVORS,
    "died": [Fate.DIED],
    "unknown": [Fate.UNKNOWN],
    "split": [Fate.SPLIT],
    "recruits": [Fate.RECRUIT],
    "newly_tagged": [Fate.TAGGED],
}
_COLUMNS = ["group", "environment", *_COUNTED, "fusions", "taxa", "skipped"]
_TRACED = [
    *("group", "environment", "taxon", "site", "plot", "fate", "year", "year_next", "years"),
    *("area_cm2", "area_next_cm2", "pieces"),
]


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
    """The same for each census `year`; where effort differs, with each one's `weight`."""
    issues: pd.DataFrame
    rows_read: RowsRead
    rows: pd.DataFrame
    """Every row that was read, with the `reason` why it was left out, if it was."""
    files: pd.DataFrame
    """Each `file`, its `layout` and the `colonies` that it names."""


@dataclass(frozen=True)
class CensusReport:
    """What people are told of a census."""

    summary: pd.DataFrame
    visits: pd.DataFrame
    files: pd.DataFrame
    left_out: pd.DataFrame
    transitions: pd.DataFrame
    heat: pd.DataFrame
    issues: pd.DataFrame
    comparisons: pd.DataFrame
    """The values of λ that the study sets beside its own."""
    intervals: pd.DataFrame
    """Those of each `population`, which is given by its slug."""
    connectivity: pd.DataFrame = field(default_factory=pd.DataFrame)
    cover: pd.DataFrame = field(default_factory=pd.DataFrame)


def read_census(inputs: CensusInputs, study_file: Path, heat: Curves | None = None) -> Census:
    """Read and check a study's surveys. `heat` has each site's observed running DHW.

    Raises a `CensusError` that holds every fault that could be found.
    """
    issues = Issues(study_file.name)
    sources = find_sources(inputs.census.files, study_file, "census.files")
    levels = Levels.of(inputs)
    try:
        joins = [read_join(each, study_file) for each in inputs.census.join]
        surveys = read_rows(sources, joins, levels.headers, issues)
        searches = None
        if effort := find_sources(inputs.census.effort, study_file, "census.effort"):
            blank = {"site": "", "taxon": SOLE_TAXON}
            named = [role for role in blank if (surveys.rows[role] != blank[role]).any()]
            searches = read_effort(effort, inputs.census, named, issues)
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
    linked, listed = link_rows(surveys, issues), searches.roles if searches else frozenset()
    if len(linked.transitions):
        rows = linked.transitions.reset_index(drop=True)
        if searches:
            rows = apply_effort(rows, searches, inputs, issues)
        if "plot" not in listed:
            rows = tag_first_searches(rows, issues)
        linked = carry_sizes(replace(linked, transitions=rows))
    taxa = taxa_in(linked.transitions, linked.seen)
    group_by_taxon = assign_groups(taxa, surveys.rows, inputs, issues)
    check_future(linked.seen, issues)
    check_nameless_deaths(linked.transitions, issues)
    names = list(inputs.groups or sorted(group_by_taxon.values()))

    def grouped(rows: pd.DataFrame) -> pd.DataFrame:
        taxa = rows["taxon"].cat
        groups = pd.Categorical(taxa.categories.map(group_by_taxon.get), categories=names)
        return rows.assign(group=groups.take(taxa.codes.to_numpy()))

    site_names = site_spellings(linked.transitions, inputs.sites, issues)
    every = grouped(with_levels(_followed(linked, issues), levels, site_names))
    every = settle_absences(every, surveys.settings, listed, issues)
    marks_recruits |= bool((every["fate"] == Fate.RECRUIT).any())
    every = settle_by_size(every, surveys.settings, marks_recruits)
    conditions = conditions_of(every, inputs.environments, levels)
    every = join_intervals(every, conditions, inputs.census.years_of, issues)
    every = _with_environments(every, site_names, levels, inputs, heat, issues)
    issues.rows_read.leave_out(
        surveys.rows.loc[grouped(surveys.rows)["group"].isna(), "row"], "taxon_not_used"
    )
    every["followed"] = by_file(surveys.settings, every, lambda each: float(each.followed))
    every = with_recruits_covariates(every, levels, issues)
    used = every["group"].notna() & every["environment"].notna()
    refuse_too_many_populations(every[used], issues)
    issues.rows_read.leave_out(_both_ends(every[~used]), "interval_not_used")
    transitions = settle_newcomers(
        every[used], surveys.settings, inputs.counts_recruits, marks_recruits, issues
    )
    if "plot" not in listed:
        check_new_plots(pd.concat([transitions, every[~used]]), issues)
    seen, standing = (
        sightings_with_levels(grouped(rows).dropna(subset="group"), every, surveys.rows, levels)
        for rows in (linked.seen, linked.standing)
    )
    standing = with_weights(standing, searches, issues) if searches else standing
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
        rows_read=issues.rows_read,
        rows=issues.rows_read.account(np.concatenate([_both_ends(transitions), only_seen])),
        files=_files(surveys, linked),
    )


def _followed(linked: Linked, issues: Issues) -> pd.DataFrame:
    transitions = linked.transitions
    if transitions.empty:
        issues.stop_on_errors()
        raise issues.error(
            "census.files",
            "no colony is followed from one visit to another.",
            "Give at least two visits, and check that census.columns names the right headers.",
        )
    nameless = transitions[transitions["taxon"] == ""].drop_duplicates("row")
    issues.refuse(nameless, "missing_taxon", "the taxon is missing.", "Fill it in.")
    return transitions


def _with_environments(
    transitions: pd.DataFrame,
    site_names: dict[str, str],
    levels: Levels,
    inputs: CensusInputs,
    heat: Curves,
    issues: Issues,
) -> pd.DataFrame:
    if heat and all(map(len, heat.values())) and inputs.stress_dhw:
        if inputs.sites and set(transitions["site"]) - set(site_names):
            check_levels(transitions, levels, issues)
            issues.stop_on_errors()
        transitions = transitions.join(
            heat_at_sites(transitions, heat, site_names, inputs.stress_dhw)
        )
        if any(each.observed for each in inputs.environments.values()):
            refuse_one_kind(transitions, inputs.stress_dhw, issues)
    years = snap_to_years((transitions["date_next"] - transitions["date"]).to_numpy(float))
    transitions = transitions.assign(years=years)
    transitions["environment"] = assign_environments(
        transitions, inputs.environments, levels, issues
    )
    return transitions.assign(stress_share=stress_shares(transitions, inputs.environments))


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


def report_census(
    census: Census,
    skipped: Mapping[PopulationName, str],
    comparisons: pd.DataFrame,
    intervals: Sequence[pd.DataFrame],
) -> CensusReport:
    """The census's tables. `skipped` has every population, with the reason if it is not fitted."""
    return CensusReport(
        summary=_summary(census, skipped),
        visits=with_plain_text(_visits(census)),
        files=_file_counts(census),
        left_out=with_plain_text(
            census.rows[census.rows["reason"] != ""].sort_values(["file", "line"])
        ),
        transitions=with_plain_text(_traced(census)),
        heat=with_plain_text(interval_heat(census.transitions)),
        issues=census.issues,
        comparisons=comparisons,
        intervals=pd.concat(intervals) if intervals else pd.DataFrame(),
    )


def _summary(census: Census, skipped: Mapping[PopulationName, str]) -> pd.DataFrame:
    """A row for each population and fitted environment."""
    rows, every = [], by_population(census.transitions)
    for name, reason in skipped.items():
        counts = every[name].groupby(["environment", "fate"]).size().to_dict()
        fusions = every[name].groupby("environment")["fusions"].sum().to_dict()
        rows += [
            {"group": name.group, "environment": environment}
            | {
                column: sum(counts.get((environment, fate), 0) for fate in fates)
                for column, fates in _COUNTED.items()
            }
            | {"fusions": fusions.get(environment, 0)}
            | {"taxa": "; ".join(census.groups[name.group]), "skipped": reason}
            | {BY + column: level for column, level in name.at}
            for environment in census.environments
        ]
    return pd.DataFrame(rows, columns=[*_COLUMNS, *level_columns(census.transitions)])


def _visits(census: Census) -> pd.DataFrame:
    keys = ["group", *level_columns(census.seen), "site", "visit"]
    sizes = census.seen.groupby(keys, dropna=False)["area_cm2"]
    visits = sizes.agg(
        colonies="size",
        measured="count",
        smallest_cm2="min",
        median_cm2="median",
        largest_cm2="max",
    ).reset_index()
    return visits.assign(visit=as_day(visits["visit"]))


def _file_counts(census: Census) -> pd.DataFrame:
    counts = (census.rows["reason"] == "").groupby(census.rows["file"]).agg(rows="size", used="sum")
    files = census.files.groupby("file", sort=False).agg({"layout": "first", "colonies": "sum"})
    files = files.join(counts.set_axis(counts.index.astype("str"))).reset_index()
    return files.assign(left_out=files["rows"] - files["used"])


def _traced(census: Census) -> pd.DataFrame:
    transitions = census.transitions.sort_values(["row", "date"], kind="stable", ignore_index=True)
    ends = census.rows_read.places(transitions["row_next"])[["file", "line"]].add_suffix("_next")
    places = census.rows_read.places(transitions["row"])
    return pd.concat(
        [places, ends, transitions[[*_TRACED, *level_columns(transitions)]]], axis="columns"
    )


def read_keeping_findings(read: Callable[[], Census], findings: Path) -> Census:
    """A refused census leaves the last good run's tables as they are, so its findings go here."""
    try:
        census = read()
    except CensusError as error:
        write_csv(findings, error.issues)
        if len(error.issues) > 1:
            error.footer = f" Every finding is in {findings}."
        raise
    findings.unlink(missing_ok=True)
    with suppress(OSError):
        findings.parent.rmdir()
    return census
