"""The tables that go with a census: sizes to start from, fecundity, and other values of λ."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.census.groups import group_of
from coralcast.census.membership import level_columns
from coralcast.census.reading import Census
from coralcast.census.rows import SOLE_TAXON
from coralcast.census.sizes import read_areas
from coralcast.census.states import State, read_states
from coralcast.errors import InputError, listed, suggestion
from coralcast.files.columns import comparable
from coralcast.files.sources import Source, find_sources
from coralcast.files.user_tables import Table, read_table
from coralcast.names import folded_header, spelled_as
from coralcast.study.inputs import CensusInputs
from coralcast.transitions import BY

_COMPARISON = {"group": "str", "environment": "str", "source": "str", "lambda": "float"}
_FECUNDITY = {"group": "str", "area_cm2": "float", "fecundity": "float"}


def read_sizes(sources: Sequence[Source], census: Census, inputs: CensusInputs) -> pd.DataFrame:
    """group, area_cm2 and the levels: the living colonies."""
    several = len(census.groups) > 1
    required, optional = ["size", *["taxon"] * several], ["fate", *["taxon"] * (not several)]
    required += [name for name in inputs.by if name not in required]
    optional = [role for role in optional if role not in required]
    tables = [read_table(source, required=required, optional=optional) for source in sources]
    return pd.concat(_at_levels(_living(table, census, inputs), table, census) for table in tables)


def read_fecundity(census: Census, inputs: CensusInputs, study_file: Path) -> pd.DataFrame:
    """group, area_cm2, fecundity. A table with no taxon serves every group."""
    parts = []
    for source in find_sources(inputs.fecundity, study_file, "model.fecundity.file"):
        table = read_table(source, required=["size", "fecundity"], optional=["taxon"])
        colonies = _colonies(table, census, inputs)
        _refuse(colonies[colonies["area_cm2"].isna()], "the size is missing.", "Fill it in.")
        parts.append(colonies.assign(fecundity=_amounts(table, "fecundity")[colonies.index]))
    return _joined(parts, _FECUNDITY).sort_values(list(_FECUNDITY))


def read_comparisons(census: Census, inputs: CensusInputs, study_file: Path) -> pd.DataFrame:
    """group, environment, source, lambda"""
    parts = []
    for name, files in inputs.compare_with.items():
        for source in find_sources(files, study_file, f"compare_with.{name}"):
            table = read_table(
                source, required=["group", "environment", "lambda"], optional=inputs.by
            )
            values: dict[str, Any] = {
                "group": _spelled_as(table.text("group"), census.groups),
                "environment": _spelled_as(table.text("environment"), inputs.environments),
                "lambda": _amounts(table, "lambda"),
            }
            parts.append(_at_levels(_places(table).assign(source=name, **values), table, census))
    if parts:
        rows = pd.concat(parts)
        repeated = rows[rows.duplicated(["group", "environment", "source", *level_columns(rows)])]
        _refuse(repeated, "this group and environment already have a value.", "Keep one.")
    return _joined(parts, _COMPARISON | {BY + name: "str" for name in inputs.by})


def _at_levels(rows: pd.DataFrame, table: Table, census: Census) -> pd.DataFrame:
    """As the census spells them. A table that lacks a column serves all its levels."""
    for name in census.levels.by:
        known = list(census.transitions[BY + name].cat.categories)
        spellings = {comparable(level): level for level in known}
        typed = table.text(name)[rows.index] if name in table else pd.Series("", rows.index)
        rows = rows.assign(**{BY + name: typed.map(comparable).map(spellings).fillna("").array})
        if name in table:
            cause = f"the census has no such {name}."
            _refuse(rows[rows[BY + name] == ""], cause, f"It has {listed(known)}.")
    return rows


def _living(table: Table, census: Census, inputs: CensusInputs) -> pd.DataFrame:
    _refuse_unmapped(table, "fate", inputs)
    gone = read_states(table, inputs.census.fates).isin([State.DEAD, State.UNKNOWN]).to_numpy()
    colonies = _colonies(table, census, inputs, ignored=gone)
    return colonies[~gone[colonies.index]]


def _refuse_unmapped(table: Table, role: str, inputs: CensusInputs) -> None:
    header = inputs.census.columns.get(role, role)
    if role not in table and folded_header(header) in map(folded_header, table.unread):
        raise InputError(
            table.label,
            f"its column '{header}' would not be read, as census.columns is not about this file.",
            f"Name it for this file too: `{{path: …, columns: {{{role}: {header}}}}}`.",
        )


def _colonies(
    table: Table, census: Census, inputs: CensusInputs, ignored: Mask | bool = False
) -> pd.DataFrame:
    """Sizes are in the census's unit. The index is the row of the table."""
    _refuse_unmapped(table, "taxon", inputs)
    remedy = "Correct it, or remove the row if the colony is dead."
    area_cm2 = read_areas(table, "size", inputs.census.size, ignored=ignored, zero_remedy=remedy)
    colonies = _places(table).assign(area_cm2=area_cm2)
    if "taxon" not in table or list(census.groups.values()) == [(SOLE_TAXON,)]:
        return pd.concat(colonies.assign(group=group) for group in census.groups or [""])

    taxa = table.text("taxon")
    groups = {}
    for taxon in taxa.unique():
        group = group_of(taxon, inputs)
        groups[taxon] = group if group == "" else spelled_as(group or taxon, census.groups)
        if groups[taxon] is None or not taxon:
            _refuse(
                colonies[taxa == taxon],
                f"the taxon '{taxon}' is in none of the census's groups.",
                f"{suggestion(taxon, census.groups)}Correct it, or list it under exclude.",
            )
    return colonies.assign(group=taxa.map(groups))


def _refuse(rows: pd.DataFrame, cause: str, remedy: str) -> None:
    if len(rows):
        more = f" {len(rows) - 1:,} more rows are like it." if len(rows) > 1 else ""
        raise InputError(
            f"{rows['file'].iloc[0]}, line {rows['line'].iloc[0]}", cause + more, remedy
        )


def _places(table: Table) -> pd.DataFrame:
    return pd.DataFrame({"file": table.label, "line": table.lines})


def _amounts(table: Table, role: str) -> Array:
    values = table.numbers(role)
    if (faulty := np.flatnonzero(~(values >= 0))).size:
        cause = f"the value under '{table.header(role)}' is missing or negative."
        raise table.error(int(faulty[0]), cause, "Correct it, or remove the row.")
    return values


def _spelled_as(names: "pd.Series[str]", known: Collection[str]) -> "pd.Series[str]":
    return names.map(lambda name: spelled_as(name, known) or name)


def _joined(parts: Sequence[pd.DataFrame], kinds: dict[str, str]) -> pd.DataFrame:
    rows = pd.concat(parts) if parts else pd.DataFrame(columns=list(kinds))
    return rows[list(kinds)].astype(kinds)
