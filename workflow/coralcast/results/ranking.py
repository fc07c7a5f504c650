"""The levels of a study, in order of their heat and of their projected cover."""

from collections.abc import Iterator

import pandas as pd

from coralcast.names import ASSEMBLAGE
from coralcast.notes import Note
from coralcast.results.collector import Collector


def add_ranking(results: Collector, site_column: str) -> None:
    """Rank 1 has the least heat, or keeps the most of its cover. Ties share the better rank.

    Levels may start in different years, so cover is ranked by its change in a year.
    """
    if not results.by:
        return
    cover, keys = results.table("cover"), [*results.by, "scenario"]
    whole = cover[cover["group"] == ASSEMBLAGE]
    rows = _final_cover(whole, results)
    results.note(_notes(whole), "projection")
    if site_column and results.has("stress_probability"):
        heat = _stress_shares(results.table("stress_probability"), site_column, whole)
        is_projected = rows["scenario"].isin(heat["scenario"]).any()
        rows = rows.merge(heat, how="outer") if is_projected else pd.concat([rows, heat])
    numbers = ["stress_share", "start", "cover", "lower", "upper", "yearly_change"]
    rows = rows.reindex(columns=[*keys, *numbers]).reset_index(drop=True)
    rows = rows.fillna(dict.fromkeys(results.by, "")).astype(dict.fromkeys(numbers, float))
    # Sites with the same climate may differ in the last bits.
    values = rows["stress_share"].round(9), -rows["yearly_change"]
    heat_rank, cover_rank = (each.groupby(rows["scenario"]).rank(method="min") for each in values)
    results.add("ranking", rows.assign(heat_rank=heat_rank, cover_rank=cover_rank))


def _notes(whole: pd.DataFrame) -> Iterator[Note]:
    if whole["median"].isna().any():
        message = (
            "Levels are ranked by their change since the start, so one that starts empty has no "
            "rank. Compare the projections themselves, in cover.csv."
        )
        yield Note("not_ranked", message)
    if whole["median_percent"].isna().nunique() > 1:
        message = (
            "Only some sites have a substrate. The others grow without limit, which favours them "
            "in the ranking. Give each its substrate_cm2."
        )
        yield Note("substrate_at_some_sites", message)


def _final_cover(whole: pd.DataFrame, results: Collector) -> pd.DataFrame:
    """A level with no living colony to start from has none at the end."""
    by = list(results.by)
    rows = whole.assign(start=whole.groupby(by)["year"].transform("min"), cover=whole["median"])
    rows = rows[rows["year"] == rows["year"].max()]
    rows = rows.assign(yearly_change=rows["cover"] ** (1 / (rows["year"] - rows["start"])))
    notes = results.table("notes")
    gone = notes.loc[notes["check"] == "not_projected", by].drop_duplicates()
    # Last place means nothing where no other level has a place.
    gone = gone.merge(rows.dropna(subset="cover")[["scenario"]].drop_duplicates(), how="cross")
    every = pd.concat([rows, gone.assign(cover=0.0, yearly_change=0.0)]) if len(gone) else rows
    return every.drop_duplicates([*by, "scenario"])


def _stress_shares(chances: pd.DataFrame, site_column: str, cover: pd.DataFrame) -> pd.DataFrame:
    """The mean chance of stress, over the projected years or else those that all sites have."""
    spans = chances.groupby(site_column)["year"].agg(["min", "max"])
    first, last = spans["min"].max(), spans["max"].min()
    if cover["scenario"].isin(chances["scenario"]).any():
        first, last = cover["year"].min() + 1, cover["year"].max()
    within = chances[chances["year"].between(first, last)]
    means = within.groupby([site_column, "scenario"], sort=False)["probability"].mean()
    return means.reset_index(name="stress_share")
