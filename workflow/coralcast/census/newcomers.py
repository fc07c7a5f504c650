"""Whether a colony first seen after the first visit is a recruit."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues, refuse
from coralcast.study.census import RecruitsBySize
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import Fate


def settle_newcomers(
    transitions: pd.DataFrame, inputs: CensusInputs, marks_recruits: bool, issues: Issues
) -> pd.DataFrame:
    """Make each newcomer a recruit or newly tagged. This can decide whether λ is above 1."""
    census = inputs.census
    new = transitions["fate"] == Fate.NEWCOMER
    area_cm2 = transitions["area_next_cm2"]
    unsettled = census.newcomers is None and inputs.counts_recruits and new.any()
    if unsettled and marks_recruits:
        _note_unmarked_years(transitions, new, issues)
    elif unsettled:
        raise issues.error(
            "census.newcomers",
            f"{new.sum():,} colonies appear after the first visit{_sizes(area_cm2[new].dropna())}, "
            "and the census does not say whether they are recruits.",
            "Set census.newcomers to recruit, to tagged (they were there before, unrecorded), "
            "or to {recruit_below_cm2: 10} with a size of your choice.",
        )
    recruited = pd.Series(census.newcomers == "recruit", index=transitions.index)
    if isinstance(census.newcomers, RecruitsBySize):
        refuse(
            transitions[new & area_cm2.isna()],
            "a new colony has no size, so recruit_below_cm2 cannot tell whether it is a recruit.",
            "Give its size, or give it the fate recruit.",
        )
        recruited = area_cm2 < census.newcomers.recruit_below_cm2
    settled = np.where(recruited, Fate.RECRUIT, Fate.TAGGED)
    return transitions.assign(fate=np.where(new, settled, transitions["fate"]))


def _note_unmarked_years(transitions: pd.DataFrame, new: "pd.Series[bool]", issues: Issues) -> None:
    marked = transitions.loc[transitions["fate"] == Fate.RECRUIT, "year_next"]
    for year, rows in transitions[new & ~transitions["year_next"].isin(marked)].groupby(
        "year_next"
    ):
        issues.in_study(
            "recruits_not_marked",
            f"No colony is marked as a recruit in {year}, so its {len(rows):,} newcomers"
            f"{_sizes(rows['area_next_cm2'].dropna())} are taken as newly tagged. "
            "Mark the recruits among them, or set census.newcomers.",
        )


def _sizes(area_cm2: "pd.Series[float]") -> str:
    if area_cm2.empty:
        return ""
    return (
        f", from {area_cm2.min():.3g} to {area_cm2.max():.4g} cm² (median {area_cm2.median():.3g})"
    )
