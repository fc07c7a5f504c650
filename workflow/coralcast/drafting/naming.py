"""The columns that say what, where and when: taxon, site, plot, parent and date."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from coralcast.census.issues import counted
from coralcast.drafting import vocabulary
from coralcast.drafting.draft import Draft, names
from coralcast.drafting.fields import Field, best_first
from coralcast.drafting.quoting import as_yaml
from coralcast.errors import listed

_BINOMIAL = re.compile(r"[A-Z]([a-z]{3,}|\.)[ _](cf\.? )?([a-z]{4,}|spp?\.?)")
_CORAL_GENUS = re.compile(r"(?i)[a-z]+(pora|astra?ea|ites|phyllia|seris)\b.*")


def choose_taxon(draft: Draft) -> None:
    def score(field: Field) -> float:
        weight = field.header.weight(vocabulary.TAXON)
        if (field.is_numeric and (weight < 2 or not field.is_whole)) or field.header.has("size"):
            return 0
        genera = np.mean([bool(_CORAL_GENUS.fullmatch(value)) for value in field.sample])
        binomials = np.mean([bool(_BINOMIAL.fullmatch(value)) for value in field.sample])
        return float(weight + (genera >= 0.5) + (0.2 * binomials if weight else 0))

    _choose(draft, "taxon", best_first(draft.free, score))


def doubt_taxa(draft: Draft) -> None:
    if taxon := draft.columns.get("taxon"):
        odd = [name for name in taxon.counts.index if re.fullmatch(vocabulary.NOT_CORAL, name)]
        if odd:
            draft.doubt(
                "drop",
                f"Should {listed(odd)} be left out ({counted(taxon.counts[odd].sum(), 'row')})? "
                "Otherwise each is fitted as a coral.",
                f"drop: {as_yaml({taxon.name: odd})}",
            )


def choose_name(draft: Draft, role: str, words: Mapping[str, float]) -> None:
    def score(field: Field) -> float:
        is_tag = role != "parent" and field.header.weight(vocabulary.TAG) > 2
        is_measured = field.header.unit or (field.is_numeric and not field.is_whole)
        is_rare = role != "parent" and field.filled.mean() < 0.5
        if is_tag or is_measured or is_rare or not (weight := field.header.weight(words)):
            return 0
        return weight - 0.1 * len(field.header.words)

    _choose(draft, role, best_first(draft.free, score))


def _choose(draft: Draft, role: str, ranked: list[Field]) -> None:
    ranked = [each for each in draft.free if each.is_named(role)][:1] + ranked
    if not ranked:
        return
    chosen = draft.columns[role] = ranked[0]
    if rivals := [each for each in ranked if not _same_groups(chosen, each)]:
        draft.doubt(
            f"columns.{role}",
            f"Is {names([chosen])} the {role}? It could also be {names(rivals)}.",
        )


def _same_groups(one: Field, other: Field) -> bool:
    pairs = pd.DataFrame({"one": one.codes, "other": other.codes}).drop_duplicates()
    return bool(pairs["one"].is_unique and pairs["other"].is_unique)


def rank_dates(fields: Iterable[Field]) -> list[Field]:
    """The columns of dates, the most exact first."""

    def score(field: Field) -> float:
        weight = field.header.weight(vocabulary.DATE)
        if not field.is_dates or (not weight and field.is_numeric and not _are_years(field)):
            return 0
        is_exact = np.nansum(field.dates % 1) > 0
        score = (1 + weight + is_exact + (not field.is_numeric) / 2) * field.filled.mean()
        return float(score / 4 if field.header.has(vocabulary.NOT_THE_VISIT) else score)

    return best_first(fields, score)


def _are_years(field: Field) -> bool:
    """Tags and sizes can look like years, but are not so few nor so recent."""
    few = 2 * len(field.counts) <= field.filled.sum()
    recent = 1950 <= np.nanmin(field.numbers) <= np.nanmax(field.numbers) <= 2100
    return bool(few and recent and not field.header.weight(vocabulary.TAG))


def choose_date(draft: Draft, ranked: list[Field]) -> None:
    chosen = draft.columns["date"] = ranked[0]
    rivals = [each for each in ranked if (abs(each.dates - chosen.dates) >= 1).any()]
    if rivals:
        draft.doubt(
            "columns.date",
            f"Is {names([chosen])} the date of the visit? It differs from {names(rivals)}.",
        )
    months = [each for each in draft.free if each.header.has("month|season")]
    if months and not np.nansum(chosen.dates % 1):
        draft.doubt(
            "columns.date",
            f"{names(months)} is not read, so visits are whole years apart. If they were not, "
            "join the parts of the date in one column, as 2018-06-14.",
        )
