"""Colonies whose records are more likely a slip than the truth. They are used as they stand."""

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.names import folded
from coralcast.transitions import KNOWN_FATES, Fate

_LARGE_FOR_A_RECRUIT = 0.75
_MOST_GROWTH_A_YEAR = 50
_MOST_SHRINKAGE = 200


def check_tags(rows: pd.DataFrame, issues: Issues) -> None:
    """Tags that differ only in case, spacing or padding, and never meet at one date."""
    tagged = rows[rows["colony"] != ""].sort_values("date")
    names = pd.Series(tagged["colony"].unique())
    plain = names.map(folded).str.replace(r"(^|\D)0+(\d)", r"\1\2", regex=True)
    plain = plain.str.replace(r"\.0$", "", regex=True)
    twins = plain[plain.duplicated(keep=False)]
    tagged = tagged.assign(
        plain=tagged["colony"].map(dict(zip(names[twins.index], twins, strict=True)))
    )
    tagged = tagged.dropna(subset="plain")
    distinct = tagged.loc[tagged.duplicated(["plain", "date"]), "plain"]
    firsts = tagged[~tagged["plain"].isin(distinct)].drop_duplicates("colony")
    later = firsts[firsts.duplicated("plain")]
    earlier = (
        later["plain"].map(firsts.drop_duplicates("plain").set_index("plain")["tag"]).astype("str")
    )
    message = "Taken for another colony than " + earlier + ". If they are one, spell them alike."
    issues.at_rows(later, "similar_tags", message)


def check_sizes(transitions: pd.DataFrame, issues: Issues) -> None:
    established = transitions["area_cm2"].where(transitions["fate"].isin(KNOWN_FATES))
    large = established.groupby(transitions["group"]).transform("quantile", _LARGE_FOR_A_RECRUIT)
    issues.at_rows(
        transitions[(transitions["fate"] == Fate.RECRUIT) & (transitions["area_next_cm2"] > large)],
        "large_recruit",
        f"Counted as a recruit, but larger than {_LARGE_FOR_A_RECRUIT:.0%} of its group's "
        "established colonies. Was it missed or left unmeasured before?",
    )
    ratio = transitions["area_next_cm2"] / established
    most = _MOST_GROWTH_A_YEAR * transitions["years"].clip(lower=1) ** 2
    jumps = (ratio > most) | (ratio < 1 / _MOST_SHRINKAGE)
    message = [
        f"Its area is multiplied by {each:.3g} after this. Is the unit or the decimal point wrong?"
        for each in ratio[jumps]
    ]
    issues.at_rows(transitions[jumps], "size_jump", message)
