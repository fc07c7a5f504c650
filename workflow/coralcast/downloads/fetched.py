"""What a download hands on."""

from dataclasses import dataclass

from coralcast.notes import Note


@dataclass(frozen=True)
class Fetched:
    files: tuple[str, ...]
    """POSIX paths, relative to the cache folder."""
    notes: tuple[Note, ...]
