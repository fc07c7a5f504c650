"""A colony's taxon, where its rows differ. Those that saw it alive, and name it, know best."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.missing_words import is_missing_word
from coralcast.census.states import LIVING
from coralcast.transitions import SURVIVORS, Fate


def credit(taxon: "pd.Series[str]", living: "pd.Series[bool]") -> "pd.Series[int]":
    """How far each row's taxon is trusted."""
    return (1 + 2 * living + ~is_missing_word(taxon)).where(taxon != "", 0)


def one_taxon_a_colony(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """For sightings in order. The latest trusted taxon stands, as the colony was then largest."""
    codes, colony = rows["taxon"].cat.codes, rows["colony"]
    if not ((codes != codes.shift()) & (colony == colony.shift())).any():
        return rows
    living = rows["state"].isin(LIVING)
    latest = _trusted(rows, colony, living).groupby(colony).transform("last")
    return _renamed(rows, latest, living, issues)


def inherit_taxa(
    rows: pd.DataFrame, history: "pd.Series[int]", living: "pd.Series[bool]", issues: Issues
) -> pd.DataFrame:
    """Only the less trusted rows of a history change: to its taxon before, or else after."""
    codes = _trusted(rows, history, living)[rows["date"].sort_values(kind="stable").index]
    codes = codes.groupby(history).ffill().groupby(history).bfill()
    return _renamed(rows, codes[rows.index], living, issues)


def _trusted(
    rows: pd.DataFrame, history: "pd.Series[int]", living: "pd.Series[bool]"
) -> "pd.Series[float]":
    trust = credit(rows["taxon"], living)
    return (
        rows["taxon"]
        .cat.codes.astype(float)
        .where(trust == trust.groupby(history).transform("max"))
    )


def _renamed(
    rows: pd.DataFrame, codes: "pd.Series[float]", living: "pd.Series[bool]", issues: Issues
) -> pd.DataFrame:
    typed = rows["taxon"]
    used = pd.Series(pd.Categorical.from_codes(codes.astype(int), typed.cat.categories), rows.index)
    changed = (typed != used) & (typed != "") & (living | ~is_missing_word(typed))
    messages = [
        f"Recorded as {here} here, and as {there} on another row, which is used."
        for here, there in zip(typed[changed], used[changed], strict=True)
    ]
    issues.at_rows(rows[changed], "taxon_changes", messages)
    return rows.assign(taxon=used)


def check_nameless_deaths(transitions: pd.DataFrame, issues: Issues) -> None:
    """With no other row to name them, such deaths are lost to their own taxa."""
    nameless = is_missing_word(transitions["taxon"])
    if nameless.any() and not nameless.all():
        rows = transitions[nameless]
        lives = rows["fate"].isin(SURVIVORS).groupby(rows["taxon"]).transform("any")
        dead = rows[(rows["fate"] == Fate.DIED) & ~lives]
        messages = [
            f"Its taxon is '{name}', as that of no survivor is. If that means missing, its true "
            "taxon lacks this death: fill it in."
            for name in dead["taxon"]
        ]
        issues.at_rows(dead, "missing_word", messages)


def taxa_in(*frames: pd.DataFrame) -> list[str]:
    """Not those whose rows all took another."""
    counts = np.sum([rows["taxon"].value_counts(sort=False) for rows in frames], axis=0)
    return [taxon for taxon in frames[0]["taxon"].cat.categories[counts > 0] if taxon]
