"""Settings checked against their schema, with one clear message for the first fault."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from coralcast.errors import InputError, listed, suggestion
from coralcast.files.yaml_text import Document, Location, read_yaml

Schema = TypeVar("Schema", bound=BaseModel)

_EXPECTED = {
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a number, with a point for decimals",
    "float_type": "a number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "dict_type": "a set of `key: value` pairs",
    "model_type": "a set of `key: value` pairs",
    "too_short": "a list of at least one item",
    "string_too_short": "some text",
}


def read_settings(schema: type[Schema], path: Path) -> Schema:
    """Read a YAML file as `schema`."""
    return _validate(schema, read_yaml(path), path.name)


def check_settings(schema: type[Schema], content: Mapping[str, Any], label: str) -> Schema:
    """The same for settings that were given in Python."""
    return _validate(schema, Document(dict(content), {}), label)


def _validate(schema: type[Schema], document: Document, label: str) -> Schema:
    try:
        return schema.model_validate(document.content)
    except ValidationError as failure:
        raise _explain(failure.errors(), document, label) from None


def _explain(errors: list[ErrorDetails], document: Document, label: str) -> InputError:
    located = [(_location(error, document.content), error) for error in errors]
    at, error = max(located, key=lambda each: _likelihood(*each))
    cause, remedy = _words(error, at, [other for where, other in located if where == at])
    place = [label]
    if lines := [document.lines[at[:n]] for n in range(len(at) + 1) if at[:n] in document.lines]:
        place.append(f"line {lines[-1]}")
    if key := ".".join(part for part in at if isinstance(part, str)):
        place.append(f"key {key}")
    return InputError(", ".join(place), cause, remedy)


def _likelihood(at: Location, error: ErrorDetails) -> tuple[bool, int, bool]:
    """Of a union's branches, the one meant knows some of the keys, and fails the deepest."""
    is_unknown = error["type"] == "unknown_key"
    # A misspelt key causes other faults.
    is_misspelt = is_unknown and any(key in error["ctx"]["known"] for key in error["input"])
    return is_misspelt, len(at), not is_unknown


def _location(error: ErrorDetails, content: Any) -> Location:
    """Pydantic's location, less the names that it gives to the branches of a union."""
    at: list[str | int] = []
    for part in error["loc"]:
        in_list = isinstance(content, list) and isinstance(part, int) and part < len(content)
        if in_list or (isinstance(content, dict) and part in content):
            at.append(part)
            content = content[part]
    if error["type"] == "unknown_key":
        at.append(str(error["ctx"]["key"]))
    if error["type"] == "missing":
        at.append(error["loc"][-1])
    return tuple(at)


def _words(error: ErrorDetails, at: Location, here: list[ErrorDetails]) -> tuple[str, str]:
    if error["type"] == "unknown_key":
        known = error["ctx"]["known"]
        return "unknown key.", f"{suggestion(str(at[-1]), known)}The keys here are {listed(known)}."
    if error["type"] == "missing":
        return "this key is missing.", "Add it."
    if error["type"] == "value_error":
        cause, _, remedy = str(error["ctx"]["error"]).partition(". ")
        return cause + ".", remedy
    expected = dict.fromkeys(
        _EXPECTED.get(other["type"], other["msg"].removeprefix("Input should be "))
        for other in here
    )
    value = error["input"]
    shown = "an empty value" if value in ({}, [], "") else repr(value)[:60]
    return f"{shown} cannot be used here.", f"It should be {', or '.join(expected)}."
