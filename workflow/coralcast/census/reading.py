"""From a study's survey files to its census."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from coralcast.census.colony_checks import check_sizes, check_tags
from coralcast.census.groups import assign_groups, unify_spellings
from coralcast.census.intervals import assign_environments
from coralcast.census.issues import Issues, refuse
from coralcast.census.levels import check_levels, level_roles
from coralcast.census.long_layout import link_long
from coralcast.census.newcomers import settle_newcomers
from coralcast.census.rows import read_rows
from coralcast.census.states import State
from coralcast.census.transitions_layout import link_transitions
from coralcast.census.visit_checks import check_new_plots
from coralcast.files.sources import find_sources
from coralcast.study.environments import fitted_environments
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import (
    FIT_COLUMNS,
    KNOWN_FATES,
    LEVEL,
    SHORTEST_YEARS,
    Fate,
    snap_to_years,
)

_LAYOUTS = {"long": link_long, "transitions": link_transitions}
_WORRYING_SHARE_UNKNOWN = 0.1


@dataclass(frozen=True)
class Census:
    """A study's surveys, linked through time and sorted into groups and environments."""

    groups: Mapping[str, tuple[str, ...]]
    """Each group's taxa, as the census spells them."""
    environments: tuple[str, ...]
    """The environments that are fitted to the census."""
    transitions: pd.DataFrame
    """A row for each colony and interval that an environment uses, with its file and line."""
    standing: pd.DataFrame
    """The living colonies of each census year: group, site, year, area_cm2."""
    issues: pd.DataFrame

    def to_fit(self, group: str) -> pd.DataFrame:
        """Only what a group's fit needs, in an order that does not depend on the files."""
        rows = self.transitions[self.transitions["group"] == group]
        known = rows["fate"].isin([*KNOWN_FATES, Fate.PIECE]) & rows["area_cm2"].notna()
        usable = (known | (rows["fate"] == Fate.RECRUIT)) & (rows["years"] >= SHORTEST_YEARS)
        columns = [*FIT_COLUMNS, *(name for name in rows.columns if name.startswith(LEVEL))]
        return rows.loc[usable, columns].sort_values(columns, ignore_index=True)


def read_census(inputs: CensusInputs, study_file: Path) -> Census:
    issues = Issues(study_file.name)
    sources = find_sources(inputs.census.files, study_file, "census.files")
    levels = level_roles(inputs)
    rows = read_rows(sources, inputs.census, levels, issues)
    rows["taxon"] = unify_spellings(rows["taxon"])
    issues.at_rows(rows[rows["kept_size"]], "dead_colony_has_size", "Dead: its size is not used.")
    check_tags(rows, issues)
    linked = _LAYOUTS[inputs.census.layout](rows, inputs.census, issues)

    transitions = linked.transitions.reset_index(drop=True)
    if transitions.empty:
        raise issues.error(
            "census.files",
            "no colony is followed from one visit to another.",
            "Give at least two visits, and check that census.columns names the right headers.",
        )
    refuse(transitions[transitions["taxon"] == ""], "the taxon is missing.", "Fill it in.")
    transitions["years"] = snap_to_years(transitions["years"].to_numpy(float))
    transitions["environment"] = assign_environments(transitions, inputs.environments, issues)
    group_by_taxon = assign_groups(rows, inputs, issues)
    transitions["group"] = transitions["taxon"].map(group_by_taxon).astype("str")
    used = transitions["group"].notna() & transitions["environment"].notna()
    marks_recruits = bool((rows["state"] == State.RECRUIT).any())
    settled = settle_newcomers(transitions[used], inputs, marks_recruits, issues)
    check_new_plots(
        pd.concat([settled, transitions[~used & transitions["area_cm2"].notna()]]), issues
    )
    transitions = settled
    check_sizes(transitions, issues)
    check_levels(transitions, levels, issues)
    _note_what_no_fit_can_use(transitions, issues)
    standing = linked.standing.assign(group=linked.standing["taxon"].map(group_by_taxon))
    return Census(
        groups={
            group: tuple(taxon for taxon, its in group_by_taxon.items() if its == group)
            for group in inputs.groups or sorted(group_by_taxon.values())
        },
        environments=tuple(fitted_environments(inputs.environments)),
        transitions=transitions,
        standing=standing.dropna(subset="group").drop(columns="taxon"),
        issues=issues.table(),
    )


def _note_what_no_fit_can_use(transitions: pd.DataFrame, issues: Issues) -> None:
    known = transitions["fate"].isin(KNOWN_FATES)
    issues.at_rows(
        transitions[transitions["years"] < SHORTEST_YEARS],
        "short_interval",
        "The interval is under three months: counted, but left out of every fit.",
    )
    issues.at_rows(
        transitions[known & transitions["area_cm2"].isna()],
        "unmeasured_start",
        "No size at the interval's start: counted, but left out of every fit.",
        "info",
    )
    followed = transitions[known | (transitions["fate"] == Fate.UNKNOWN)]
    unusable = (followed["fate"] == Fate.UNKNOWN) | followed["area_cm2"].isna()
    for group, share in unusable.groupby(followed["group"]).mean().items():
        if share > _WORRYING_SHARE_UNKNOWN:
            issues.in_study(
                "many_unknown_fates",
                f"{group}: {share:.0%} of transitions have an unknown fate or no first size, and "
                "enter no fit. If those colonies died, survival is too high (see census.absent); "
                "if they lived, observed recruitment is.",
            )
