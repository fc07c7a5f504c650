"""Dataclasses as readable JSON, with the version of the format."""

import json
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import TypeAdapter, ValidationError

from coralcast.errors import InputError
from coralcast.files.atomic import write_text
from coralcast.study.section import FORMAT_VERSION

Record = TypeVar("Record")


class DamagedError(InputError):
    @classmethod
    def at(cls, path: Path) -> Self:
        cause = "it is damaged, or is not this kind of file."
        return cls(str(path), cause, "Restore it; or delete it, and run the study again.")


def write_record(path: Path, record: Any) -> None:
    write_json(path, TypeAdapter(type(record)).dump_python(record, mode="json"))


def read_record(path: Path, kind: type[Record]) -> Record:
    try:
        return TypeAdapter(kind).validate_python(read_json(path))
    except ValidationError:
        raise DamagedError.at(path) from None


def write_json(path: Path, content: dict[str, Any]) -> None:
    versioned = {"format_version": FORMAT_VERSION, **content}
    write_text(path, json.dumps(versioned, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        check_version(path, content.pop("format_version"))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DamagedError.at(path) from None
    return content


def check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            str(path),
            f"it has format version {version}, and this coralcast reads up to {FORMAT_VERSION}.",
            "Upgrade coralcast.",
        )
