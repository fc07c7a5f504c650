"""A colony's rows that do not fit together, in the layouts whose rows are linked as they stand."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.layout import NO_COLONY
from coralcast.transitions import KNOWN_FATES, SHORTEST_YEARS, Fate

RETURNS = "An earlier row has this colony dead. Both rows are used as they stand."
# More than rounding explains.
_SIZE_TOLERANCE = 1.05


def sizes_differ(one: "pd.Series[float]", other: "pd.Series[float]") -> "pd.Series[bool]":
    return (one > _SIZE_TOLERANCE * other) | (other > _SIZE_TOLERANCE * one)


def check_successive_rows(rows: pd.DataFrame, issues: Issues) -> None:
    """`rows` are intervals, in order within each `family`."""
    before = rows.groupby("family")[["row", "date", "date_next", "area_next_cm2"]].shift()
    # A visit takes days, and an end that is not dated is only about right.
    slack = ((before["date_next"] - before["date"]) / 2).clip(upper=SHORTEST_YEARS)
    gap = rows["date"] - before["date_next"]
    overlaps = gap < -slack
    issues.refuse(
        rows[overlaps],
        "intervals_overlap",
        [
            f"this interval starts before the same colony's in {place} ends."
            for place in issues.ledger.names(before.loc[overlaps, "row"].astype("int64"))
        ],
        "Correct the dates or census.interval_years, or remove a row, or that time counts twice.",
    )
    meet = gap.abs() <= slack
    check_sizes_agree(rows[meet], before[meet], issues)


def check_sizes_agree(rows: pd.DataFrame, before: pd.DataFrame, issues: Issues) -> None:
    """`before` has, under the same index, the row that ends where each of `rows` starts."""
    differ = sizes_differ(rows["area_cm2"], before["area_next_cm2"])
    messages = [
        f"It starts at {ratio:.3g} times the size at which it ends in {place}, at the same visit. "
        "Both are used as they stand."
        for ratio, place in zip(
            (rows["area_cm2"] / before["area_next_cm2"])[differ],
            issues.ledger.names(before.loc[differ, "row"].astype("int64")),
            strict=True,
        )
    ]
    issues.at_rows(rows[differ], "sizes_disagree", messages)


def check_returns(transitions: pd.DataFrame, place: list[str], issues: Issues) -> None:
    """Patches that no link joins to their colony's earlier ones. A tag holds within `place`."""
    rows = transitions[(transitions["colony"] != NO_COLONY) & (transitions["fate"] != Fate.PIECE)]
    colony = rows.groupby([*place, "colony"]).ngroup()
    followed, died = rows["fate"].isin([*KNOWN_FATES, Fate.UNKNOWN]), rows["fate"] == Fate.DIED
    seen = rows["visit"].where(followed, rows["visit_next"])
    ends = pd.DataFrame(
        {
            "colony": colony,
            "seen": seen,
            "death": rows["visit_next"].where(died, -np.inf),
            "life": rows["visit_next"].where(followed & ~died, -np.inf),
        }
    )
    so_far = ends.groupby(["colony", "seen"]).max().groupby("colony").cummax()
    earlier = ends[["colony", "seen"]].join(so_far.groupby("colony").shift(), on=["colony", "seen"])
    is_dead = (earlier["death"] > earlier["life"]) & (earlier["death"] <= seen)
    issues.at_rows(rows[is_dead], "dead_colony_returns", RETURNS)
    new = rows["fate"].isin([Fate.RECRUIT, Fate.NEWCOMER])
    issues.at_rows(
        rows[new & earlier["life"].notna() & ~is_dead],
        "recruit_seen_before",
        "Its colony was seen before, but no link leads to this patch: it counts as a new colony.",
    )
