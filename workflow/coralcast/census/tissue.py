"""The percentage of a colony that is alive or dead, which many protocols record as its fate."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.census.fates import (
    LIVING,
    State,
    as_states,
    no_states,
    own_meanings,
    usual_meanings,
)
from coralcast.census.issues import Issues
from coralcast.errors import InputError
from coralcast.io.headers import read_header
from coralcast.io.tables import Table
from coralcast.io.values import CellsError, Column, Text, as_text, quoted, spelled
from coralcast.names import folded_header
from coralcast.study.census import TISSUE_ROLES, ReadingSettings

Note = Callable[[CellsError, str], None]
"""Records an error of some cells, under the name of its check."""
LIVE, DEAD = TISSUE_ROLES
TISSUE_WORDS = {LIVE: r"\w*live|living", DEAD: r"\w*dead|mort|mortality|necro\w*"}
_SHARE_WORDS = r"%|(perc|pct|prop|frac)\w*"
_NUMBER = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
_AMOUNT = re.compile(rf"(?:([<≤>≥])=?|~)?\s*({_NUMBER})\s*(%?)(?:\s*[-–]\s*({_NUMBER})\s*(%?))?")


@dataclass(frozen=True)
class Tissue:
    """How much of each row's colony was alive, at one visit."""

    percent_live: Array
    """NaN where it is not given."""
    typed: "pd.Series[str]"
    """The fates that are typed in place of a percentage."""
    column: Column
    counts_dead: bool

    def states(self, stated: "pd.Series[str]") -> "pd.Series[str]":
        """No live tissue is death, unless the colony was not found; and some is life.

        A whole colony is left to its size, as a 0 under dead tissue may only fill a cell.
        """
        states = stated.mask(stated == State.UNSTATED, self.typed)
        live = self.percent_live
        some = (live > 0) & ((live < 100) | (not self.counts_dead))
        states = states.mask(some & (states == State.UNSTATED), State.ALIVE.value)
        return states.mask((live == 0) & (states != State.UNKNOWN), State.DEAD.value)

    def contradicts(self, stated: "pd.Series[str]") -> "pd.Series[bool]":
        none, some = self.percent_live == 0, self.percent_live > 0
        lives, dead = stated.isin(LIVING), stated == State.DEAD
        return pd.Series((lives & none) | (dead & some) | (stated == State.UNKNOWN) & (none | some))


@dataclass(frozen=True)
class Tissues:
    """All that one table says of tissue."""

    of_size: Mapping[str, Tissue] = field(default_factory=dict)
    """By the role of the size that it goes with."""
    covariates: Mapping[str, Array] = field(default_factory=dict)
    """Percentages, by the folded role or header that a study may name."""
    of_arrivals: Mapping[str, Array] = field(default_factory=dict)
    """The same at the end of a transition, for the colonies that were not there at its start."""


@dataclass(frozen=True)
class _Amounts:
    """One column. A bound such as <5, or a range, stands for its middle."""

    column: Column
    role: str
    header: str
    ends: Array
    """[row, (least, most)], as typed. It is infinite above a bound such as >95."""
    is_signed: Mask
    """Which cells are percentages, whatever the others are."""
    typed: "pd.Series[str]"

    @property
    def bare(self) -> Array:
        """The largest number in each cell that is not signed."""
        least, most = self.ends.T
        return np.where(self.is_signed, np.nan, np.where(np.isinf(most), least, most))

    def percents(self, are_fractions: bool) -> Array:
        ends = self.ends * np.where(self.is_signed | (not are_fractions), 1, 100)[:, None]
        middle: Array = np.where(np.isinf(ends), 100, ends).mean(axis=1)
        return middle


def tissue_role(header: str) -> str:
    """The role that a header such as `% dead` names; or nothing."""
    words = read_header(header)
    kinds = [role for role, pattern in TISSUE_WORDS.items() if words.has(pattern)]
    return kinds[-1] if kinds and words.has(_SHARE_WORDS) else ""


def read_tissues(
    tables: Sequence[Table], settings: ReadingSettings, note: Note, issues: Issues
) -> list[Tissues]:
    """Those of a file's tables: its own, and in the wide layout each visit's after it."""
    kinds = {"long": [""], "transitions": ["", "_next"]}.get(settings.layout, [])
    ends = [kinds, *[[""]] * (len(tables) - 1)]
    found = [
        {end: _columns(table, end, settings, note) for end in own}
        for table, own in zip(tables, ends, strict=True)
    ]
    every = [each for own in found for parts in own.values() for each in parts]
    are_fractions = settings.fractions
    if are_fractions is None:
        are_fractions = _are_fractions(every)
    if are_fractions and any((each.bare > 0).any() for each in every):
        message = "Live or dead tissue is read as fractions, in which 1 is 100%."
        issues.in_file(tables[0].label, "tissue_as_fractions", message, "info")
    by_header = {folded_header(each.header): each.percents(are_fractions) for each in every}

    tissues = []
    for own in found:
        of_size = {
            f"size{end}": _summed(own[end], are_fractions, note) for end in filter(own.get, own)
        }
        pairs = zip(own.get("", ()), own.get("_next", ()), strict=False)
        later = {folded_header(first.header): last.percents(are_fractions) for first, last in pairs}
        tissues.append(
            Tissues(
                of_size,
                by_header | _by_role(of_size.get("size")),
                later | _by_role(of_size.get("size_next")),
            )
        )
    return tissues


def _by_role(tissue: Tissue | None) -> dict[str, Array]:
    if tissue is None:
        return {}
    return {
        folded_header(LIVE): tissue.percent_live,
        folded_header(DEAD): 100 - tissue.percent_live,
    }


def as_cells(percents: Array) -> Text:
    """Percentages as plain text, which is how every covariate is carried."""
    codes, distinct = pd.factorize(percents.round(9))
    return as_text([*map(spelled, distinct), ""]).iloc[codes].reset_index(drop=True)


def _columns(table: Table, end: str, settings: ReadingSettings, note: Note) -> list[_Amounts]:
    """A file may have both kinds under their own names. One that the study names comes first."""
    is_dead = DEAD + end in settings.columns or LIVE + end not in table
    role = (DEAD if is_dead else LIVE) + end
    return [_amounts(table, part, settings, note) for part in table.parts(role)]


def _amounts(table: Table, role: str, settings: ReadingSettings, note: Note) -> _Amounts:
    column = table.column(role)
    codes, distinct = pd.factorize(column.cells)
    read = np.array([_amount(cell) for cell in distinct]).reshape(-1, 3)[codes]
    meanings = usual_meanings(None) | own_meanings(settings.fates)
    typed = as_states(column.cells, meanings).mask((read[:, 0] <= 100) | column.missing)
    if (strange := np.isnan(read[:, 0]) & ~column.missing & typed.isna().to_numpy()).any():
        remedy = "Type a number from 0 to 100, or say under census.fates what it means."
        note(column.error(strange, "is not a percentage", remedy), "bad_percentage")
    read[typed.notna().to_numpy(), :2] = np.nan
    typed = typed.mask(strange, State.UNMEASURED.value)
    return _Amounts(column, role, table.header(role), read[:, :2], read[:, 2] > 0, typed)


def _amount(cell: str) -> tuple[float, float, bool]:
    if not (found := _AMOUNT.fullmatch(cell)):
        return np.nan, np.nan, False
    bound, first, sign, last, last_sign = found.groups()
    least, most = (float(each.replace(",", ".")) for each in (first, last or first))
    # A spreadsheet stores 85% as 0.85, and beside it <5 as typed.
    is_signed = bool(sign or last_sign or (bound and most >= 1) or most > least + 1)
    if bound in ("<", "≤"):
        return 0 if most <= 100 else most, most, is_signed
    return least, np.inf if bound else most, is_signed


def _are_fractions(columns: Sequence[_Amounts]) -> bool:
    """Whether a file's bare numbers run from 0 to 1. Where they could be either, it must say."""
    remedy = "Write them all alike; or under census, set `fractions` to true or false."
    large = next((each for each in columns if (each.bare > 1).any()), None)
    for each in columns:
        # Few colonies are 1% alive, and many are 1% dead.
        small = (each.bare > 0) & ((each.bare < 1) | (each.bare == 1) & each.role.startswith(LIVE))
        if large and small.sum() > (each.bare > 1).sum():
            other = each if (each.bare > 1).any() else large
            fault = f"is over 1, while {each.column.example(small)} looks like a fraction"
            raise other.column.error(other.bare > 1, fault, remedy)
        if not large and small.any():
            return True
    for each in () if large else columns:
        fault = "could be 1% or all of the colony"
        remedy = "Under census, add `fractions: true` if it is all, or else `fractions: false`."
        each.column.refuse(each.bare == 1, fault, remedy)
    return False


def _summed(parts: Sequence[_Amounts], are_fractions: bool, note: Note) -> Tissue:
    """An empty part is 0, unless they are all empty."""
    percents = pd.DataFrame({at: each.percents(are_fractions) for at, each in enumerate(parts)})
    total = percents.sum(axis="columns", min_count=1).round(9).to_numpy()
    typed = no_states(len(total))
    for each in parts:
        typed = typed.mask(each.typed.notna(), each.typed)
    last, over = parts[-1], total > 100
    for each in parts[:-1]:
        last = each if over.any() and last.column.missing[over.argmax()] else last
    if over.any():
        others = " and ".join(quoted(each.header) for each in parts if each is not last)
        fault = f"{f'with {others} ' * bool(others)}is over 100%"
        remedy = "Correct it. If it is a code, list it under census.fates."
        note(last.column.error(over, fault, remedy), "bad_percentage")
        total, typed = np.where(over, np.nan, total), typed.mask(over, State.UNMEASURED.value)
    counts_dead = last.role.startswith(DEAD)
    return Tissue(100 - total if counts_dead else total, typed, last.column, counts_dead)


def require_tissue(tissues: Tissues, role: str, label: str) -> Tissue:
    """The tissue that goes with a size, for its living area."""
    if role not in tissues.of_size:
        end = role.removeprefix("size")
        raise InputError(
            label,
            f"`living_area` needs {LIVE}{end} or {DEAD}{end} beside every {role}.",
            "Name that column under census.columns, or in the wide layout under each visit. If "
            "this file's sizes are living areas already, give it `living_area: false`.",
        )
    return tissues.of_size[role]
