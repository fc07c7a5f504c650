"""In a notebook there is no report, so what it would warn of is raised as a Python warning."""

import warnings
from collections.abc import Iterable

from coralcast.names import level_label
from coralcast.notes import Note
from coralcast.results.collector import Collector


class CoralcastWarning(UserWarning):
    """Something that qualifies a result."""


def alert(notes: Iterable[Note], subject: str = "") -> None:
    for note in notes:
        if note.severity == "warning":
            message = f"{subject}: {note.message}" if subject else note.message
            warnings.warn(message, CoralcastWarning, stacklevel=3)


def alert_table(results: Collector) -> None:
    """Every note that has been collected."""
    for row in results.table("notes").to_dict("records"):
        levels = level_label({name: row[name] for name in results.by if row[name]})
        subject = " at ".join(filter(None, [row["group"], levels]))
        alert([Note(row["check"], row["message"], row["severity"])], subject)
