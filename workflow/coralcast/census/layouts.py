"""Each layout's reader and linker, and all of them together."""

from collections.abc import Callable

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.layout import NO_COLONY, Linked, Settings, Surveys
from coralcast.census.long_layout import link_long, read_long
from coralcast.census.patches_layout import link_patches, read_patches
from coralcast.census.survey_file import SurveyFile
from coralcast.census.taglab_layout import link_taglab, read_taglab
from coralcast.census.transitions_layout import link_transitions, read_transitions
from coralcast.census.wide_layout import read_wide

READERS: dict[str, Callable[[SurveyFile, pd.DataFrame], pd.DataFrame]] = {
    "long": read_long,
    "wide": read_wide,
    "transitions": read_transitions,
    "patches": read_patches,
    "taglab": read_taglab,
}
"""From a file, and the columns that all layouts have, to its rows."""
_LINKERS: dict[tuple[str, ...], Callable[[pd.DataFrame, Settings, Issues], Linked]] = {
    ("long", "wide"): link_long,
    ("transitions",): link_transitions,
    ("patches",): link_patches,
    ("taglab",): link_taglab,
}


def link_rows(surveys: Surveys, issues: Issues) -> Linked:
    parts = []
    for layouts, link in _LINKERS.items():
        if frames := [frame for name in layouts for frame in surveys.by_layout.pop(name, [])]:
            rows = pd.concat(frames, ignore_index=True)
            undated = rows[rows.columns.intersection(["date", "date_next"])].isna().any(axis=1)
            issues.rows_are_missing |= bool(undated.any())
            parts.append(link(rows[~undated], surveys.settings, issues))
    return parts[0] if len(parts) == 1 else _joined(parts, issues)


def _joined(parts: list[Linked], issues: Issues) -> Linked:
    """Files of different layouts may follow the same colonies, but not through the same year."""
    transitions = pd.concat(
        part.transitions.assign(family=part.transitions["family"] * len(parts) + at, part=at)
        for at, part in enumerate(parts)
    ).reset_index(drop=True)
    followed = transitions[(transitions["colony"] != NO_COLONY) & transitions["area_cm2"].notna()]
    first = followed.groupby(["colony", "taxon", "year"])["part"].transform("min")
    issues.refuse(
        followed[followed["part"] != first],
        "repeated_row",
        "a file of another layout already follows this colony through this year.",
        "Keep one of them, or it would count twice.",
    )

    def once(frames: list[pd.DataFrame], when: str) -> pd.DataFrame:
        rows = pd.concat(
            [each.assign(part=at) for at, each in enumerate(frames)], ignore_index=True
        )
        first = rows.groupby(["colony", "taxon", when])["part"].transform("min")
        return rows[(rows["part"] == first) | (rows["colony"] == NO_COLONY)].drop(columns="part")

    return Linked(
        transitions.drop(columns="part"),
        once([part.seen for part in parts], "visit"),
        once([part.standing for part in parts], "year"),
    )
