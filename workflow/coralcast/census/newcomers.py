"""Whether a colony first seen after the first visit is a recruit."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues, refuse
from coralcast.study.census import CensusSettings, RecruitsBySize
from coralcast.transitions import Fate


def settle_newcomers(
    transitions: pd.DataFrame, census: CensusSettings, must_choose: bool, issues: Issues
) -> pd.DataFrame:
    """Make each newcomer a recruit or newly tagged. This can decide whether λ is above 1."""
    new = transitions["fate"] == Fate.NEWCOMER
    area_cm2 = transitions["area_next_cm2"]
    if census.newcomers is None and must_choose and new.any():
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


def _sizes(area_cm2: "pd.Series[float]") -> str:
    if area_cm2.empty:
        return ""
    return (
        f", from {area_cm2.min():.3g} to {area_cm2.max():.4g} cm² (median {area_cm2.median():.3g})"
    )
