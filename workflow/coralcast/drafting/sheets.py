"""Which of a file's sheets hold the census, and what their names say."""

from collections.abc import Sequence
from pathlib import Path

from coralcast.drafting import vocabulary
from coralcast.drafting.draft import Draft
from coralcast.drafting.fields import Field
from coralcast.drafting.headers import read_header
from coralcast.drafting.naming import rank_dates
from coralcast.drafting.opening import Sheet, field_of_names, fields_of, open_sheet
from coralcast.drafting.quoting import as_yaml
from coralcast.drafting.recognising import recognise
from coralcast.drafting.renamed import doubt_other_headers
from coralcast.errors import InputError, listed
from coralcast.files.formats import sheet_names


def draft_census(path: Path) -> Draft:
    """The largest table that is a census, with every sheet that is like it."""
    if not path.is_file():
        cause = "this is a folder." if path.is_dir() else "there is no such file."
        raise InputError(str(path), cause, "Give the path of a survey file.")
    every = sheet_names(path, path.name)
    sheets, errors = [], []
    for name in every or [""]:
        try:
            sheets.append(open_sheet(path, name))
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
    fields = fields_of(sheets)
    role, values = _said_by_names(sheets, fields)
    named = field_of_names(role, values, sheets) if role else None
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
            "files", f"Sheets not read: {listed(map(as_yaml, unused))}. List any with data."
        )
    doubt_other_headers(draft, sheets)
    return draft


def _said_by_names(sheets: Sequence[Sheet], fields: Sequence[Field]) -> tuple[str, list[str]]:
    """The role that the sheets' names play, if any, and each sheet's value."""
    if len(sheets) == 1:
        return "", []
    whens = [read_header(sheet.name).when for sheet in sheets]
    dates = [when.label for when in whens if when and when.is_date]
    if len(dates) == len(sheets):
        return ("", []) if rank_dates(fields) else ("date", dates)
    if any(field.header.weight(vocabulary.SITE) for field in fields):
        return "", []
    has_visits = rank_dates(fields) or sum(bool(field.header.when) for field in fields) > 1
    return ("site", [sheet.name for sheet in sheets]) if has_visits else ("", [])
