"""The cover that the census saw in each of its years, on the scale of the projection's start.

A plain total would rise when a plot is added, and fall when one is dropped or a tag is lost. So the
years are chained: each step is the change in the colonies whose fates are known over it, with
their recruits. Those are the colonies that the vital rates are fitted to.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from coralcast.census.levels import by_population
from coralcast.census.sightings import calendar_year
from coralcast.ipm.mesh import Start
from coralcast.names import PopulationName
from coralcast.transitions import BY, KNOWN_FATES, SURVIVORS, Fate


def census_cover(
    transitions: pd.DataFrame, standing: pd.DataFrame, starts: Mapping[PopulationName, Start]
) -> pd.DataFrame:
    """Each population's `cover_cm2` by `year`. In the year of its start, it is the start's."""
    spans, alive = by_population(_spans(transitions, standing)), by_population(standing)
    frames = []
    for name, start in starts.items():
        # One that has died out was still part of the reef's cover before.
        year, cm2 = (start.year, start.cover_cm2) if start.cover_cm2 else _last_cover(alive[name])
        if year and len(own := spans[name]):
            cover = _chained(own, year) * cm2
            rows = pd.DataFrame({"year": cover.index.astype(int), "cover_cm2": cover.to_numpy()})
            frames.append(rows.assign(group=name.group, **{BY + by: at for by, at in name.at}))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _last_cover(standing: pd.DataFrame) -> tuple[int | None, float]:
    cover = (
        (standing["area_cm2"] * standing.get("weight", 1.0))
        .dropna()
        .groupby(standing["year"])
        .sum()
    )
    return (int(cover.index[-1]), float(cover.iloc[-1])) if len(cover) else (None, 0.0)


def _spans(transitions: pd.DataFrame, standing: pd.DataFrame) -> pd.DataFrame:
    """The rows that count, with their cover `before` and `after`, and times `first` and `last`."""
    fate, now = transitions["fate"], transitions["area_cm2"]
    recruited = (fate == Fate.RECRUIT) & transitions["area_next_cm2"].notna()
    rows = transitions[(fate.isin(KNOWN_FATES) & now.notna()) | recruited]
    is_recruit, weight = rows["fate"] == Fate.RECRUIT, _weights(rows, standing)
    # Recruits are counted over the whole plot, and so in part belong to coral with no tag.
    after = rows["area_next_cm2"] * rows["followed"].where(is_recruit, 1.0)
    return rows.assign(
        before=weight * rows["area_cm2"].mask(is_recruit, 0.0),
        after=weight * after.mask(rows["fate"] == Fate.DIED, 0.0),
        first=_times(rows, "visit"),
        last=_times(rows, "visit_next"),
    )


def _weights(rows: pd.DataFrame, standing: pd.DataFrame) -> np.ndarray:
    """Where effort differs, how many colonies each stands for, as at its site's last census."""
    if "weight" not in standing:
        return np.ones(len(rows))
    keys = ["site", "taxon"]
    last = standing.sort_values("visit").drop_duplicates(keys, keep="last")[[*keys, "weight"]]
    return rows[keys].merge(last, how="left")["weight"].fillna(1.0).to_numpy()


def _times(rows: pd.DataFrame, end: str) -> "pd.Series[float]":
    """A site's last visit in a year is at that year. Any earlier one is in the half year before."""
    # pandas cannot reindex by over 127 categories.
    rows = rows.astype({"site": "str"})
    within = rows[rows["year"] == rows["year_next"]]
    latest = within.groupby(["site", "year"])["visit"].max()
    year = calendar_year(rows[end])
    is_early = rows[end] <= latest.reindex(pd.MultiIndex.from_arrays([rows["site"], year])).array
    return ((year + rows[end] - 1) / 2).where(is_early, year)


def _chained(rows: pd.DataFrame, start: int) -> "pd.Series[float]":
    """By year, the cover relative to that at the start, as far as followed colonies link them."""
    ends = ["first", "last"]
    # A survivor that was not measured again is taken to have grown as the others did.
    measured = rows[rows["fate"].isin(SURVIVORS)].dropna(subset="after")
    sums = measured.groupby(ends)[["before", "after"]].transform("sum")
    growth = (sums["after"] / sums["before"]).reindex(rows.index)
    growth = growth.groupby([rows[end] for end in ends]).transform("first").fillna(1.0)
    rows = rows.assign(after=rows["after"].fillna(rows["before"] * growth))
    spans = rows.groupby(ends)[["before", "after"]].sum().reset_index()
    first, last, before, after = spans.to_numpy(float).T
    times = np.union1d(first, last)
    if start not in times:
        return pd.Series(dtype=float)

    # A colony that was missed at a visit counts there at a size between those that it was seen at.
    def followed(step: int, time: float) -> float:
        over = (first <= times[step]) & (times[step + 1] <= last)
        share = (time - first[over]) / (last[over] - first[over])
        return float(((1 - share) * before[over] + share * after[over]).sum())

    at, cover = int(np.searchsorted(times, start)), {float(start): 1.0}
    for path in (range(at, -1, -1), range(at, len(times))):
        scale = np.nan
        for here, there in pairwise(path):
            known, other = (followed(min(here, there), times[each]) for each in (here, there))
            if known:
                scale = cover[times[here]] / known
            elif cover[times[here]]:
                break
            cover[times[there]] = scale * other
    chain = pd.Series(cover).sort_index()
    return chain[chain.index % 1 == 0]
