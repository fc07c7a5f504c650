"""Signs that a survey file was not read as its keeper meant it."""

import filecmp
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from coralcast.census.cells import Cells
from coralcast.census.fate_columns import FATE_HEADER
from coralcast.census.issues import Issues
from coralcast.census.survey_file import SurveyFile
from coralcast.errors import InputError, listed
from coralcast.files.filters import unmatched
from coralcast.files.sources import Source
from coralcast.names import folded_header
from coralcast.study.layouts import with_measure

# Role: the headers that it often goes by, and what follows if its column is not read.
_LOOK_ALIKES = {
    "taxon": (r"\b(species|genus|taxa|spp?)\b", "all taxa are pooled"),
    "fate": (FATE_HEADER, "any size counts as alive"),
    "site": (r"\b(reef|location|station|site)\b", "all sites are taken for one"),
    "date_next": (r"(date|year).*(next|end|2)|(next|end).*(date|year)", "intervals are not dated"),
    "parent": (r"\b(parent|mother|frag|split|origin)", "fragments count as new colonies"),
}


def refuse_copies(sources: Sequence[Source], issues: Issues) -> None:
    """With no tags to collide, a copy would double every count."""
    alike = defaultdict(list)
    for source in sources:
        filters = source.entry and (source.entry.drop, source.entry.keep)
        how = repr((source.sheet, source.columns, source.values, filters))
        alike[source.path.stat().st_size, how].append(source)
    for candidates in alike.values():
        for one, other in combinations(candidates, 2):
            if one.path != other.path and filecmp.cmp(one.path, other.path, shallow=False):
                cause = f"{other.label} is a copy of {one.label}."
                raise issues.error("census.files", cause, "Remove it, or narrow the glob.")


def check_unread_columns(file: SurveyFile, issues: Issues) -> None:
    table, unread, settings = file.cells.table, file.unread, file.settings
    if settings.layout == "long" and "size next" in map(folded_header, unread):
        cause = f"{file.label} has a column size_next, which the long layout does not read."
        raise issues.error("census.layout", cause, "Set it to transitions.")
    sizes = [
        role for role in with_measure(("size", "size_next"), settings.size.measure) if role in table
    ]
    for one, other in combinations(sizes, 2):
        if table.header(one) == table.header(other):
            cause = f"{one} and {other} are both the column '{table.header(one)}'."
            raise InputError(file.label, cause, "Name a header for each under census.columns.")
    if unread:
        issues.in_file(file.label, "unread_columns", f"Not read: {listed(unread)}.", "info")
    for role, (pattern, outcome) in _LOOK_ALIKES.items():
        alike = [name for name in unread if re.search(pattern, folded_header(name))]
        if alike and role in settings.roles and role not in table:
            issues.in_file(
                file.label,
                "column_not_mapped",
                f"{file.label} has no {role} column, so {outcome}. If '{alike[0]}' is that "
                f"column, add `{role}: {alike[0]}` under census.columns.",
            )
    _check_unread_visits(file, issues)


def _check_unread_visits(file: SurveyFile, issues: Issues) -> None:
    """A new survey is a new column, which the study has yet to list."""

    def stem(header: str) -> str:
        return re.sub(r"[0-9]+", "0", folded_header(header))

    stems = {stem(name) for columns in file.settings.visits.values() for name in columns.values()}
    if alike := [header for header in file.unread if stem(header) in stems]:
        message = (
            f"{file.label} has columns like those of its visits that are not read: "
            f"{listed(alike)}. List them under census.visits."
        )
        issues.in_file(file.label, "column_not_mapped", message)


def check_filters(files: Sequence[SurveyFile], issues: Issues, leave_nothing: bool = False) -> None:
    misses = list(unmatched(each for file in files for each in file.filters))
    if leave_nothing:
        why = "".join(f" Also, {cause} {nearest}".rstrip() for cause, nearest in misses)
        raise issues.error("census", f"`drop` and `keep` leave no row.{why}", "Loosen them.")
    for cause, nearest in misses:
        issues.in_study("filter_matches_nothing", f"N{cause[1:]} {nearest}".strip())
    for file in files:
        if file.settings.absent == "dead" and file.settings.layout == "long":
            _check_dropped_rows(file, issues)


def _check_dropped_rows(file: SurveyFile, issues: Issues) -> None:
    """Where absence is death, dropping a row can kill a colony, and dropping a visit save one."""
    if not len(file.dropped.table):
        return

    def key(cells: Cells, *roles: str) -> pd.MultiIndex:
        names = {role: cells.name(role) for role in roles}
        return pd.MultiIndex.from_frame(pd.DataFrame({"row": cells.rows}).assign(**names)[[*roles]])

    def is_kept(*roles: str) -> "pd.Series[bool]":
        return pd.Series(key(file.dropped, *roles).isin(key(file.cells, *roles)))

    visited = is_kept("site", "date")
    issues.at_rows(
        file.dropped.at(visited & is_kept("site", "colony") & ~is_kept("site", "colony", "date")),
        "dropped_sighting",
        "This row is left out, but others of its colony are not. With `absent: dead` the colony "
        "may pass for dead here, or for new later. To leave out a taxon, use `exclude`.",
    )
    lost = ~visited & is_kept("site") & ~key(file.dropped, "site", "date").duplicated()
    issues.at_rows(
        file.dropped.at(lost),
        "dropped_visit",
        "Every row of this site and date is left out, so the visit is taken as skipped, and nobody "
        "dies at it. To leave out a taxon, use `exclude`.",
    )
