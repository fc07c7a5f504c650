"""The one error that users are meant to see."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches

_MOST_LISTED = 12
_LONGEST_ITEM = 200
_LONGEST_MESSAGE = 1500
# Control characters would steer a terminal, and half of a surrogate pair cannot be saved.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_ADDRESS = re.compile(r"(://)(?:[^\s/]*@)?([^\s?]*)(\?\S+)?")


def without_secrets(text: str) -> str:
    """With no name, password or query in any address, as a query may hold a token."""
    return _ADDRESS.sub(lambda found: found[1] + found[2] + "?…" * bool(found[3]), text)


def shortened(text: str, longest: int = _LONGEST_MESSAGE) -> str:
    """Text that is fit to print. If it is too long it loses its middle, as a remedy comes last."""
    text = without_secrets(text)
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return _UNPRINTABLE.sub(" ", text)


class InputError(Exception):
    """Input that cannot be used, with its `.place`, its `.cause` and a `.remedy`.

    That of a refused census also has `.issues`, a DataFrame of every problem.
    """

    def __init__(self, place: str, cause: str, remedy: str) -> None:
        place, cause, remedy = map(shortened, (place, cause, remedy))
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


@contextmanager
def reachable(place: str) -> Iterator[None]:
    """Turn the system's refusal of a path into a message."""
    try:
        yield
    except OSError as error:
        path = f"'{shortened(str(error.filename), _LONGEST_ITEM)}'" if error.filename else "a file"
        cause = f"{path} cannot be used ({error.strerror or error})."
        raise InputError(place, cause, "Check the path, and that you may open it.") from None


def listed(items: Iterable[object]) -> str:
    """Items with commas between them, cut short where there are many."""
    words = [str(item) for item in items]
    hidden = len(words) - _MOST_LISTED
    shown = (shortened(word, _LONGEST_ITEM) for word in words[:_MOST_LISTED])
    return ", ".join(shown) + (f" and {hidden} more" if hidden > 0 else "")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, followed by a space; empty if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else ""
