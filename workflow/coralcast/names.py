"""Users' names, made comparable and made safe for files."""

import hashlib
import json
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

ASSEMBLAGE = "all"
NORMAL = "normal"
STRESS = "stress"
CONSTANT = "constant"
"""The one climate scenario in which every year is normal."""
SOLE_TAXON = "population"
"""The name of the one group in a census with no column of taxa."""

_SLUG_LENGTH = 40
_KEPT_BY_WINDOWS = ("con", "prn", "aux", "nul")


def folded(name: str) -> str:
    """The form in which two names are compared: no case, no stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def folded_header(header: str) -> str:
    """The same for a header, in which a space may stand for an underscore."""
    return folded(header.replace("_", " "))


def spelled_as(name: str, known: Collection[str]) -> str | None:
    """The known name that is meant. Two may differ only in case, so an exact match comes first."""
    if name in known:
        return name
    return next((each for each in known if folded(each) == folded(name)), None)


def natural_order(name: str) -> tuple[list[str | float], str]:
    """A key that sorts site 2 before site 10, in any case."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", folded(name))
    return [float(part) if at % 2 else part for at, part in enumerate(parts)], name


def slug(name: str) -> str:
    """A file name for any text. The hash keeps apart names that differ only in punctuation."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    words = "-".join(re.findall(r"[a-z0-9]+", plain))[:_SLUG_LENGTH].rstrip("-")
    # With no Latin letter or digit, the hash is all of the name, and `without_hashes` leaves it.
    return (f"{words}--" if words else "group-") + hashlib.sha256(name.encode()).hexdigest()[:8]


def without_hashes(names: Iterable[str]) -> dict[str, str]:
    """For names that hold a `slug`, the same for people. A hash stays where two would clash."""
    plain = {name: re.sub("--[0-9a-f]{8}", "", name) for name in names}
    counts = Counter([*plain.values(), *_KEPT_BY_WINDOWS])
    return {name: its if counts[its] == 1 else name for name, its in plain.items()}


def typed_path(text: str | Path) -> Path:
    """A leading ~ is a home folder where there is one, and otherwise part of the name."""
    return Path(os.path.expanduser(text))  # noqa: PTH111


def relative_path(path: Path, start: Path) -> str:
    """With forward slashes. On Windows a path on another drive stays absolute."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return path.absolute().as_posix()


def digest(content: object) -> str:
    """A name for anything that JSON can hold, which changes when it does."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def level_label(levels: Mapping[str, str]) -> str:
    """Such as `site North, depth 5`."""
    return ", ".join(f"{column} {value}" for column, value in levels.items())


@dataclass(frozen=True)
class PopulationName:
    """A group, at one level of each of the study's `by` columns."""

    group: str
    at: tuple[tuple[str, str], ...] = ()

    @property
    def levels(self) -> dict[str, str]:
        return dict(self.at)

    @property
    def parts(self) -> tuple[str, ...]:
        return self.group, *self.levels.values()

    @property
    def slug(self) -> str:
        return slug("\x1f".join(self.parts))

    def __str__(self) -> str:
        return self.group + (f" at {level_label(self.levels)}" if self.at else "")
