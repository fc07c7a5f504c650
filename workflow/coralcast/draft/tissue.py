"""Which columns hold the percentage of live or dead tissue."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.census.tissue import DEAD, LIVE, TISSUE_WORDS, tissue_role
from coralcast.draft.columns import Field
from coralcast.draft.study import Draft, names
from coralcast.io.headers import measure_of
from coralcast.study.section import whole_role

# Whole numbers up to this are more likely a score, a class or a yes.
_LARGEST_SCORE = 10
_OF_THE_REEF = r"cover|plot|quadrat|transect|site|reef"


def _numbers(field: Field) -> Array:
    cells = field.column.cells.str.strip("<>≤≥=~% ").str.replace(",", ".")
    return pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)


def _kind(field: Field) -> str:
    """The role that the header's words point to, if they are of no size and no whole reef."""
    kinds = [role for role, words in TISSUE_WORDS.items() if field.header.has(words)]
    is_size = field.header.unit or (measure_of(field.header) and not tissue_role(field.name))
    return kinds[-1] if kinds and not is_size and not field.header.has(_OF_THE_REEF) else ""


def _is_shown(field: Field) -> bool:
    numbers = _numbers(field)
    numbers = numbers[np.isfinite(numbers)]
    if not len(numbers) or 2 * len(numbers) < field.filled.sum():
        return False
    is_amount = numbers.max() > _LARGEST_SCORE or (numbers % 1).any()
    return bool(tissue_role(field.name) or (is_amount and np.quantile(numbers, 0.9) <= 100))


def tissue_fields(draft: Draft) -> list[Field]:
    """Those that may be tissue. One visit's column speaks for the others of the same words."""
    named = [field for field in draft.free if _kind(field)]
    shown = {field.header.words for field in named if _is_shown(field)}
    return [field for field in named if field.header.words in shown]


def tissue_roles(fields: Sequence[Field], end: str = "") -> dict[str, Field]:
    """Of one visit's columns: the live tissue, or else the total dead, or else its parts."""
    if live := [field for field in fields if _kind(field) == LIVE]:
        return {LIVE + end: min(live, key=lambda field: len(field.header.words))}
    dead = [field for field in fields if field.header.has("tot(al)?")][:1] or list(fields)
    parts = {f"{DEAD}{end} ({at})": field for at, field in enumerate(dead[:-1], 1)}
    return parts | {DEAD + end: dead[-1]} if dead else {}


def doubt_tissue(draft: Draft) -> None:
    """Ask whether it was understood, and whether sizes are to be of the living part."""
    live, dead = (draft.playing(role, f"{role}_next") for role in (LIVE, DEAD))
    if not live + dead:
        return
    what = f"{names(live)} the percentage of each colony that is alive"
    if dead:
        what = f"{names(dead)} the percentage of each colony that is dead, summed at each visit"
    sizes = " If the sizes include dead parts, the line below takes those off."
    if draft.layout == "transitions" and not draft.playing(LIVE, DEAD):
        what += ", at the interval's end"
    is_area = draft.size.get("measure") != "height"
    draft.doubt(
        "living_area",
        f"Is {what}? A colony with no live tissue counts as dead.{sizes * is_area}",
        *["living_area: true"] * is_area,
    )


def without_tissue(columns: Mapping[str, Field], end: str) -> tuple[Mask | bool, Mask | bool]:
    """The rows of a visit that have no live tissue, and those that say how much they have."""
    for role in (LIVE, DEAD):
        if parts := [_numbers(columns[its]) for its in columns if whole_role(its) == role + end]:
            total = pd.DataFrame(parts).sum(min_count=1).round(9).to_numpy()
            whole = 100 if (total > 1).any() else 1
            return total == (0 if role == LIVE else whole), np.isfinite(total)
    return False, False
