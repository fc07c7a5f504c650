"""Which column holds the fate, and which of its codes the user must explain."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from coralcast.arrays import Mask
from coralcast.census.states import State, answers_under, as_code, usual_meanings
from coralcast.drafting import vocabulary
from coralcast.drafting.draft import SIZE_ROLES, Draft, names
from coralcast.drafting.fields import Field, best_first
from coralcast.drafting.quoting import as_yaml
from coralcast.errors import listed
from coralcast.study.census import FateCodes

_MOST_CODES = 30
_MOST_NUMBERS = 6
_LAST_SIZE = ("size_next", "length_next", "size", "length")
_DEAD_LATER = (
    " If it means dead by the next visit, use the transitions layout, with a column for the next "
    "size."
)
_UNREAD_FATES = {
    "wide": ("visits", "Add each column to the visit that it describes, as `fate: its header`."),
    "patches": ("drop", "Every patch counts as alive, so leave out dead ones with `drop`."),
}


def rows_in_state(field: Field, *states: State, is_size: bool = False) -> Mask:
    meanings = usual_meanings(None if is_size else field.name)
    return field.rows_with(word for word in meanings if meanings[word] in states)


def rank_fates(fields: Sequence[Field], size: Field | None) -> list[Field]:
    """`size` is the size that the fate would describe."""

    def score(field: Field) -> float:
        if field.is_named("fate"):
            return 10
        is_amount = field.is_numeric and (len(field.counts) > _MOST_NUMBERS or not field.is_whole)
        if is_amount or field.header.has("%|percent|pct") or field.is_dates:
            return 0
        weight = field.header.weight(vocabulary.FATE)
        if not weight and len(field.counts) > _MOST_CODES:
            return 0
        # Under such a header, the usual meanings leave out yes, no, 1 and 0.
        words = field.rows_with(usual_meanings("dead")).sum() / max(1, field.filled.sum())
        is_bare_code = field.header.words == ("code",)
        explains = size is not None and not field.is_numeric and _marks_the_sizeless(field, size)
        is_understood = weight > 0 and not unknown_codes([field])
        return float(weight + 2.5 * (words > 0.1) + is_bare_code + explains + is_understood / 2)

    return best_first(fields, score)


def _marks_the_sizeless(field: Field, size: Field) -> bool:
    sizeless = ~(size.numbers > 0)
    if len(field.counts) > 2 * _MOST_NUMBERS or not 0 < sizeless.mean() < 1:
        return False
    coded = field.codes[field.filled]
    without = np.bincount(coded, sizeless[field.filled])
    explained = without[without >= 0.95 * np.bincount(coded)].sum()
    return bool(explained >= max(3, 0.5 * sizeless.sum()))


def choose_fate(draft: Draft, size: Field | None, among: Sequence[Field]) -> None:
    if not (ranked := rank_fates(among, size)):
        return
    chosen, *rivals = ranked
    draft.columns["fate"] = chosen
    if rivals or not chosen.header.weight(vocabulary.FATE):
        draft.doubt(
            "columns.fate",
            f"Does {names([chosen])} say what became of the colony? "
            + (f"It could also be {names(rivals)}." if rivals else "If not, remove the line."),
        )


def unknown_codes(fates: Sequence[Field], sizes: Sequence[Field] = ()) -> Counter[str]:
    """The rows with each code that has no usual meaning, under its commonest spelling."""
    spellings: dict[str, str] = {}
    counts: Counter[str] = Counter()
    typed = [(fate.counts, usual_meanings(fate.name)) for fate in fates]
    typed += [(f.column.cells[f.is_word].value_counts(), usual_meanings(None)) for f in sizes]
    for rows, meanings in typed:
        for code, count in zip(rows.index, rows, strict=True):
            if as_code(code) not in meanings:
                counts[spellings.setdefault(as_code(code), code)] += count
    return counts


def doubt_fates(draft: Draft) -> None:
    unread = rank_fates(draft.free, None)
    if draft.layout == "patches":
        # Notes beside the links mostly say the same in words.
        unread = [each for each in unread if each.header.weight(vocabulary.FATE)]
    if unread and draft.layout in _UNREAD_FATES:
        key, remedy = _UNREAD_FATES[draft.layout]
        draft.doubt(key, f"Are there fates under {names(unread)}? They are not read. {remedy}")
    if codes := unknown_codes(draft.playing("fate"), draft.playing(*SIZE_ROLES)):
        seen = listed(f"{as_yaml(code)} ({count:,}×)" for code, count in codes.most_common())
        _ask(
            draft,
            f"What do these fate codes mean: {seen}? Put each in a list: unknown is not found, and "
            "unmeasured is alive with no usable size. The run stops until you do.",
        )
    _doubt_not_found(draft)
    for columns in [draft.columns, *draft.visits.values()]:
        size = next((columns[r] for r in _LAST_SIZE if r in columns), None)
        if size and "fate" in columns and _doubt_sized_dead(draft, columns["fate"], size):
            return


def _ask(draft: Draft, text: str) -> None:
    """The line for the answer is offered once."""
    offer = f"fates: {as_yaml({fate: [] for fate in FateCodes.model_fields})}"
    is_offered = any(offer in doubt.offers for doubt in draft.doubts)
    draft.doubt("fates", text, *([] if is_offered else [offer]))


def _doubt_not_found(draft: Draft) -> None:
    for fate in draft.playing("fate"):
        answers = answers_under(fate.name)
        noes = fate.rows_with(word for word in answers if answers[word] == State.UNKNOWN)
        if noes.any():
            code = as_yaml(fate.column.cells[noes].iloc[0])
            _ask(
                draft,
                f"Does {code} under {names([fate])} ({noes.sum():,}×) mean dead? Unless you list "
                "it as dead, it means not found, which leaves survival too high if they died.",
            )
            return


def _doubt_sized_dead(draft: Draft, fate: Field, size: Field) -> bool:
    dead = rows_in_state(fate, State.DEAD)
    sized = int((size.numbers[dead] > 0).sum())
    if 2 * sized <= dead.sum():
        return False
    _ask(
        draft,
        f"Why do rows that {names([fate])} has as dead keep a size ({sized:,} of {dead.sum():,})? "
        "It is not used. If the code does not mean dead, list it under `fates`."
        + (_DEAD_LATER if draft.layout == "long" else ""),
    )
    return True
