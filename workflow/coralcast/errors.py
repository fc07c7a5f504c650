"""The one error that users are meant to see."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

_MOST_LISTED = 12


class InputError(Exception):
    """Input that cannot be used: where it is, what is wrong, and what to do about it."""

    def __init__(self, place: str, cause: str, remedy: str) -> None:
        super().__init__(place, cause, remedy)
        self.place = place
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.cause} {self.remedy}"


class RowsError(InputError):
    """One kind of fault in some rows of a file. The rest of the file can still be checked."""

    def __init__(
        self, place: str, cause: str, remedy: str, check: str, causes: Mapping[int, str]
    ) -> None:
        super().__init__(place, cause, remedy)
        self.args = (place, cause, remedy, check, causes)
        self.check = check
        self.causes = causes
        """Line: what is wrong with that row alone."""


def listed(items: Iterable[object]) -> str:
    """Items with commas between them, cut short where there are many."""
    words = [str(item) for item in items]
    hidden = len(words) - _MOST_LISTED
    return ", ".join(words[:_MOST_LISTED]) + (f" and {hidden} more" if hidden > 0 else "")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, followed by a space; empty if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else ""
