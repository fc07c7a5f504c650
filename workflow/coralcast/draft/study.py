"""A drafted study: what was recognised, what is left to the user, and the study file's text."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
import yaml

from coralcast.arrays import Integers
from coralcast.census.issues import counted
from coralcast.draft.columns import Field
from coralcast.errors import listed
from coralcast.io.study_file import MARK
from coralcast.study.census import LAYOUTS, TISSUE_ROLES, LayoutName, with_measure
from coralcast.study.section import whole_role

SIZE_ROLES = ("size", "size_next", *with_measure(("size", "size_next"), "length_width"))


@dataclass(frozen=True)
class Doubt:
    """A question for the user, written in the study file as a CHECK."""

    key: str
    """What it stands above in the study file: a census key, or such as `columns.date`."""
    text: str
    offers: tuple[str, ...] = ()
    """Lines that are written as comments, for the user to switch on."""


@dataclass
class Draft:
    """What has been made of a survey file's columns so far."""

    fields: Sequence[Field]
    file_name: str
    layout: LayoutName = "long"
    columns: dict[str, Field] = field(default_factory=dict)
    """By role, as `in_parts` has them where one has several."""
    visits: dict[str, dict[str, Field]] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    """The file's `set`."""
    sheets: dict[str, dict[str, str]] = field(default_factory=dict)
    """The sheets to read, each with the values that its name gives."""
    every_sheet: bool = True
    is_complete: bool = True
    """Whether every role that the layout needs has a column."""
    size: dict[str, str] = field(default_factory=dict)
    tags_within_plot: bool = False
    has_labels: bool = False
    """Whether the visits go by labels, whose dates only the user knows."""
    doubts: list[Doubt] = field(default_factory=list)

    def doubt(self, key: str, text: str, *offers: str) -> None:
        self.doubts.append(Doubt(key, text, offers))

    def playing(self, *roles: str) -> list[Field]:
        """The fields in these roles, at any visit; in every role, if none is named."""
        places = [self.columns, *self.visits.values()]
        return [
            each[role] for each in places for role in each if whole_role(role) in roles or not roles
        ]

    @property
    def free(self) -> list[Field]:
        """The fields that hold something and have no role yet."""
        taken = self.playing()
        return [each for each in self.fields if each not in taken and each.filled.any()]

    def codes(self, role: str) -> Integers:
        """A number for each value in that role; all alike where no column has it."""
        if role in self.columns:
            return self.columns[role].codes
        return np.zeros(len(self.fields[0].filled), dtype=np.int64)

    def ask_for_dates(self, labels: Iterable[str]) -> None:
        self.has_labels = True
        self.doubt(
            "visit_dates",
            "When was each visit? Give its date, such as 2018, 2018-06 or 2018-06-14, in the line "
            "below. The run stops until then.",
            f"visit_dates: {as_yaml(dict.fromkeys(labels, 'YYYY-MM'))}",
        )

    def ask_for(self, role: str, what: str, otherwise: str = "") -> None:
        """Ask for a role that the layout needs, and that no column seems to play."""
        self.is_complete = False
        self.doubt(
            f"columns.{role}",
            f"Which column is {what}? Unused headers: {names(self.free) or 'none'}. {otherwise}",
            f"{role}: its header",
        )


def names(fields: Iterable[Field]) -> str:
    return listed(as_yaml(each.name) for each in fields)


def _headers(columns: Mapping[str, Field]) -> dict[str, str | list[str]]:
    """Each role's header, or the list of them, as a study has it."""
    parts: dict[str, list[str]] = {}
    for role, its in columns.items():
        parts.setdefault(whole_role(role), []).append(its.name)
    return {role: own if len(own) > 1 else own[0] for role, own in parts.items()}


def rounded(value: float) -> str:
    """A size to three significant digits, with no exponent in the range of corals."""
    return f"{float(f'{value:.3g}'):,.10g}"


# A draft as the text of a study file, and as a few lines for the terminal

_WIDTH = 100
_ROW_IS = {
    "long": "a row for each colony and visit",
    "wide": "a row for each colony, with columns for each visit",
    "transitions": "a row for each colony and interval",
    "patches": "a row for each patch and visit, linked to other visits",
    "taglab": "TagLab's table of matches or of genets",
}
_ROLES = (
    *("colony", "patch", "taxon", "site", "plot", "date", "date_next", "size", "size_next"),
    *("length", "width", "length_next", "width_next", "fate", "parent", "previous", "next"),
    *(role + end for end in ("", "_next") for role in TISSUE_ROLES),
)
_LAST_KEYS = (
    *(
        "visit_dates",
        "size",
        "living_area",
        "interval_years",
        "date_order",
        "fates",
        "drop",
        "tags_unique_within",
    ),
    *("repeats", "zero_size", "absent", "newcomers"),
)


def study_text(draft: Draft, path: str) -> str:
    """The study file. `path` leads from its folder to the survey file."""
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
    if about_cover := list(_checks(draft, "projection.cover_percent", 0)):
        lines += ["", *about_cover]
    return "\n".join(lines) + "\n"


def _files(draft: Draft, path: str) -> Iterator[str]:
    for entry in _entries(draft):
        yield f"    - path: {as_yaml(path)}"
        yield from (f"      {key}: {as_yaml(value)}" for key, value in entry.items() if value)
        yield from _checks(draft, f"sheet {entry['sheet']}", 6)
    yield from _checks(draft, "files", 6)


def _entries(draft: Draft) -> list[dict[str, object]]:
    """The entries of `census.files`: one for all sheets if that reads the same, or one each."""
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
    built_in, headers = LAYOUTS[draft.layout].headers, _headers(draft.columns)
    lines: list[str] = []
    for role in _ROLES:
        lines += _checks(draft, f"columns.{role}", 4)
        if role in draft.columns and role not in built_in:
            lines.append(f"    {role}: {as_yaml(headers[role])}")
    return ["  columns:   # role: header", *lines] if lines else []


def _visits(draft: Draft) -> Iterator[str]:
    if draft.visits:
        yield from _checks(draft, "visits", 2)
        yield "  visits:   # date: its columns"
    for date, columns in draft.visits.items():
        # As a mapping, so that the date is quoted as a key must be.
        visit = {date: _headers(columns)}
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
    headers = _headers(draft.columns)
    found = {role: as_yaml(headers[role]) for role in _ROLES if role in headers}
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
        *(f"  {role:<11} {text}" for role, text in found.items()),
    ]
    if keys := dict.fromkeys(doubt.key for doubt in draft.doubts):
        questions = counted(len(draft.doubts), "question")
        lines += ["", f"The study file has {questions} marked CHECK, about {', '.join(keys)}."]
    return "\n".join(map(printable, lines))


# Users' text as YAML on one line, which serves in a value and in a comment alike


class _OneLine(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def _text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    if re.fullmatch("[12][0-9]{3}", text):
        return dumper.represent_int(int(text))
    # Only double quotes can escape a line break.
    style = None if text.isprintable() else '"'
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


_OneLine.add_representer(str, _text)


def as_yaml(value: object) -> str:
    # Inside a list, commas and brackets get the quotes that they would need anywhere.
    text = yaml.dump(
        [value],
        Dumper=_OneLine,
        default_flow_style=True,
        allow_unicode=True,
        sort_keys=False,
        width=math.inf,
    )
    return text.rstrip("\n")[1:-1]


def printable(text: str) -> str:
    """Text that cannot end a comment, nor steer a terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
