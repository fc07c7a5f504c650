"""Tags, sites and taxa, however they are spelled, and the group of each taxon."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.census.fates import LIVING, State
from coralcast.census.issues import Issues, counted
from coralcast.census.sightings import NO_COLONY
from coralcast.errors import suggestion
from coralcast.io.values import is_missing
from coralcast.names import ASSEMBLAGE, folded
from coralcast.study.census import Grouping
from coralcast.transitions import SURVIVORS, Fate

# Shorter names are often codes, which differ by a letter on purpose.
_SHORTEST_WITH_A_SLIP = 6
_LONGEST_COMPARED = 100
_ONE_VISIT_YEARS = 14 / 365.25
MOST_GROUPS = 1000
_EXCLUDED = ""


def assign_groups(
    taxa: Sequence[str], rows: pd.DataFrame, grouping: Grouping, issues: Issues
) -> dict[str, str]:
    """The group of each taxon that the study uses. The other taxa are noted."""
    if (count := len(grouping.groups or taxa)) > MOST_GROUPS:
        raise issues.error(
            "groups",
            f"there would be {count:,} groups, and the limit is {MOST_GROUPS:,}.",
            "Check that census.columns names the taxon's header, or pool taxa under `groups`.",
        )
    _note_unseen_names(rows["taxon"].cat.categories, grouping, issues)
    groups = {}
    for taxon in taxa:
        group = group_of(taxon, grouping)
        if group is None:
            message = f"{taxon} is in no group, and is left out. List it under groups or exclude."
            issues.in_study("taxon_in_no_group", message)
        elif group == _EXCLUDED:
            issues.in_study("taxon_excluded", f"{taxon} is excluded.", "info")
        elif folded(group) == ASSEMBLAGE:
            issues.refuse(
                rows[rows["taxon"] == taxon].head(1),
                "reserved_name",
                f"'{taxon}' cannot name a group, as results use it for the whole assemblage.",
                f"Give it another name in the study: `groups: {{Corals: [{taxon}]}}`.",
            )
        else:
            groups[taxon] = group
    return groups


def _note_unseen_names(taxa: Iterable[str], grouping: Grouping, issues: Issues) -> None:
    seen = {name for taxon in taxa for name in _names_of(taxon)}
    for key, names in [("exclude", grouping.exclude), *grouping.groups.items()]:
        for name in names:
            if folded(name) not in seen:
                message = f"'{name}', under {key}, is not in the census. {suggestion(name, taxa)}"
                issues.in_study("taxon_not_in_census", message.strip())


def _names_of(taxon: str) -> tuple[str, str]:
    return folded(taxon), folded(taxon).split(" ")[0]


def group_of(taxon: str, grouping: Grouping) -> str | None:
    """A taxon's group; empty if it is excluded, and None if no group has it.

    A listed name matches a whole taxon or its genus, and the whole taxon decides first.
    """
    owners = _owners(grouping)
    for name in _names_of(taxon):
        if name in owners:
            return owners[name]
    return None if grouping.groups else taxon


def _owners(grouping: Grouping) -> Mapping[str, str]:
    members = {folded(name): group for group, names in grouping.groups.items() for name in names}
    return members | {folded(name): _EXCLUDED for name in grouping.exclude}


def unify_spellings(names: "pd.Series[str]") -> "pd.Series[str]":
    """Names as sorted categories. Those that differ in case or spacing take the commonest form."""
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
    """Warn of a taxon or site that is spelled nearly like a commoner one."""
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


def unify_tags(rows: pd.DataFrame, dates: "pd.Series[float]", issues: Issues) -> None:
    """Tags that differ only in case, spacing or padding are one, unless they meet at a visit.

    A spreadsheet that opens one year's file makes 7 of 007. The `colony` of `rows` is changed.
    """
    typed = pd.Series(rows["tag"].cat.categories)
    names = typed.str.lower()
    padded = names[names.str.contains(r"\D0|^0| ")].str.replace(r"\.0$", "", regex=True)
    padded = padded.str.replace(r"(^|\D)0+(\d)", r"\1\2", regex=True).str.replace(" ", "")
    one_case = typed.equals(names) or typed.equals(typed.str.upper())
    if one_case and padded.equals(names[padded.index]):
        return
    forms, distinct = pd.factorize(names.mask(names.index.isin(padded.index), padded))
    if len(distinct) == len(names):
        return
    tagged = rows.loc[rows["colony"] != NO_COLONY, ["row", "colony", "tag", "scope"]]
    form = tagged["scope"] * len(names) + forms[tagged["tag"].cat.codes]
    twins = tagged.assign(form=form, date=dates)[
        tagged["colony"].groupby(form).transform("nunique") > 1
    ]
    twins = twins.sort_values(["form", "date", "row"])
    before = twins.groupby("form")[["colony", "date"]].shift()
    meet = (twins["colony"] != before["colony"]) & (
        twins["date"] - before["date"] < _ONE_VISIT_YEARS
    )
    twins = twins[~twins["form"].isin(twins.loc[meet, "form"])]
    first = twins.groupby("form")[["colony", "tag"]].transform("first")
    other = twins[twins["colony"] != first["colony"]].drop_duplicates("colony")
    messages = [
        f"Taken for the colony {tag}, as the two are never at one visit."
        for tag in first.loc[other.index, "tag"]
    ]
    issues.at_rows(other, "similar_tags", messages)
    rows.loc[twins.index, "colony"] = first["colony"]


def is_missing_word(names: "pd.Series[str]") -> Mask:
    """Which of these categories are words such as NA, which may be names or may mean missing."""
    kinds = pd.Series(names.cat.categories, dtype="str")
    words: Mask = (is_missing(kinds) & (kinds != "").to_numpy())[names.cat.codes.to_numpy()]
    return words


def check_missing_words(frames: Sequence[pd.DataFrame], within_plot: bool, issues: Issues) -> None:
    """Warn of tags and places such as NA, and refuse them where one colony would count as two."""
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


def credit(taxon: "pd.Series[str]", living: "pd.Series[bool]") -> "pd.Series[int]":
    """How far each row's taxon is trusted: most where it saw the colony alive, and names it."""
    return (1 + 2 * living + ~is_missing_word(taxon)).where(taxon != "", 0)


def one_taxon_a_colony(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Give each colony its latest trusted taxon, as it was then largest. Rows are in order."""
    codes, colony = rows["taxon"].cat.codes, rows["colony"]
    if not ((codes != codes.shift()) & (colony == colony.shift())).any():
        return rows
    living = rows["state"].isin(LIVING)
    latest = _trusted(rows, colony, living).groupby(colony).transform("last")
    return _renamed(rows, latest, living, issues)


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


def inherit_taxa(
    rows: pd.DataFrame, history: "pd.Series[int]", living: "pd.Series[bool]", issues: Issues
) -> pd.DataFrame:
    """Give the less trusted rows of each `history` its trusted taxon before, or else after."""
    codes = _trusted(rows, history, living)[rows["date"].sort_values(kind="stable").index]
    codes = codes.groupby(history).ffill().groupby(history).bfill()
    return _renamed(rows, codes[rows.index], living, issues)


def check_nameless_deaths(transitions: pd.DataFrame, issues: Issues) -> None:
    """Warn of deaths whose taxon is a word for missing, which their true taxa then lack."""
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
    """The taxa that some row of these frames has."""
    counts = np.sum([rows["taxon"].value_counts(sort=False) for rows in frames], axis=0)
    return [taxon for taxon in frames[0]["taxon"].cat.categories[counts > 0] if taxon]
