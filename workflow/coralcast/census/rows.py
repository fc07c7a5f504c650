"""Survey files as one frame of checked rows, before any layout links them.

Columns: file, line, tag, colony, parent, taxon, site, plot, state, date, area_cm2; and for the
transitions layout, date_next and area_next_cm2. A date is a decimal year.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.census.file_checks import check_unread_columns, refuse_copies
from coralcast.census.issues import Issues, refuse
from coralcast.census.levels import NAMING_ROLES, levels_of_roles
from coralcast.census.sizes import read_areas
from coralcast.census.states import State, read_states
from coralcast.errors import InputError
from coralcast.files.sources import Source
from coralcast.files.user_tables import Table, read_table
from coralcast.names import folded
from coralcast.study.census import CensusSettings
from coralcast.study.section import FIRST_YEAR, LAST_YEAR
from coralcast.transitions import LEVEL

SOLE_TAXON = "population"

_REQUIRED = {"long": ("colony", "date", "size"), "transitions": ("size", "size_next")}
_UNDATED_END = 2025
_ZERO_REMEDY = "Correct it, or say what zero means: set census.zero_size to dead or unmeasured."


def read_rows(
    sources: Sequence[Source], census: CensusSettings, levels: Mapping[str, str], issues: Issues
) -> pd.DataFrame:
    """`levels` has the role of each column that the study groups by."""
    headers = [name for name, role in levels.items() if role not in NAMING_ROLES]
    tables = [_open(source, census, headers) for source in sources]
    refuse_copies(sources, issues)
    for table in tables:
        check_unread_columns(table, census, issues)
    for role in ("taxon", "site", "date"):
        _require_in_all_or_none(tables, role, issues)
    if "date" not in tables[0]:
        issues.in_study(
            "no_dates",
            f"The census has no dates, so its interval is taken to end in {_UNDATED_END}, where "
            "projections then start. Give the file the year of its first visit: "
            "`files: [{path: …, set: {date: 2012}}]`.",
        )
    parts = [
        _rows(table, census).assign(**{LEVEL + name: _names(table, name) for name in headers})
        for table in tables
    ]
    return levels_of_roles(_identify(pd.concat(parts, ignore_index=True), census), levels)


def _open(source: Source, census: CensusSettings, headers: Sequence[str]) -> Table:
    shared = {role: name for role, name in census.columns.items() if role not in source.values}
    required = _REQUIRED[census.layout]
    return read_table(
        replace(source, columns={**shared, **source.columns}),
        required=required,
        optional=[r for r in dict.fromkeys([*census.roles, *headers]) if r not in required],
    )


def _require_in_all_or_none(tables: Sequence[Table], role: str, issues: Issues) -> None:
    lacking = [table.label for table in tables if role not in table]
    if 0 < len(lacking) < len(tables):
        raise issues.error(
            "census.files",
            f"{lacking[0]} has no {role} column, though other files do.",
            f"Name its header with `{{path: …, columns: {{{role}: …}}}}`, "
            f"or give the value with `{{path: …, set: {{{role}: …}}}}`.",
        )


def _rows(table: Table, census: CensusSettings) -> pd.DataFrame:
    rows = pd.DataFrame({"line": table.lines}).assign(
        file=table.label,
        tag=table.text("colony") if "colony" in table else "",
        taxon=table.text("taxon") if "taxon" in table else SOLE_TAXON,
        site=table.text("site") if "site" in table else "",
        plot=table.text("plot") if "plot" in table else "",
        parent=_names(table, "parent", as_typed=True),
        state=read_states(table, census.fates),
    )
    # The fate describes the row's last size, and overrides it.
    last_role, last_area = ("size", "area_cm2")
    if census.layout == "transitions":
        last_role, last_area = ("size_next", "area_next_cm2")
        if table.header("size") == table.header("size_next"):
            cause = f"size and size_next are both the column '{table.header('size')}'."
            raise InputError(table.label, cause, "Name a header for each under census.columns.")
        first = _areas(table, "size", census, ignored=False)
        rows["area_cm2"] = np.where(first == 0, np.nan, first)
        rows["first_unmeasured"] = (first == 0) & (census.zero_size == "unmeasured")
    sizeless = rows["state"].isin([State.DEAD, State.UNKNOWN, State.UNMEASURED]).to_numpy()
    area = _areas(table, last_role, census, ignored=sizeless)
    rows["kept_size"] = (rows["state"] == State.DEAD) & (table.numbers(last_role) > 0)
    rows[last_area] = np.where(area == 0, np.nan, area)
    rows.loc[(area == 0) & (rows["state"] == State.UNSTATED), "state"] = census.zero_size
    rows.loc[(area > 0) & (rows["state"] == State.UNSTATED), "state"] = State.ALIVE.value
    return rows.assign(**_dates(table, census))


def _names(table: Table, role: str, *, as_typed: bool = False) -> "pd.Series[str] | str":
    """Empty where the column, or its cell, is missing."""
    if role not in table:
        return ""
    text = table.text(role).mask(table.missing(role), "")
    return text if as_typed else text.map({name: folded(name) for name in text.unique()})


def _areas(table: Table, role: str, census: CensusSettings, *, ignored: np.ndarray | bool) -> Array:
    remedy = _ZERO_REMEDY if census.zero_size == "error" else ""
    return read_areas(table, role, census.size, ignored=ignored, zero_remedy=remedy)


def _dates(table: Table, census: CensusSettings) -> dict[str, Array]:
    if "date" not in table:
        end = np.full(len(table), float(_UNDATED_END))
        if "date_next" in table:
            end, _ = _read_dates(table, "date_next", census)
        return {"date": end - census.interval_years, "date_next": end}
    date, span_end = _read_dates(table, "date", census)
    if census.layout == "long":
        return {"date": date}
    if "date_next" in table:
        return {"date": date, "date_next": _read_dates(table, "date_next", census)[0]}
    return {
        "date": date,
        "date_next": np.where(span_end > 0, span_end, date + census.interval_years),
    }


def _read_dates(table: Table, role: str, census: CensusSettings) -> tuple[Array, Array]:
    dates = table.dates(role, census.date_order)
    faulty = (dates.year < FIRST_YEAR) | (dates.year > LAST_YEAR)
    if faulty.any():
        row = int(faulty.argmax())
        fault = "is missing" if dates.year[row] == 0 else f"is not in {FIRST_YEAR}–{LAST_YEAR}"
        raise table.error(
            row,
            f"the date under '{table.header(role)}' {fault}.",
            "Give the date of the visit, also for a colony that was dead or not found.",
        )
    return dates.decimal, dates.span_end.astype(float)


def _identify(rows: pd.DataFrame, census: CensusSettings) -> pd.DataFrame:
    """Name each colony by its tag and by the place within which that tag is unique."""
    scope = {"study": [], "site": ["site"], "plot": ["site", "plot"]}[census.tags_unique_within]
    for role in ("site", "plot"):
        rows[role] = rows[role].map({name: folded(name) for name in rows[role].unique()})
        blank = rows[role] == ""
        if role in ("site", *scope) and not blank.all():
            refuse(rows[blank], f"the {role} is missing.", f"Fill in the {role} of every row.")
    within = pd.Series("", index=rows.index)
    for role in scope:
        within += rows[role] + "\x1f"
    parent = rows["parent"].where(rows["parent"] != rows["tag"], "")
    return rows.assign(
        colony=(within + rows["tag"]).where(rows["tag"] != "", ""),
        parent=(within + parent).where(parent != "", ""),
    )
