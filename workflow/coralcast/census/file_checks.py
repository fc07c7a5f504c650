"""Signs that a survey file was not read as its keeper meant it."""

import filecmp
import re
from collections.abc import Sequence
from itertools import combinations

from coralcast.census.issues import Issues
from coralcast.errors import listed
from coralcast.files.sources import Source
from coralcast.files.user_tables import Table
from coralcast.names import folded_header
from coralcast.study.census import CensusSettings

# Role: the headers that it often goes by, and what follows if its column is not read.
_LOOK_ALIKES = {
    "taxon": (r"\b(species|genus|taxa|spp?)\b", "all taxa are pooled"),
    "fate": (r"\b(status|state|surv\w*|alive|dead|died|mort\w*)\b", "any size counts as alive"),
    "site": (r"\b(reef|location|station|site)\b", "all sites are taken for one"),
    "date_next": (r"(date|year).*(next|end|2)|(next|end).*(date|year)", "intervals are not dated"),
    "parent": (r"\b(parent|mother|frag|split|origin)", "fragments count as new colonies"),
}


def refuse_copies(sources: Sequence[Source], issues: Issues) -> None:
    """With no tags to collide, a copy would double every count."""
    for one, other in combinations(sources, 2):
        alike = (one.columns, one.values) == (other.columns, other.values)
        if alike and filecmp.cmp(one.path, other.path, shallow=False):
            cause = f"{other.label} is a copy of {one.label}."
            raise issues.error("census.files", cause, "Remove it, or narrow the glob.")


def check_unread_columns(table: Table, census: CensusSettings, issues: Issues) -> None:
    if census.layout == "long" and "size next" in map(folded_header, table.unread):
        cause = f"{table.label} has a column size_next, which the long layout does not read."
        raise issues.error("census.layout", cause, "Set it to transitions.")
    if table.unread:
        issues.in_file(table.label, "unread_columns", f"Not read: {listed(table.unread)}.", "info")
    for role, (pattern, outcome) in _LOOK_ALIKES.items():
        alike = [name for name in table.unread if re.search(pattern, folded_header(name))]
        if alike and role in census.roles and role not in table:
            issues.in_file(
                table.label,
                "column_not_mapped",
                f"{table.label} has no {role} column, so {outcome}. If '{alike[0]}' is that "
                f"column, add `{role}: {alike[0]}` under census.columns.",
            )
