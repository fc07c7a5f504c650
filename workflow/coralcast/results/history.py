"""What a study's results were made from, and its headline results under the census before."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from coralcast.io.store import read_record
from coralcast.names import digest

KEPT = {
    "census_summary": (
        ("group", "environment"),
        ("survived", "died", "unknown", "split", "recruits"),
    ),
    "lambda": (("group", "environment"), ("lambda", "lower", "upper")),
    "cover": (
        ("group", "scenario"),
        (
            *("median", "lower", "upper", "median_cm2", "start", "year"),
            *("median_colonies", "at_ceiling"),
        ),
    ),
}
"""Of each table, the columns that name a row and those that are compared."""

_CENSUS = "census.files"
_WHAT_WAS_SEEN = ["colony", "taxon", "site", "plot", "fate", "year", "year_next", "years"]
_WHAT_WAS_SEEN += ["area_cm2", "area_next_cm2", "pieces"]
_NO_BEARING = ("title", "description", "exports", "format_version")


@dataclass(frozen=True)
class InputFile:
    """One of the user's files, with its checksum."""

    file: str
    key: str
    """The study's key that names it."""
    bytes: int
    sha256: str


@dataclass(frozen=True)
class Archives:
    """The NetCDF files and the downloads."""

    files: tuple[InputFile, ...]


@dataclass(frozen=True)
class Provenance:
    """What the results were made from: the content of `record.json`."""

    versions: dict[str, str]
    seed: int
    inputs: tuple[InputFile, ...]
    settings: dict[str, Any]
    """With every default filled in."""


@dataclass(frozen=True)
class Snapshot:
    """One run's headline results, with digests of what they came from."""

    files: str
    """The digest of the survey files' bytes."""
    transitions: str
    """The digest of what they say, in whatever order."""
    surveys: tuple[str, ...]
    """A digest for each site, taxon and interval."""
    last_year: int | None
    reading: dict[str, str]
    """By each survey file's path, the digest of its settings."""
    context: dict[str, str]
    """The digest of each other thing that bears on the results."""
    by: tuple[str, ...]
    tables: dict[str, list[dict[str, Any]]]


@dataclass(frozen=True)
class History:
    """The results of this census and of the one before it: the content of `history.json`."""

    current: Snapshot
    previous: Snapshot | None = None


def next_history(
    path: Path, tables: Mapping[str, pd.DataFrame], by: Sequence[str], made_from: Provenance
) -> History:
    """The history after this run. A new census moves the one stored at `path` to `previous`."""
    now = _snapshot(tables, by, made_from)
    if not path.exists():
        return History(now)
    old = read_record(path, History)
    return History(now, old.current if _is_new_census(now, old) else old.previous)


def _is_new_census(now: Snapshot, old: History) -> bool:
    # Saving a file anew changes only its bytes, and a setting only what is read from it.
    has_changed = old.current.files != now.files and old.current.transitions != now.transitions
    # A correction adds no survey, and must not cost the comparison with the census before.
    adds_survey = bool(set(now.surveys) - set(old.current.surveys))
    return has_changed and (adds_survey or old.previous is None)


def _snapshot(
    tables: Mapping[str, pd.DataFrame], by: Sequence[str], made_from: Provenance
) -> Snapshot:
    cover = tables["cover"]
    cover = cover.assign(start=cover.groupby(["group", *by])["year"].transform("min"))
    shown = {**tables, "cover": cover[cover["year"] == cover["year"].max()]}
    seen = tables["transitions"][list(dict.fromkeys([*_WHAT_WAS_SEEN, *by]))].round(6)
    surveys = seen[["site", "taxon", "year", "year_next"]].drop_duplicates()
    years = seen["year_next"].dropna()
    entries = made_from.settings.get("census", {}).get("files", [])
    return Snapshot(
        files=digest(sorted(each.sha256 for each in made_from.inputs if each.key == _CENSUS)),
        transitions=digest(sorted(_lines(seen))),
        surveys=tuple(sorted(map(digest, _lines(surveys)))),
        last_year=int(years.max()) if len(years) else None,
        reading={str([each["path"], each.get("sheet")]): digest(each) for each in entries},
        context=_context(made_from),
        by=tuple(by),
        tables={
            name: _rows(shown[name][[*by, *names, *values]])
            for name, (names, values) in KEPT.items()
        },
    )


def _lines(frame: pd.DataFrame) -> list[str]:
    return frame.to_csv(index=False, header=False, float_format="%.15g").splitlines()


def _context(made_from: Provenance) -> dict[str, str]:
    settings = {key: each for key, each in made_from.settings.items() if key not in _NO_BEARING}
    if census := settings.get("census"):
        # A new survey's file may be listed by name, which is no other change.
        settings["census"] = {key: each for key, each in census.items() if key != "files"}
    context = {f"the setting {key}": digest(each) for key, each in settings.items()}
    for key in sorted({each.key for each in made_from.inputs} - {_CENSUS}):
        own = sorted(each.sha256 for each in made_from.inputs if each.key == key)
        context[f"the files of {key}"] = digest(own)
    return context | {"the version of coralcast": made_from.versions["coralcast"]}


def _rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has no number for what is undefined or endless, so those are text."""
    return [
        {
            str(column): str(cell) if isinstance(cell, float) and not math.isfinite(cell) else cell
            for column, cell in row.items()
        }
        for row in frame.to_dict("records")
    ]
