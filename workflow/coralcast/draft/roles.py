"""Which columns hold the tag, taxon, site, date, size and fate."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.census.fates import State, answers_under, as_code, usual_meanings
from coralcast.census.issues import counted
from coralcast.draft import columns as vocabulary
from coralcast.draft.columns import Field, Series, best_first, in_series
from coralcast.draft.study import SIZE_ROLES, Draft, as_yaml, names, rounded
from coralcast.errors import listed
from coralcast.io.headers import read_header, size_in
from coralcast.study.census import FateCodes

# Taxon, site, plot, parent and date

_BINOMIAL = re.compile(r"[A-Z]([a-z]{3,}|\.)[ _](cf\.? )?([a-z]{4,}|spp?\.?)")
_CORAL_GENUS = re.compile(r"(?i)[a-z]+(pora|astra?ea|ites|phyllia|seris)\b.*")
_MOST_LABELS = 40


def choose_taxon(draft: Draft) -> None:
    """Choose the taxon's column, by its header and by values that look like corals' names."""

    def score(field: Field) -> float:
        weight = field.header.weight(vocabulary.TAXON)
        if (field.is_numeric and (weight < 2 or not field.is_whole)) or field.header.has("size"):
            return 0
        genera = np.mean([bool(_CORAL_GENUS.fullmatch(value)) for value in field.sample])
        binomials = np.mean([bool(_BINOMIAL.fullmatch(value)) for value in field.sample])
        return float(weight + (genera >= 0.5) + (0.2 * binomials if weight else 0))

    _choose(draft, "taxon", best_first(draft.free, score))


def doubt_taxa(draft: Draft) -> None:
    """Offer to drop taxa that are no corals, such as sand."""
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
    """Choose the column of the site, plot or parent, by the weights of its header's `words`."""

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
    """Whether numbers are years: tags and sizes can look so, but are not as few or as recent."""
    few = 2 * len(field.counts) <= field.filled.sum()
    recent = 1950 <= np.nanmin(field.numbers) <= np.nanmax(field.numbers) <= 2100
    return bool(few and recent and not field.header.weight(vocabulary.TAG))


def choose_labels(draft: Draft) -> list[Field]:
    """A column that names the visits, as T0 or pre, if there is one. Its `dates` are its order."""
    for field in draft.free:
        is_named = field.header.weight(vocabulary.DATE) or field.header.has(vocabulary.VISIT)
        if is_named and 1 < len(field.counts) <= _MOST_LABELS:
            orders = {
                label: when.order
                for label in field.counts.index
                if (when := read_header(label).when)
            }
            if len(orders) == len(field.counts):
                labels = sorted(orders, key=orders.__getitem__)
                years = {label: 2000.0 + at for at, label in enumerate(labels)}
                field.dates = field.column.cells.map(years).to_numpy(float)
                draft.ask_for_dates(labels)
                return [field]
    return []


def choose_date(draft: Draft, ranked: list[Field]) -> None:
    """Take the first of the `ranked` columns for the date, and ask if another disagrees."""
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


# The colony's tag

_CLOSE = 1.0
"""A rival that scores within this of the best is worth a question."""
_TAG_PART = "colony (1)"


def tag_rows(draft: Draft, tag: Field, *places: str) -> pd.DataFrame:
    """Each tagged row's colony, as a number, and its date."""
    date = draft.columns.get("date")
    within = {role: draft.codes(role) for role in (*places, _TAG_PART)}
    parts = pd.DataFrame({"tag": tag.codes, **within})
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
    """Choose the tag: a column whose values are met again, at much the same size.

    This also settles the plot, which must hold its colonies, and whether tags restart in each.
    """
    _choose_tag_part(draft)
    scores = {field: _tag_score(draft, field) for field in draft.free}
    ranked = best_first(scores, scores.__getitem__)
    if not ranked:
        draft.columns.pop(_TAG_PART, None)
        return
    chosen = draft.columns["colony"] = next((f for f in ranked if f.is_named("colony")), ranked[0])
    rivals = [f for f in ranked if f is not chosen and scores[f] > scores[chosen] - _CLOSE]
    if part := draft.columns.get(_TAG_PART):
        draft.doubt(
            "columns.colony",
            f"Do the tags under {names([chosen])} start again for each {names([part])}? If rows "
            "that share a tag are parts of one colony, leave that header out.",
        )
    elif rivals or chosen.header.weight(vocabulary.TAG) < 1:
        draft.doubt(
            "columns.colony",
            f"Is {names([chosen])} the tag that a colony keeps from visit to visit?"
            + (f" It could also be {names(rivals)}." if rivals else ""),
        )
    if "plot" in draft.columns:
        _settle_plot(draft, chosen, draft.columns["plot"])


def _choose_tag_part(draft: Draft) -> None:
    """Where no tag tells a visit's rows apart, a frame, a tank or the taxon may do so with it."""

    def shared(tag: Field) -> float:
        return float(tag_rows(draft, tag, "site", "plot").duplicated().mean())

    tags = best_first(draft.free, lambda field: field.header.weight(vocabulary.TAG))
    if not tags or (usual := min(map(shared, tags))) <= 0.1:
        return
    places = [field for field in draft.free if field.header.has(vocabulary.TAGGED_WITHIN)]
    for part in (*places, *draft.playing("taxon")):
        draft.columns[_TAG_PART] = part
        if part.filled.all() and any(shared(tag) < 0.1 * usual for tag in tags if tag is not part):
            return
        del draft.columns[_TAG_PART]


def _tag_score(draft: Draft, field: Field) -> float:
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


# The columns of sizes

_WEIGHTS = {"area": 5, "size": 4, "diameter": 3.5, "length": 3, "width": 2, "height": 2}


def rank_sizes(draft: Draft) -> list[Series]:
    """The columns that may be sizes, likeliest first. One with no telling header comes last."""
    numeric = [field for field in draft.free if field.is_numeric]
    # A visit at which every colony was dead has no numbers, but is still a visit.
    blank = [f for f in draft.fields if f.header.when and f not in numeric and not f.is_dates]
    series = [each for each in in_series([*numeric, *blank]) if set(each.fields) & set(numeric)]
    scores = {each: _score(each, numeric) for each in series}
    ranked = sorted((each for each in scores if scores[each] > 0), key=lambda each: -scores[each])
    return [each for each in ranked if _weight(each)] or ranked


def _weight(series: Series) -> float:
    if series.measure:
        return _WEIGHTS[series.measure]
    return 2 if series.header.unit or (len(series.fields) > 1 and not series.header.words) else 0


def _score(series: Series, numeric: Sequence[Field]) -> float:
    header, field = series.header, max(series.fields, key=lambda each: len(each.counts))
    values = np.concatenate([each.numbers for each in series.fields])
    values = values[np.isfinite(values)]
    weight = _weight(series)
    if header.has(vocabulary.NOT_A_SIZE) or (header.unit or "").endswith("3"):
        return 0
    if np.isin(values, (0, 1)).all() and not field.is_named("size"):
        return 0
    if not weight and (field.is_dates or (field.is_whole and len(series.fields) == 1)):
        return 0
    return float(
        weight
        + 10 * field.is_named("size")
        + (1 if header.logged else (values > 0).sum() / max(1, (values != 0).sum()))
        + max(each.filled.mean() for each in series.fields)
        + field.precision
        + 0.5 * bool(header.unit)
        + 0.5 * (series.measure == "area" and _has_perimeter(field, numeric))
        - 2 * bool(header.logged)
        - 1.5 * header.has(vocabulary.LESSER_SIZE)
    )


def _has_perimeter(area: Field, others: Sequence[Field]) -> bool:
    """Whether another column is this area's perimeter P, which shows it to be planar.

    No flat shape has more area than P²/4π, and round ones come near. A surface in 3D has more.
    """
    for other in others:
        if other is not area and likeness(area.numbers, other.numbers) > 0.9:
            both = (area.numbers > 0) & (other.numbers > 0)
            logs = np.log(area.numbers[both]) + np.log(4 * np.pi) - 2 * np.log(other.numbers[both])
            if np.log(0.6) < np.quantile(logs, 0.95) < 0.02:
                return True
    return False


# The sizes' measure, unit and logarithm

_SIDES = ("length", "width")
_PER_CM = {"mm": 10, "cm": 1, "m": 0.01}
# Medians outside these are unlikely in cm² or in cm.
_USUAL_AREA, _USUAL_LENGTH = (0.1, 5000), (0.5, 80)


def describe_size(draft: Draft, series: Series) -> None:
    """Set `size`, and ask about whatever the header does not state."""
    header, stated = series.header, series.measure
    values = np.concatenate([each.numbers for each in series.fields])
    values = values[np.isfinite(values)]
    logged = _logarithm(draft, series, values)
    usual = "length_width" if draft.playing("width") else "area"
    measure = size_in(header, {"measure": usual, "unit": "cm"})["measure"]
    is_stated = measure in (stated, "length_width")
    power = "2" if measure == "area" else ""
    length = (header.unit or _likely_unit(_unlogged(values, logged), bool(power))).removesuffix("2")
    unit = length + power
    draft.size = {"measure": measure, "unit": unit} | ({"logged": logged} if logged else {})

    if not is_stated or unit != header.unit:
        sides = [draft.playing(role)[0].numbers for role in _SIDES if draft.playing(role)]
        colonies = size_range(draft, in_cm2(draft, sides if len(sides) > 1 else [values]))
        what = "the sizes" if is_stated else f"the sizes {measure}s"
        others = "Use mm2, cm2 or m2" if power else "Use mm, cm or m"
        if not is_stated:
            others = "Use area with mm2, cm2 or m2; or diameter or height with mm, cm or m"
        draft.doubt(
            "size",
            f"Are {what} in {unit}? This is a guess, and gives colonies of {colonies}. {others}.",
        )
    if header.has(r"surf\w*"):
        draft.doubt("size", "Is this a surface in 3D? Cover is computed as if it were planar area.")
    every = draft.playing(*SIZE_ROLES)
    if len({each.header.unit for each in every} - {None}) > 1:
        draft.doubt(
            "size",
            f"The units differ among {names(every)}, and all are read as {unit}. "
            "Convert the columns to one unit.",
        )


def _unlogged(values: Array, logged: str | None) -> Array:
    if not logged:
        return values
    return np.exp(np.clip(values, -50, 50) * (1 if logged == "ln" else np.log(10)))


def in_cm2(draft: Draft, sides: Sequence[Array]) -> Array:
    """Areas in cm², from one column of sizes or a length and a width. Heights are given in cm."""
    per_cm = _PER_CM[draft.size["unit"].removesuffix("2")]
    first, last = (_unlogged(sides[at], draft.size.get("logged")) / per_cm for at in (0, -1))
    with np.errstate(over="ignore"):
        by_measure = {"area": first / per_cm, "height": first}
        return by_measure.get(draft.size["measure"], np.pi / 4 * first * last)


def size_range(draft: Draft, sizes: Array) -> str:
    """Sizes from `in_cm2` in words, such as `1.5 to 267 cm², median 16.2`."""
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    if not len(sizes):
        return "no size"
    low, median, high = map(rounded, np.quantile(sizes, [0, 0.5, 1]))
    unit = "cm" if draft.size["measure"] == "height" else "cm²"
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}, median {median}"


def _logarithm(draft: Draft, series: Series, values: Array) -> str | None:
    logged, negative = series.header.logged, values[values < 0]
    if logged == "log":
        draft.doubt("size", "The sizes are logarithms, taken as ln. Are they log10?")
        return "ln"
    # TagLab may write -1 for the area of a blob that is not there.
    if not logged and len(negative) and draft.layout != "taglab":
        draft.doubt(
            "size",
            f"Why are there negative sizes, down to {negative.min():g}? If the file holds "
            "logarithms, add `logged: ln` or `logged: log10`. List a code under `fates`.",
        )
    return logged


def _likely_unit(sizes: Array, is_area: bool) -> str:
    small, large = _USUAL_AREA if is_area else _USUAL_LENGTH
    median = np.median(sizes[sizes > 0]) if (sizes > 0).any() else small
    return "m" if median < small else "mm" if median > large else "cm"


# The fate, and the codes that the user must explain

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
    """The rows whose code usually means one of these states."""
    meanings = usual_meanings(None if is_size else field.name)
    return field.rows_with(word for word in meanings if meanings[word] in states)


def rank_fates(fields: Sequence[Field], size: Field | None) -> list[Field]:
    """The columns that may be fates, likeliest first. `size` is the size that they describe."""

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
    """Choose the fate's column from `among` these, and ask if there is a doubt."""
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
    """Ask about fates that are not read, unknown codes, and dead colonies that have a size."""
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
    """Ask about fates, and offer the line for the answer if that has not been done."""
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
