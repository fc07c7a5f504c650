"""The levels of a study, in order of their heat and of their projected cover."""

import numpy as np
import pandas as pd

from coralcast.names import ASSEMBLAGE
from coralcast.results.collector import Collector


def add_ranking(results: Collector, site_column: str) -> None:
    """Rank 1 has the least heat, or keeps the most of its cover. Ties share the better rank."""
    cover, keys = results.table("cover"), [*results.by, "scenario"]
    if not results.by:
        return
    whole = cover[cover["group"] == ASSEMBLAGE]
    rows = whole.loc[whole["year"] == whole["year"].max(), [*keys, "median", "lower", "upper"]]
    rows = rows.rename(columns={"median": "cover"})
    if site_column and results.has("stress_probability"):
        heat = _stress_shares(results.table("stress_probability"), site_column, whole)
        rows = rows.merge(heat, how="left") if len(rows) else heat
    rows = rows.reindex(columns=[*keys, "stress_share", "cover", "lower", "upper"])
    rows = rows.fillna(dict.fromkeys(results.by, "")).astype(
        {"cover": float, "stress_share": float}
    )
    # Sites with the same climate may differ in the last bits.
    values = np.round(rows["stress_share"], 9), -rows["cover"]
    heat_rank, cover_rank = (each.groupby(rows["scenario"]).rank(method="min") for each in values)
    ranks = {"heat_rank": heat_rank.astype("Int64"), "cover_rank": cover_rank.astype("Int64")}
    results.add("ranking", rows.assign(**ranks))


def _stress_shares(chances: pd.DataFrame, site_column: str, cover: pd.DataFrame) -> pd.DataFrame:
    """The mean chance of stress, over the projected years or else those that all sites have."""
    spans = chances.groupby(site_column)["year"].agg(["min", "max"])
    first, last = spans["min"].max(), spans["max"].min()
    if cover["scenario"].isin(chances["scenario"]).any():
        first, last = cover["year"].min() + 1, cover["year"].max()
    within = chances[chances["year"].between(first, last)]
    means = within.groupby([site_column, "scenario"], sort=False)["probability"].mean()
    return means.reset_index(name="stress_share")
