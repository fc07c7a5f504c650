"""Whether a colony first seen after the first visit is a recruit."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues, counted
from coralcast.census.layout import Settings, by_file
from coralcast.study.census import ReadingSettings, RecruitsBySize
from coralcast.transitions import Fate

_CHOICES = (
    "Set census.newcomers to recruit, to tagged (they were there before, unrecorded), "
    "or to {recruit_below_cm2: 10} with a size of your choice."
)


def settle_newcomers(
    transitions: pd.DataFrame,
    settings: Settings,
    counts_recruits: bool,
    marks_recruits: bool,
    issues: Issues,
) -> pd.DataFrame:
    """Make each newcomer a recruit or newly tagged. This can decide whether λ is above 1."""
    new = transitions[transitions["fate"] == Fate.NEWCOMER]
    limit = by_file(settings, new, _largest_recruit_cm2)
    unset = np.isnan(limit)
    born = (
        unset & by_file(settings, new, lambda each: each.layout == "taglab") & (not marks_recruits)
    )
    if counts_recruits and born.any():
        issues.in_study(
            "born_as_recruits",
            f"Blobs with no match in the map before are counted as recruits: {born.sum():,} in all"
            f"{_sizes(new[born], settings)}. Some may just have been overlooked. {_CHOICES}",
        )
    if counts_recruits and (unsettled := unset & ~born).any():
        if marks_recruits:
            _note_unmarked_years(transitions, new[unsettled], settings, issues)
        elif not issues.rows_are_missing:
            count = unsettled.sum()
            cause = (
                f"{counted(count, 'colony appears', 'colonies appear')} after the first visit"
                f"{_sizes(new[unsettled], settings)}, and the census does not say whether "
                f"{'it is a recruit' if count == 1 else 'they are recruits'}."
            )
            error = issues.error("census.newcomers", cause, _CHOICES)
            issues.add_fatal(error, issues.study_label, "newcomers_not_set")
    issues.refuse(
        new[(limit > 0) & np.isfinite(limit) & new["area_next_cm2"].isna()],
        "newcomer_has_no_size",
        "a new colony has no size, so recruit_below_cm2 cannot tell whether it is a recruit.",
        "Give its size, or give it the fate recruit.",
    )
    recruited = born | np.isinf(limit) | (new["area_next_cm2"] < limit)
    fates = transitions["fate"].copy()
    fates[new.index] = np.where(recruited, Fate.RECRUIT, Fate.TAGGED)
    return transitions.assign(fate=fates)


def settle_where_possible(
    transitions: pd.DataFrame, settings: Settings, counts_recruits: bool, marks_recruits: bool
) -> pd.DataFrame:
    """For intervals in no environment. A newcomer that the study leaves in doubt stays one."""
    new = transitions[transitions["fate"] == Fate.NEWCOMER]
    limit = by_file(settings, new, _largest_recruit_cm2)
    in_doubt = np.isnan(limit) & (counts_recruits and not marks_recruits)
    recruited = np.isinf(limit) | (new["area_next_cm2"] < limit)
    fates = transitions["fate"].copy()
    fates[new.index] = np.select([in_doubt, recruited], [Fate.NEWCOMER, Fate.RECRUIT], Fate.TAGGED)
    return transitions.assign(fate=fates)


def _largest_recruit_cm2(settings: ReadingSettings) -> float:
    if isinstance(settings.newcomers, RecruitsBySize):
        return settings.newcomers.recruit_below_cm2
    return {"recruit": np.inf, "tagged": 0.0, None: np.nan}[settings.newcomers]


def _note_unmarked_years(
    transitions: pd.DataFrame, new: pd.DataFrame, settings: Settings, issues: Issues
) -> None:
    marked = transitions.loc[transitions["fate"] == Fate.RECRUIT, "year_next"].unique()
    for year, rows in new[~new["year_next"].isin(marked)].groupby("year_next"):
        issues.in_study(
            "recruits_not_marked",
            f"No colony is marked as a recruit in {year}, so its newcomers are taken as newly "
            f"tagged: {len(rows):,} in all{_sizes(rows, settings)}. "
            "Mark the recruits among them, or set census.newcomers.",
        )


def _sizes(rows: pd.DataFrame, settings: Settings) -> str:
    sizes, unit = rows["area_next_cm2"].dropna(), settings[0].size.words.unit
    if sizes.empty:
        return ""
    if len(sizes) == 1:
        return f", of {sizes.item():.4g} {unit}"
    return f", from {sizes.min():.3g} to {sizes.max():.4g} {unit} (median {sizes.median():.3g})"
