"""A draft as the text of a study file, and as a few lines for the terminal."""

import textwrap
from collections.abc import Iterator
from pathlib import PurePath

from coralcast.census.issues import counted
from coralcast.drafting.draft import Draft
from coralcast.drafting.quoting import as_yaml, printable
from coralcast.files.doubts import MARK
from coralcast.study.layouts import LAYOUTS

_WIDTH = 100
_ROW_IS = {
    "long": "a row for each colony and visit",
    "wide": "a row for each colony, with columns for each visit",
    "transitions": "a row for each colony and interval",
    "patches": "a row for each patch and visit, linked to other visits",
    "taglab": "TagLab's table of matches",
}
_ROLES = (
    *("colony", "patch", "taxon", "site", "plot", "date", "date_next", "size", "size_next"),
    *("length", "width", "length_next", "width_next", "fate", "parent", "previous", "next"),
)
_LAST_KEYS = (
    *("size", "interval_years", "date_order", "fates", "drop", "tags_unique_within"),
    *("repeats", "zero_size", "absent", "newcomers"),
)


def study_text(draft: Draft, path: str) -> str:
    """`path` leads from the study's folder to the file, as `census.files` takes it."""
    lines = [
        "# Answer each CHECK, then delete it. To use a line offered below one, remove its `# `.",
        f"title: {as_yaml(PurePath(draft.file_name).stem)}",
        "",
        "census:",
        "  files:",
        *_files(draft, path),
        *_checks(draft, "layout", 2),
        f"  layout: {draft.layout}   # {_ROW_IS[draft.layout]}",
        *_columns(draft),
        *_visits(draft),
    ]
    settings = {"size": draft.size, "tags_unique_within": "plot" * draft.tags_within_plot}
    for key in _LAST_KEYS:
        lines += _checks(draft, key, 2)
        if settings.get(key):
            lines.append(f"  {key}: {as_yaml(settings[key])}")
    return "\n".join(lines) + "\n"


def _files(draft: Draft, path: str) -> Iterator[str]:
    for entry in _entries(draft):
        yield f"    - path: {as_yaml(path)}"
        yield from (f"      {key}: {as_yaml(value)}" for key, value in entry.items() if value)
        yield from _checks(draft, f"sheet {entry['sheet']}", 6)
    yield from _checks(draft, "files", 6)


def _entries(draft: Draft) -> list[dict[str, object]]:
    """One for all sheets where that reads the same, and otherwise one for each."""
    differ = any(doubt.key.startswith("sheet ") for doubt in draft.doubts)
    if not differ and not any(draft.sheets.values()):
        return [{"sheet": list(draft.sheets), "set": draft.values}]
    patterns = {
        name.replace(value, f"{{{role}}}", 1) if value in name and "{" not in name else ""
        for name, values in draft.sheets.items()
        for role, value in values.items()
    }
    if not differ and draft.every_sheet and len(patterns) == 1 and "" not in patterns:
        return [{"sheet": patterns.pop(), "set": draft.values}]
    return [{"sheet": name, "set": draft.values | own} for name, own in draft.sheets.items()]


def _columns(draft: Draft) -> list[str]:
    built_in = LAYOUTS[draft.layout].headers
    lines: list[str] = []
    for role in _ROLES:
        lines += _checks(draft, f"columns.{role}", 4)
        if role in draft.columns and role not in built_in:
            lines.append(f"    {role}: {as_yaml(draft.columns[role].name)}")
    return ["  columns:   # role: header", *lines] if lines else []


def _visits(draft: Draft) -> Iterator[str]:
    if draft.visits:
        yield from _checks(draft, "visits", 2)
        yield "  visits:   # date: its columns"
    for date, columns in draft.visits.items():
        # As a mapping, so that the date is quoted as a key must be.
        visit = {date: {role: field.name for role, field in columns.items()}}
        yield f"    {as_yaml(visit)[1:-1]}"


def _checks(draft: Draft, key: str, indent: int) -> Iterator[str]:
    margin = " " * indent
    for doubt in draft.doubts:
        if doubt.key == key:
            yield from textwrap.wrap(
                printable(doubt.text),
                _WIDTH,
                initial_indent=f"{margin}{MARK} ",
                subsequent_indent=f"{margin}#   ",
                break_long_words=False,
                break_on_hyphens=False,
            )
            yield from (f"{margin}# {offer}" for offer in doubt.offers)


def account(draft: Draft) -> str:
    """What was recognised, and where the doubts are."""
    found = {role: as_yaml(draft.columns[role].name) for role in _ROLES if role in draft.columns}
    found |= {role: f"{value}, for every row" for role, value in draft.values.items()}
    if draft.sheets:
        found["sheets"] = as_yaml(list(draft.sheets))[1:-1]
    if draft.visits:
        found["visits"] = ", ".join(draft.visits)
    if draft.size:
        found["measure"] = ", ".join(draft.size.values())
    rows = counted(len(draft.fields[0].filled), "row")
    lines = [
        f"{draft.file_name}: {rows} in the {draft.layout} layout, {_ROW_IS[draft.layout]}.",
        *(f"  {role:<12}{text}" for role, text in found.items()),
    ]
    if keys := dict.fromkeys(doubt.key for doubt in draft.doubts):
        questions = counted(len(draft.doubts), "question")
        lines += ["", f"The study file has {questions} marked CHECK, about {', '.join(keys)}."]
    return "\n".join(map(printable, lines))
