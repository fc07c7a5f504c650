"""Which group each taxon belongs to."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.errors import suggestion
from coralcast.names import ASSEMBLAGE, folded
from coralcast.study.grouping import Grouping

MOST_GROUPS = 1000

_EXCLUDED = ""


def assign_groups(
    taxa: Sequence[str], rows: pd.DataFrame, grouping: Grouping, issues: Issues
) -> dict[str, str]:
    """Taxon: group, for those of the colonies' taxa that the study uses. It names the others."""
    if (count := len(grouping.groups or taxa)) > MOST_GROUPS:
        raise issues.error(
            "groups",
            f"there would be {count:,} groups, and the limit is {MOST_GROUPS:,}.",
            "Check that census.columns names the taxon's header, or pool taxa under `groups`.",
        )
    _note_unseen_names(rows["taxon"].cat.categories, grouping, issues)
    groups = {}
    for taxon in taxa:
        group = group_of(taxon, grouping)
        if group is None:
            message = f"{taxon} is in no group, and is left out. List it under groups or exclude."
            issues.in_study("taxon_in_no_group", message)
        elif group == _EXCLUDED:
            issues.in_study("taxon_excluded", f"{taxon} is excluded.", "info")
        elif folded(group) == ASSEMBLAGE:
            issues.refuse(
                rows[rows["taxon"] == taxon].head(1),
                "reserved_name",
                f"'{taxon}' cannot name a group, as results use it for the whole assemblage.",
                f"Give it another name in the study: `groups: {{Corals: [{taxon}]}}`.",
            )
        else:
            groups[taxon] = group
    return groups


def group_of(taxon: str, grouping: Grouping) -> str | None:
    """Its group; empty if it is excluded, and None if no group has it.

    A listed name matches a whole taxon or its genus, and the whole taxon decides first.
    """
    owners = _owners(grouping)
    for name in _names_of(taxon):
        if name in owners:
            return owners[name]
    return None if grouping.groups else taxon


def _owners(grouping: Grouping) -> Mapping[str, str]:
    members = {folded(name): group for group, names in grouping.groups.items() for name in names}
    return members | {folded(name): _EXCLUDED for name in grouping.exclude}


def _names_of(taxon: str) -> tuple[str, str]:
    return folded(taxon), folded(taxon).split(" ")[0]


def _note_unseen_names(taxa: Iterable[str], grouping: Grouping, issues: Issues) -> None:
    seen = {name for taxon in taxa for name in _names_of(taxon)}
    for key, names in [("exclude", grouping.exclude), *grouping.groups.items()]:
        for name in names:
            if folded(name) not in seen:
                message = f"'{name}', under {key}, is not in the census. {suggestion(name, taxa)}"
                issues.in_study("taxon_not_in_census", message.strip())
