"""Fates that a file may hold, and that are not read."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.survey_file import SurveyFile
from coralcast.errors import listed
from coralcast.names import folded_header
from coralcast.transitions import SHORTEST_YEARS

FATE_HEADER = r"\b(fate|status|state|surv(?!ey)\w*|alive|dead|died|mort\w*)(\b|\d)"
_REMEDIES = {
    "patches": "Give a dead patch the word dead in place of its size, or leave it out with `drop`.",
    "wide": "Add each column of fates to its visit under census.visits, as `fate: its header`.",
}


def check_fate_columns(
    files: Sequence[SurveyFile], parts: Sequence[pd.DataFrame], issues: Issues
) -> None:
    """`parts` are the files' rows."""
    has_fates = any("fate" in cells.table for f in files for cells in (f.cells, *f.visits.values()))
    first = pd.Series([part["date"].min() for part in parts]).min()
    for file, part in zip(files, parts, strict=True):
        layout = file.settings.layout
        remedy = _REMEDIES.get(layout, "Name its header with `{path: …, columns: {fate: …}}`.")
        alike = [name for name in file.unread if re.search(FATE_HEADER, folded_header(name))]
        if alike and layout in _REMEDIES:
            message = f"Any fates under {listed(alike)} are not read, and a size counts as alive."
            issues.in_file(file.label, "column_not_mapped", f"{message} {remedy}")
        elif has_fates and not alike and (lacking := listed(_lacking(file, part, first))):
            unread = f" Not read: {listed(file.unread)}." if file.unread else ""
            issues.in_file(
                file.label,
                "column_not_mapped",
                f"The census has fates, but no column of them for {lacking}. There any size "
                f"counts as alive, and a colony with none as absent.{unread} {remedy}",
            )


def _lacking(file: SurveyFile, rows: pd.DataFrame, first: float) -> Iterator[str]:
    """The census's first visit needs no fates."""
    ends = rows["date_next" if "date_next" in rows else "date"]
    later = ends >= first + SHORTEST_YEARS
    layout = file.settings.layout
    if layout == "wide":
        of_visits = later.to_numpy().reshape(len(file.visits), -1)
        for (label, cells), is_later in zip(file.visits.items(), of_visits, strict=True):
            if "fate" not in cells.table and is_later.any():
                yield f"the visit of {label}"
    elif layout in ("long", "transitions") and "fate" not in file.cells.table and later.any():
        yield file.label
