"""In a notebook there is no report, so what it would warn of is raised as a Python warning."""

import warnings
from collections.abc import Iterable

from coralcast.notes import Note


class CoralcastWarning(UserWarning):
    """Something that qualifies a result."""


def alert(notes: Iterable[Note], subject: str = "") -> None:
    for note in notes:
        if note.severity == "warning":
            message = f"{subject}: {note.message}" if subject else note.message
            warnings.warn(message, CoralcastWarning, stacklevel=3)
