"""What a study's results were made from: the content of `record.json`."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class InputFile:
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
    versions: dict[str, str]
    seed: int
    inputs: tuple[InputFile, ...]
    settings: dict[str, Any]
    """With every default filled in."""
