"""The values that a pattern such as `{site}_{date}.csv` takes from a name."""

import fnmatch
import re
from collections.abc import Iterator

from coralcast.errors import InputError, listed
from coralcast.files.date_spellings import NotADateError, read_date

CAPTURE = re.compile(r"\{([A-Za-z_][A-Za-z0-9_]*)\}")

_DATE_ROLES = ("date", "date_next", "year")
_WILDCARD = re.compile(r"(\*\*/|\*+|\?|\[!?\]?[^\]]*\])")


def as_glob(pattern: str) -> str:
    return CAPTURE.sub("?*", pattern)


def captured(pattern: str, name: str, place: str) -> dict[str, str] | None:
    """Role: value, or None if the name does not fit. A name that fits in two ways is refused."""
    ways: list[dict[str, str]] = []
    for way in _ways(CAPTURE.split(pattern), name, {}):
        if way not in ways:
            ways.append(way)
        if len(ways) > 1:
            one, other = (listed(f"{role} '{way[role]}'" for role in way) for way in ways)
            raise InputError(
                place,
                f"'{name}' fits '{pattern}' in more than one way: as {one}, or as {other}.",
                "Rename it so that the mark between the parts is not also within one, "
                "or list it by its name and give these values under `set`.",
            )
    return ways[0] if ways else None


def _ways(parts: list[str], text: str, values: dict[str, str]) -> Iterator[dict[str, str]]:
    """`parts` are globs with a role between each two."""
    fixed = _regex(parts[0])
    if len(parts) == 1:
        if fixed.fullmatch(text):
            yield values
        return
    role = parts[1]
    for start in (at for at in range(len(text)) if fixed.fullmatch(text, 0, at)):
        for end in range(start + 1, len(text) + 1):
            if text[end - 1] == "/":
                break
            value = text[start:end].strip()
            if value and values.get(role, value) == value and _suits(role, value):
                yield from _ways(parts[2:], text[end:], values | {role: value})


def _suits(role: str, value: str) -> bool:
    if role not in _DATE_ROLES:
        return True
    try:
        read_date(value)
    except NotADateError:
        return False
    return True


def _regex(glob: str) -> re.Pattern[str]:
    pieces = []
    for position, piece in enumerate(_WILDCARD.split(glob)):
        if position % 2 == 0:
            pieces.append(re.escape(piece))
        elif piece.startswith("["):
            # Without the anchor that ends it.
            pieces.append(fnmatch.translate(piece)[:-2])
        else:
            pieces.append({"**/": "(?:.*/)?", "**": ".*", "?": "[^/]"}.get(piece, "[^/]*"))
    return re.compile("".join(pieces))
