"""YAML in which every scalar stays text, so that `no`, `007` and `1e5` come back as typed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from coralcast.errors import InputError

Location = tuple[str | int, ...]

_MOST_BYTES = 1_000_000
_MOST_VALUES = 100_000
_DEEPEST = 20


@dataclass(frozen=True)
class Document:
    """Nested dicts and lists of text, and the line of each key and item."""

    content: Any
    lines: dict[Location, int]


def read_yaml(path: Path) -> Document:
    """A key with no value is an empty mapping, and one set to `null` is left out."""
    text = _read_text(path)
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        raise InputError(
            f"{path.name}, line {mark.line + 1}" if mark else path.name,
            f"this is not valid YAML: {error.problem}.",
            "Indent with spaces, not tabs; close each bracket; and put quotes round text "
            "that holds a colon, a brace or a leading *.",
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(path.name, "this is not a YAML file.", "Save it as plain text.") from None
    lines: dict[Location, int] = {}
    return Document({} if root is None else _plain(root, (), lines, path.name), lines)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})."
        raise InputError(str(path), cause, "Give the path of a YAML file.") from None
    if len(raw) > _MOST_BYTES:
        raise InputError(
            path.name, "it is over the limit of 1 MB.", "Give the path of a YAML file."
        )
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path.name}, line {line}", "this is not UTF-8 text.", "Save the file as UTF-8."
        ) from None


def _plain(node: yaml.Node, at: Location, lines: dict[Location, int], label: str) -> Any:
    place = f"{label}, line {node.start_mark.line + 1}"
    if len(lines) > _MOST_VALUES or len(at) > _DEEPEST:
        cause = f"it expands to over {_MOST_VALUES:,} values or {_DEEPEST} levels, the limits."
        raise InputError(place, cause, "Remove the aliases that repeat it.")
    if isinstance(node, yaml.ScalarNode):
        return {} if node.value == "" and node.style is None else node.value
    if isinstance(node, yaml.SequenceNode):
        lines.update({(*at, i): item.start_mark.line + 1 for i, item in enumerate(node.value)})
        return [_plain(item, (*at, i), lines, label) for i, item in enumerate(node.value)]
    mapping = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            cause = "braces or brackets stand where a key should."
            raise InputError(f"{label}, line {line}", cause, "Put quotes round such text.")
        here = (*at, key.value)
        if here in lines:
            cause = f"the key '{key.value}' is already on line {lines[here]}."
            raise InputError(f"{label}, line {line}", cause, "Merge the two.")
        lines[here] = line
        if not (value.tag.endswith(":null") and value.value):
            mapping[key.value] = _plain(value, here, lines, label)
    return mapping
