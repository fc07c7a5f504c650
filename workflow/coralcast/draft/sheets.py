"""Drafting a study from a survey file: which of its sheets hold the census, and their columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from coralcast.draft import columns as vocabulary
from coralcast.draft.columns import Field
from coralcast.draft.layouts import recognise
from coralcast.draft.roles import rank_dates, rank_fates
from coralcast.draft.study import SIZE_ROLES, Draft, as_yaml, names
from coralcast.errors import InputError, RowsError, listed
from coralcast.io.genets import as_matches
from coralcast.io.headers import Wanted, measure_of, read_header, size_in
from coralcast.io.sources import Source
from coralcast.io.tables import Body, read_body
from coralcast.io.values import Column, Text, as_text, quoted
from coralcast.io.workbooks import load_sheets, sheet_label
from coralcast.names import folded_header

_ROWS_BELOW_A_TITLE = 10
_MOST_COLUMNS = 500


@dataclass(frozen=True)
class Sheet:
    """One table. That of a text file has no name."""

    name: str
    label: str
    body: Body
    faults: Sequence[RowsError]

    @property
    def headers(self) -> frozenset[str]:
        return frozenset(folded_header(name) for name in self.body.headers if name)


def draft_census(path: Path) -> Draft:
    """The draft for a file's largest table that is a census, with every sheet that is like it."""
    if not path.is_file():
        cause = "this is a folder." if path.is_dir() else "there is no such file."
        raise InputError(str(path), cause, "Give the path of a survey file.")
    every = [sheet.name for sheet in load_sheets(path, path.name)]
    sheets, errors = [], []
    for name in every or [""]:
        try:
            sheets.append(_open_sheet(path, name))
        except InputError as error:
            errors.append(error)
    drafts = []
    for group in _alike(sheets):
        try:
            drafts.append(_draft(group, path.name, every))
        except InputError as error:
            errors.insert(0, error)
    if not drafts:
        raise errors[0]
    return max(drafts, key=lambda draft: (draft.is_complete, len(draft.fields[0].filled)))


def _alike(sheets: Sequence[Sheet]) -> list[list[Sheet]]:
    """Sheets that share most of their headers."""
    groups: list[list[Sheet]] = []
    for sheet in sheets:
        for group in groups:
            one, other = sheet.headers, group[0].headers
            if len(one & other) > 0.6 * len(one | other):
                group.append(sheet)
                break
        else:
            groups.append([sheet])
    return groups


def _draft(sheets: Sequence[Sheet], file_name: str, every: Sequence[str]) -> Draft:
    fields = _fields_of(sheets)
    role, values = _said_by_names(sheets, fields)
    named = _field_of_names(role, values, sheets) if role else None
    draft = Draft([*fields, named] if named else fields, file_name)
    recognise(draft)
    for fault in (fault for sheet in sheets for fault in sheet.faults):
        draft.doubt("files", str(fault))
    used = [sheet.name for sheet in sheets if sheet.name]
    if named and draft.columns.get(role) is named:
        del draft.columns[role]
        draft.sheets = {name: {role: value} for name, value in zip(used, values, strict=True)}
        if role == "site":
            draft.doubt("files", "Each sheet is taken for a site. Remove any that is a copy.")
    elif len(every) > 1:
        draft.sheets = {name: {} for name in used}
    draft.every_sheet = len(used) == len(every)
    if unused := [name for name in every if name not in used]:
        draft.doubt(
            "files",
            f"Sheets not read: {listed(map(as_yaml, unused))}. List any with surveys here, "
            "and one of species or plots under `join`.",
        )
    _doubt_other_headers(draft, sheets)
    return draft


def _said_by_names(sheets: Sequence[Sheet], fields: Sequence[Field]) -> tuple[str, list[str]]:
    """The role that the sheets' names play, if any, and each sheet's value."""
    if len(sheets) == 1:
        return "", []
    whens = [read_header(sheet.name).when for sheet in sheets]
    dates = [when.label for when in whens if when and when.is_date]
    if len(dates) == len(sheets):
        return ("", []) if rank_dates(fields) else ("date", dates)
    is_counted = all(when and when.label[0].isalpha() for when in whens)
    if is_counted and not rank_dates(fields) and not any(field.header.when for field in fields):
        return "date", [sheet.name for sheet in sheets]
    if any(field.header.weight(vocabulary.SITE) for field in fields):
        return "", []
    has_visits = rank_dates(fields) or sum(bool(field.header.when) for field in fields) > 1
    return ("site", [sheet.name for sheet in sheets]) if has_visits else ("", [])


# Reading a sheet before anything is known of its headers


def _open_sheet(path: Path, name: str) -> Sheet:
    label = sheet_label(path.name, name) if name else path.name
    source = Source(path, label, key="", sheet=name)
    body, faults = read_body(source, Wanted(frozenset(), frozenset()))
    if len(body.headers) > _MOST_COLUMNS:
        cause = f"it has {len(body.headers):,} columns, and at most {_MOST_COLUMNS} are searched."
        raise InputError(label, cause, "Write the study file yourself, or remove unused columns.")
    if better := _header_below(body):
        body, faults = read_body(source, Wanted(frozenset(map(folded_header, better)), frozenset()))
    if not len(body.lines):
        raise (
            faults[0]
            if faults
            else InputError(label, "there is a header but no rows.", "Add the rows below it.")
        )
    return Sheet(name, label, as_matches(body, source), faults)


def _header_below(body: Body) -> list[str]:
    """The true header, if a title as wide as the table was taken for it; otherwise nothing."""
    top = [body.column(at).iloc[:_ROWS_BELOW_A_TITLE] for at in range(len(body.headers))]
    best = max(zip(*top, strict=True), key=_telling_cells, default=())
    is_better = _telling_cells(best) > max(1, _telling_cells(body.headers))
    is_full = sum(map(bool, best)) > sum(map(bool, body.headers))
    return [cell for cell in best if cell] if is_better and is_full else []


def _telling_cells(row: Sequence[str]) -> int:
    return sum(read_header(cell).has(vocabulary.ANY_ROLE) for cell in row)


def _fields_of(sheets: Sequence[Sheet]) -> list[Field]:
    """The columns of these sheets, end to end. A column that a sheet lacks is empty there."""
    ends = np.cumsum([len(sheet.body.lines) for sheet in sheets])

    def place(row: int) -> str:
        at = int(np.searchsorted(ends, row, side="right"))
        body = sheets[at].body
        return f"{sheets[at].label}, {body.unit} {body.lines[row - ends[at]]}"

    def table() -> Iterator[Text]:
        return (field.column.cells for field in fields)

    first = sheets[0].body
    # The first visit often has no column of fates.
    later = {folded_header(name): name for sheet in sheets for name in sheet.body.headers}
    added = [name for key, name in later.items() if key not in sheets[0].headers]
    fields = []
    for at, name in enumerate([*first.headers, *added]):
        if name:
            top = first.column(at) if at < len(first.headers) else _column(first, name)
            parts = [top, *(_column(sheet.body, name) for sheet in sheets[1:])]
            column = Column(pd.concat(parts, ignore_index=True), f"in column {quoted(name)}", place)
            fields.append(Field(name, column, first.delimiter, table))
    return fields


def _column(body: Body, name: str) -> Text:
    headers = [folded_header(header) for header in body.headers]
    if folded_header(name) in headers:
        return body.column(headers.index(folded_header(name)))
    return as_text([""] * len(body.lines))


def _field_of_names(role: str, values: Sequence[str], sheets: Sequence[Sheet]) -> Field:
    """What the sheets' names say, as if it were a column."""
    rows = np.repeat(np.arange(len(sheets)), [len(sheet.body.lines) for sheet in sheets])
    cells = as_text(list(values)).take(rows).reset_index(drop=True)
    column = Column(cells, "in a sheet's name", lambda row: sheets[rows[row]].label)
    return Field(role, column, ",", tuple)


# Sheets that lack a column of the others, or have it under another header


def _doubt_other_headers(draft: Draft, sheets: Sequence[Sheet]) -> None:
    for sheet in sheets:
        lacking = [field for field in draft.playing() if not _is_in(sheet, field)]
        if not lacking:
            continue
        own: dict[str, Field] = {}
        for role, field in draft.columns.items():
            # A column that stands beside the usual one anywhere is not that one renamed.
            others = [
                other
                for other in draft.free
                if _is_in(sheet, other)
                and other not in own.values()
                and not any(_is_in(each, other) and _is_in(each, field) for each in sheets)
            ]
            if field in lacking and (likeliest := _likeliest(role, field, others)):
                own[role] = likeliest
        if own:
            _offer(draft, sheet, own)
        if rest := [f for f in lacking if f not in (draft.columns[role] for role in own)]:
            draft.doubt(
                "files",
                f"{sheet.label} lacks {names(rest)}. If it has that under another header, rename "
                "it. Only if it has no such values, add the header above an empty column.",
            )


def _is_in(sheet: Sheet, field: Field) -> bool:
    return folded_header(field.name) in sheet.headers


def _likeliest(role: str, usual: Field, others: list[Field]) -> Field | None:
    if role == "fate":
        return next(iter(rank_fates(others, None)), None)
    alike = [other for other in others if other.is_numeric == usual.is_numeric]
    if role in SIZE_ROLES:
        alike = [other for other in alike if measure_of(other.header) or other.header.unit]

    def likeness(other: Field) -> tuple[bool, bool]:
        return other.header.when == usual.header.when, other.header.words == usual.header.words

    return max(alike, key=likeness, default=None)


def _offer(draft: Draft, sheet: Sheet, own: dict[str, Field]) -> None:
    offers = [f"columns: {as_yaml({role: field.name for role, field in own.items()})}"]
    sizes = [field for role, field in own.items() if role in SIZE_ROLES]
    if sizes and draft.size:
        offers.append(f"size: {as_yaml(size_in(sizes[0].header, draft.size))}")
    draft.doubt(
        f"sheet {sheet.name}",
        f"{sheet.label} lacks {names(draft.columns[role] for role in own)}. Does it have "
        f"{names(own.values())} instead? If so, use what is offered below"
        f"{', and check its unit' if sizes else ''}. The run stops until you say.",
        *offers,
    )
