"""Sizes that suggest another unit, or a slipped decimal point. They are used as they stand."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues
from coralcast.transitions import KNOWN_FATES, Fate

_LARGE_FOR_A_RECRUIT = 0.75
# Factors of change in area. A slipped decimal point is 10, less the true growth.
_SLIP = 6
_MOST_GROWTH_A_YEAR = 50
_MOST_SHRINKAGE = 200
_OUTLIER_SDS = 4
_MAD_TO_SD = 1.4826
_FEWEST_FOR_A_PATTERN = 5
# In cm across: few colonies are larger, and no census is mostly of smaller ones.
_HUGE_CM, _TINY_CM = 1000, 0.2


def check_sizes(transitions: pd.DataFrame, issues: Issues) -> None:
    established = transitions["area_cm2"].where(transitions["fate"].isin(KNOWN_FATES))
    recruits = transitions[transitions["fate"] == Fate.RECRUIT]
    large = established.groupby(transitions["group"]).quantile(_LARGE_FOR_A_RECRUIT)
    issues.at_rows(
        recruits[recruits["area_next_cm2"] > large.reindex(recruits["group"]).to_numpy()],
        "large_recruit",
        f"Counted as a recruit, but larger than {_LARGE_FOR_A_RECRUIT:.0%} of its group's "
        "established colonies. Was it missed or left unmeasured before?",
    )
    ratio = transitions["area_next_cm2"] / established
    steps = transitions[["row", "row_next", "group", "site", "year", "years"]].assign(ratio=ratio)
    steps = steps[ratio.notna()].assign(change=np.log(ratio))
    _check_jumps(steps, _check_whole_visits(steps, issues), issues)


def _check_whole_visits(steps: pd.DataFrame, issues: Issues) -> "pd.Series[bool]":
    """Where a whole survey is in another unit, no colony stands out. Says which steps are so."""
    by_visit = steps.groupby(["site", "year"])["change"]
    usual = by_visit.transform("median")
    limit = np.log(_SLIP) + np.log(steps["years"].clip(lower=1))
    shifted: pd.Series[bool] = ((usual > limit) | (usual < -np.log(_SLIP))) & (
        by_visit.transform("size") >= _FEWEST_FOR_A_PATTERN
    )
    first = steps[shifted].drop_duplicates(["site", "year"])
    messages = [
        f"After this visit, the sizes at its site are typically multiplied by {factor:.3g}. If "
        "one survey is in another unit, give its file its own `size`."
        for factor in np.exp(usual[first.index])
    ]
    issues.at_rows(first, "unit_changes", messages)
    return shifted


def _check_jumps(steps: pd.DataFrame, shifted: "pd.Series[bool]", issues: Issues) -> None:
    """A change far outside its group's, or one that the next interval undoes."""
    change, group = steps["change"], steps["group"]
    away = change - change.groupby(group).transform("median")
    spread = _MAD_TO_SD * away.abs().groupby(group).transform("median")
    big = (away.abs() > np.log(_SLIP)) & (change.abs() > np.log(_SLIP))
    most = _MOST_GROWTH_A_YEAR * steps["years"].clip(lower=1) ** 2
    jumps = big & (away.abs() > _OUTLIER_SDS * spread)
    jumps |= (steps["ratio"] > most) | (steps["ratio"] < 1 / _MOST_SHRINKAGE)
    onward = steps[big & (steps["row"] != steps["row_next"])].drop_duplicates("row")
    undone = steps.loc[big, "row_next"].map(onward.set_index("row")["change"]) * change[big] < 0
    found = steps[(jumps | undone.reindex(steps.index, fill_value=False)) & ~shifted]
    messages = [
        f"Its size is multiplied by {ratio:.3g} here. Is the unit or the decimal point wrong?"
        if row == row_next
        else f"Its size is {ratio:.3g} times that in {place}. Is a unit or a decimal point wrong?"
        for ratio, row, row_next, place in zip(
            found["ratio"],
            found["row"],
            found["row_next"],
            issues.ledger.names(found["row"]),
            strict=True,
        )
    ]
    issues.at_rows(found.assign(row=found["row_next"]), "size_jump", messages)


def check_magnitudes(seen: pd.DataFrame, are_heights: bool, issues: Issues) -> None:
    power, unit = (1, "cm") if are_heights else (2, "cm²")
    huge = seen[seen["area_cm2"] > _HUGE_CM**power]
    messages = [f"At {size:,.0f} {unit}, few corals are as large." for size in huge["area_cm2"]]
    issues.at_rows(huge, "absurd_size", messages)
    if (median := seen["area_cm2"].median()) < _TINY_CM**power:
        message = f"Half the colonies are under {median:.2g} {unit}. Is census.size.unit right?"
        issues.in_study("absurd_size", message)
