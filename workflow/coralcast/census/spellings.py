"""Names that are one but for their spelling, and names that may be."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues, counted
from coralcast.names import folded

# Shorter names are often codes, which differ by a letter on purpose.
_SHORTEST_WITH_A_SLIP = 6
_LONGEST_COMPARED = 100


def unify_spellings(names: "pd.Series[str]") -> "pd.Series[str]":
    """As sorted categories. Names that differ only in case or spacing take the commonest form."""
    codes, distinct = pd.factorize(names)
    commonest: dict[str, str] = {}
    for _, name in sorted(zip(-np.bincount(codes), distinct, strict=True)):
        commonest.setdefault(folded(name), name)
    unified = pd.Categorical(pd.array([commonest[folded(name)] for name in distinct], "str"))
    return pd.Series(unified.take(np.asarray(codes)), index=names.index)


def with_plain_text(table: pd.DataFrame) -> pd.DataFrame:
    """Categories as text, which unlike their codes does not depend on other rows."""
    texts = {
        str(name): column.cat.categories.astype("str").array.take(
            column.cat.codes.to_numpy(), allow_fill=True
        )
        for name, column in table.select_dtypes("category").items()
    }
    return table.reset_index(drop=True).assign(**texts)


def check_spellings(rows: pd.DataFrame, role: str, issues: Issues) -> None:
    """Point at the first row of the rarer of two names that are nearly alike."""
    counts = rows[role].value_counts().to_dict()
    owners: dict[str, str] = {}
    like: dict[str, str] = {}
    for name in sorted(map(str, counts), key=lambda name: (-counts[name], name)):
        for form in _slips(name):
            if (other := owners.setdefault(form, name)) != name:
                like.setdefault(name, other)
    if like:
        first = rows[rows[role].isin(like)].drop_duplicates(role)
        messages = [
            f"'{name}' ({counted(counts[name], 'row')}) is taken for another {role} than "
            f"'{like[name]}' ({counts[like[name]]:,}). If they are one, spell them alike."
            for name in first[role]
        ]
        issues.at_rows(first, "similar_taxa" if role == "taxon" else f"similar_{role}s", messages)


def _slips(name: str) -> Iterator[str]:
    """The name without punctuation, and without each letter in turn.

    Two names share one of these if they differ by a letter added, changed or swapped. Numbers
    and lone letters, as in "sp. 1" and "Reef A", tell names apart on purpose.
    """
    words = re.findall(r"[^\W\d_]+|\d+", folded(name))
    numbers = " ".join(word for word in words if word.isdigit())
    if words:
        yield f"{''.join(words)} {numbers}"
    for at, word in enumerate(words):
        if word.isalpha() and len(word) + 1 >= _SHORTEST_WITH_A_SLIP and _is_spelled_out(name):
            for letter in range(len(word)):
                slipped = [*words[:at], word[:letter] + word[letter + 1 :], *words[at + 1 :]]
                yield f"{''.join(slipped)} {numbers}"


def _is_spelled_out(name: str) -> bool:
    return _SHORTEST_WITH_A_SLIP <= len(name) <= _LONGEST_COMPARED
