"""Tags and places such as NA, which may be names or may mean that the name is missing."""

from collections.abc import Sequence

import pandas as pd

from coralcast.arrays import Mask
from coralcast.census.issues import Issues, counted
from coralcast.census.states import State
from coralcast.files.columns import is_missing


def is_missing_word(names: "pd.Series[str]") -> Mask:
    """`names` are categories. An empty one is no word."""
    kinds = pd.Series(names.cat.categories, dtype="str")
    words: Mask = (is_missing(kinds) & (kinds != "").to_numpy())[names.cat.codes.to_numpy()]
    return words


def check_missing_words(frames: Sequence[pd.DataFrame], within_plot: bool, issues: Issues) -> None:
    for role in ("tag", "site", "plot"):
        if not any(is_missing_word(rows[role]).any() for rows in frames):
            continue
        rows = pd.concat(map(_sightings, frames), ignore_index=True)
        word = is_missing_word(rows[role])
        if role == "tag":
            _note(rows[word], role, "colony", issues)
        elif rows[role].nunique() > 1:
            _note(rows[word], role, role, issues)
            if role == "site" or within_plot:
                _refuse_strays(rows, word, role, issues)


def _sightings(rows: pd.DataFrame) -> pd.DataFrame:
    says = (rows["state"] != State.UNSTATED) | rows["area_cm2"].notna()
    return rows[["row", "tag", "colony", "site", "plot"]].assign(year=rows["date"] // 1)[says]


def _note(rows: pd.DataFrame, role: str, key: str, issues: Issues) -> None:
    rows = rows.assign(count=rows.groupby(key)["row"].transform("nunique")).drop_duplicates(key)
    messages = [
        f"'{name}' ({counted(count, 'row')}) is taken as the name of one {key}. If it means that "
        f"the {role} is missing, fill that in."
        for name, count in zip(rows[role], rows["count"], strict=True)
    ]
    issues.at_rows(rows, "missing_word", messages)


def _refuse_strays(rows: pd.DataFrame, word: Mask, role: str, issues: Issues) -> None:
    """Tags that a named place has too, but only in other years: one colony would count as two."""
    keys = ["tag"] if role == "site" else ["tag", "site"]
    tagged = (rows["tag"] != "").to_numpy()
    own, named = (
        rows.loc[tagged & part, [*keys, role, "year"]].drop_duplicates() for part in (word, ~word)
    )
    pairs = own.merge(named, on=keys, suffixes=("", "_named"))
    meet = pairs.assign(meet=pairs["year"] == pairs["year_named"])
    fits = ~meet.groupby([*keys, f"{role}_named"])["meet"].any().groupby(keys).all()
    # A true place that starts its tags again has a few such by chance.
    if 2 * fits.sum() >= len(fits):
        strays = rows[word].merge(fits[fits].reset_index()[keys])
        issues.refuse(
            strays.drop_duplicates("row"),
            f"missing_{role}",
            f"the {role} is a word for missing, and in other years this tag is at a named {role}.",
            f"Fill in the {role}. If that is its true name, spell it otherwise.",
        )
