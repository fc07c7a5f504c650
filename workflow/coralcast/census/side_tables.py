"""The tables that go with the groups: sizes to start from, measurements, and other values of λ."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.census.groups import group_of
from coralcast.census.membership import level_columns
from coralcast.census.roster import Roster
from coralcast.census.rows import SOLE_TAXON
from coralcast.census.sizes import read_areas
from coralcast.census.states import State, read_states
from coralcast.errors import InputError, listed, suggestion
from coralcast.files.columns import comparable
from coralcast.files.sources import Source, find_sources
from coralcast.files.user_tables import Table, read_table
from coralcast.names import folded_header, spelled_as
from coralcast.transitions import BY

_COMPARISON = {"group": "str", "environment": "str", "source": "str", "lambda": "float"}


def read_sizes(sources: Sequence[Source], roster: Roster) -> pd.DataFrame:
    """group, area_cm2 and the levels: the living colonies."""
    several = len(roster.groups) > 1
    required, optional = ["size", *["taxon"] * several], ["fate", *["taxon"] * (not several)]
    required += [name for name in roster.levels if name not in required]
    optional = [role for role in optional if role not in required]
    tables = [read_table(source, required=required, optional=optional) for source in sources]
    return pd.concat(at_levels(living(table, roster), table, roster) for table in tables)


def read_comparisons(roster: Roster, study_file: Path) -> pd.DataFrame:
    """group, environment, source, lambda"""
    parts, inputs = [], roster.inputs
    for name, files in inputs.compare_with.items():
        for source in find_sources(files, study_file, f"compare_with.{name}"):
            table = read_table(
                source, required=["group", "environment", "lambda"], optional=inputs.by
            )
            values: dict[str, Any] = {
                "group": _spelled_as(table.text("group"), roster.groups),
                "environment": _spelled_as(table.text("environment"), inputs.environments),
                "lambda": amounts(table, "lambda"),
            }
            parts.append(at_levels(places(table).assign(source=name, **values), table, roster))
    if parts:
        rows = pd.concat(parts)
        repeated = rows[rows.duplicated(["group", "environment", "source", *level_columns(rows)])]
        refuse(repeated, "this group and environment already have a value.", "Keep one.")
    return joined(parts, _COMPARISON | {BY + name: "str" for name in inputs.by})


def at_levels(rows: pd.DataFrame, table: Table, roster: Roster) -> pd.DataFrame:
    """As the census spells them. A table that lacks a column serves all its levels."""
    for name, known in roster.levels.items():
        spellings = {comparable(level): level for level in known}
        typed = table.text(name)[rows.index] if name in table else pd.Series("", rows.index)
        rows = rows.assign(**{BY + name: typed.map(comparable).map(spellings).fillna("").array})
        if name in table:
            cause = f"the census has no such {name}."
            refuse(rows[rows[BY + name] == ""], cause, f"It has {listed(known)}.")
    return rows


def living(table: Table, roster: Roster) -> pd.DataFrame:
    _refuse_unmapped(table, "fate", roster)
    gone = read_states(table, roster.fates).isin([State.DEAD, State.UNKNOWN]).to_numpy()
    colonies = colonies_of(table, roster, ignored=gone)
    return colonies[~gone[colonies.index]]


def _refuse_unmapped(table: Table, role: str, roster: Roster) -> None:
    header = roster.columns.get(role, role)
    if role not in table and folded_header(header) in map(folded_header, table.unread):
        raise InputError(
            table.label,
            f"its column '{header}' would not be read, as census.columns is not about this file.",
            f"Name it for this file too: `{{path: …, columns: {{{role}: {header}}}}}`.",
        )


def colonies_of(table: Table, roster: Roster, ignored: Mask | bool = False) -> pd.DataFrame:
    """Sizes are in the census's unit. The index is the row of the table."""
    _refuse_unmapped(table, "taxon", roster)
    remedy = "Correct it, or remove the row if the colony is dead."
    area_cm2 = read_areas(table, "size", roster.size, ignored=ignored, zero_remedy=remedy)
    colonies = places(table).assign(area_cm2=area_cm2)
    if "taxon" not in table or list(roster.groups.values()) == [(SOLE_TAXON,)]:
        return pd.concat(colonies.assign(group=group) for group in roster.groups or [""])

    taxa = table.text("taxon")
    groups = {}
    for taxon in taxa.unique():
        group = group_of(taxon, roster.inputs)
        groups[taxon] = group if group == "" else spelled_as(group or taxon, roster.groups)
        if groups[taxon] is None or not taxon:
            refuse(
                colonies[taxa == taxon],
                f"the taxon '{taxon}' is in none of the study's groups.",
                f"{suggestion(taxon, roster.groups)}Correct it, or list it under exclude.",
            )
    return colonies.assign(group=taxa.map(groups))


def refuse(rows: pd.DataFrame, cause: str, remedy: str) -> None:
    if len(rows):
        more = f" {len(rows) - 1:,} more rows are like it." if len(rows) > 1 else ""
        raise InputError(
            f"{rows['file'].iloc[0]}, line {rows['line'].iloc[0]}", cause + more, remedy
        )


def places(table: Table) -> pd.DataFrame:
    return pd.DataFrame({"file": table.label, "line": table.lines})


def amounts(table: Table, role: str) -> Array:
    values = table.numbers(role)
    if (faulty := np.flatnonzero(~(values >= 0))).size:
        cause = f"the value under '{table.header(role)}' is missing or negative."
        raise table.error(int(faulty[0]), cause, "Correct it, or remove the row.")
    return values


def _spelled_as(names: "pd.Series[str]", known: Collection[str]) -> "pd.Series[str]":
    return names.map(lambda name: spelled_as(name, known) or name)


def joined(parts: Sequence[pd.DataFrame], kinds: dict[str, str]) -> pd.DataFrame:
    rows = pd.concat(parts) if parts else pd.DataFrame(columns=list(kinds))
    return rows[list(kinds)].astype(kinds)
