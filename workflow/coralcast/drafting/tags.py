"""Which column names the colony: one whose values are met again, at much the same size."""

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.drafting import vocabulary
from coralcast.drafting.draft import Draft, names
from coralcast.drafting.fields import Field, best_first

_CLOSE = 1.0
"""A rival that scores within this of the best is worth a question."""


def tag_rows(draft: Draft, tag: Field, *places: str) -> pd.DataFrame:
    """Each tagged row's colony, as a number, and its date."""
    date = draft.columns.get("date")
    parts = pd.DataFrame({"tag": tag.codes, **{role: draft.codes(role) for role in places}})
    colony = parts.groupby(list(parts.columns)).ngroup()
    rows = pd.DataFrame({"colony": colony, "date": np.nan_to_num(date.dates) if date else 0.0})
    return rows[tag.filled]


def recurrence(draft: Draft, tag: Field) -> float:
    """The share of rows whose tag is also seen on another date."""
    return _share_seen_again(tag_rows(draft, tag, "site"))


def _share_seen_again(rows: pd.DataFrame) -> float:
    return float((rows.groupby("colony")["date"].transform("nunique") > 1).mean())


def likeness(first: Array, second: Array) -> float:
    """The correlation of two logged sizes, or 0 where there are too few to tell."""
    both = (first > 0) & (second > 0)
    logs = np.log([first[both], second[both]])
    if both.sum() < 5 or np.ptp(logs, axis=1).min() < 1e-9:
        return 0
    return float(np.corrcoef(logs)[0, 1])


def choose_colony(draft: Draft) -> None:
    """Also settle the plot, which must hold its colonies, and the scope of a tag."""
    scores = {field: _score(draft, field) for field in draft.free}
    ranked = best_first(scores, scores.__getitem__)
    if not ranked:
        return
    chosen = draft.columns["colony"] = next((f for f in ranked if f.is_named("colony")), ranked[0])
    rivals = [f for f in ranked if f is not chosen and scores[f] > scores[chosen] - _CLOSE]
    if rivals or chosen.header.weight(vocabulary.TAG) < 1:
        draft.doubt(
            "columns.colony",
            f"Is {names([chosen])} the tag that a colony keeps from visit to visit?"
            + (f" It could also be {names(rivals)}." if rivals else ""),
        )
    if "plot" in draft.columns:
        _settle_plot(draft, chosen, draft.columns["plot"])


def _score(draft: Draft, field: Field) -> float:
    weight = field.header.weight(vocabulary.TAG)
    if field.is_named("colony"):
        return 10
    is_measured = field.header.unit or (field.is_numeric and not field.is_whole)
    if field.filled.mean() < 0.5 or (is_measured and weight < 1):
        return 0
    rows = tag_rows(draft, field, "site")
    shared = rows.duplicated().mean()
    if _restarts_in_each_plot(draft, field):
        rows = tag_rows(draft, field, "site", "plot")
    apart = 1 - tag_rows(draft, field, "site", "plot").duplicated().mean()
    if apart < (0.2 if weight > 2 else 0.5 if weight else 0.95):
        return 0
    score = weight + 2 - shared
    if rows["date"].nunique() == 1 or draft.layout != "long":
        is_label = weight or not (field.is_numeric or field.is_dates or field.filled.mean() < 1)
        return float(score) if is_label else 0
    again = _share_seen_again(rows)
    if again < 0.3 and weight < 2:
        return 0
    return float(score + 3 * again + 2 * max(0, _keeps_its_size(draft, field, rows)))


def _keeps_its_size(draft: Draft, tag: Field, rows: pd.DataFrame) -> float:
    if not (sizes := draft.playing("size", "length")):
        return 0
    seen = rows.assign(size=sizes[0].numbers[tag.filled]).groupby(["colony", "date"])["size"].sum()
    return likeness(seen.to_numpy(), seen.groupby("colony").shift().to_numpy())


def _restarts_in_each_plot(draft: Draft, tag: Field) -> bool:
    in_site = tag_rows(draft, tag, "site").duplicated()
    in_plot = tag_rows(draft, tag, "site", "plot").duplicated()
    return bool(in_site.mean() > 0.1 and in_plot.sum() < 0.1 * in_site.sum())


def _settle_plot(draft: Draft, tag: Field, plot: Field) -> None:
    by_site, by_plot = tag_rows(draft, tag, "site"), tag_rows(draft, tag, "site", "plot")
    is_crossed = by_plot["colony"].nunique() > 1.02 * by_site["colony"].nunique()
    if _restarts_in_each_plot(draft, tag):
        draft.tags_within_plot = True
        draft.doubt(
            "tags_unique_within",
            f"Do the tags start again in each {names([plot])}? Rows that share a tag are taken "
            "for different colonies. If they are parts of one, change this to site.",
        )
    elif is_crossed and not plot.is_named("plot"):
        # Colonies move between these, so they are no fixed plots.
        del draft.columns["plot"]
        draft.doubts[:] = [doubt for doubt in draft.doubts if doubt.key != "columns.plot"]
