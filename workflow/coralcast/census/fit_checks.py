"""Transitions that are counted, but that no fit can use."""

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.transitions import KNOWN_FATES, SHORTEST_YEARS, Fate

_WORRYING_SHARE_UNKNOWN = 0.1


def note_what_no_fit_can_use(transitions: pd.DataFrame, issues: Issues) -> None:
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
    due = known | (transitions["fate"] == Fate.UNKNOWN)
    followed = transitions.loc[due, ["group", "fate", "area_cm2"]]
    unusable = (followed["fate"] == Fate.UNKNOWN) | followed["area_cm2"].isna()
    for group, share in unusable.groupby(followed["group"]).mean().items():
        if share > _WORRYING_SHARE_UNKNOWN:
            issues.in_study(
                "many_unknown_fates",
                f"{group}: {share:.0%} of transitions have an unknown fate or no first size, and "
                "enter no fit. If those colonies died, survival is too high (see census.absent); "
                "if they lived, observed recruitment is.",
            )
