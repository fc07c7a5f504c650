"""What a header says: its words, the unit of its numbers, and the visit that it belongs to."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from coralcast.files.date_spellings import NotADateError, read_date

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_TOKEN = re.compile(r"[^\W\d_]+|[0-9]+|[%#]")
_START, _END = r"(?<![^\W\d_])", r"(?![^\W\d_])"
_UNIT = re.compile(
    rf"{_START}(?P<square>sq(?:uare)?[._ ]*)?(?P<length>mm|cm|m){_END}"
    rf"(?:[\^.]?(?P<power>[23])(?![0-9])|[_ ](?P<squared>sq(?:uared)?){_END})?"
)
_LOGARITHM = re.compile(rf"{_START}(?:(?:log|l)[_ ]?10(?![0-9])|(?:ln|log){_END})")
_MONTH = r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_SHORT_YEAR = re.compile(rf"{_START}((?:{_MONTH})[a-z]*)[-_ .']?([0-9]{{2}})(?![0-9])")
_SEASONS = ("spring", "summer", "autumn", "fall", "winter", "wet", "dry")
_MOST_DATE_TOKENS = 5
_LONGEST_HEADER = 200

EARLIER = ("prev", "previous", "prior", "lag")
_FIRST = ("initial", "ini", "init", "start", "sta", "first", "begin", "before", "pre", "baseline")
_LATER = ("next", "final", "fin", "end", "last", "after", "post", "second")
_COUNTERS = ("t", "tp", "time", "visit", "census", "survey", "yr", "y")


@dataclass(frozen=True)
class When:
    """The part of a header that tells one visit's column from another's."""

    order: tuple[int, ...]
    label: str
    """As `visits` takes it, if it is a date."""
    is_date: bool = False
    century_assumed: bool = False


@dataclass(frozen=True)
class Header:
    words: tuple[str, ...]
    """In lower case, without the unit and the visit."""
    unit: str | None
    logged: str | None
    """ln, log10, or log where the base is not stated."""
    when: When | None

    def weight(self, vocabulary: Mapping[str, float]) -> float:
        """That of the heaviest pattern that one of the words matches."""
        return max((weight for each, weight in vocabulary.items() if self.has(each)), default=0)

    def has(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self.words)


def read_header(header: str) -> Header:
    text = _CAMEL.sub(" ", unicodedata.normalize("NFKC", header[:_LONGEST_HEADER])).casefold()
    unit = logged = None
    if found := _UNIT.search(text):
        squared = found["square"] or found["squared"]
        unit = found["length"] + ("2" if squared else found["power"] or "")
        text = _without(text, *found.span())
    if found := _LOGARITHM.search(text):
        logged = "log10" if "10" in found[0] else found[0]
        text = _without(text, *found.span())
    when, text = _date_in(text)
    words = _TOKEN.findall(text)
    if when is None:
        when, words = _place_in_order(words)
    elif season := next((word for word in words if word in _SEASONS), None):
        when = When((when.order[0], _SEASONS.index(season)), f"{season} {when.label}")
        words.remove(season)
    return Header(tuple(words), unit, logged, when)


def _without(text: str, start: int, end: int) -> str:
    return f"{text[:start]} {text[end:]}"


def _date_in(text: str) -> tuple[When | None, str]:
    """The longest run of words that is a date, and the text without it."""
    tokens = list(_TOKEN.finditer(text))
    for length in range(_MOST_DATE_TOKENS, 0, -1):
        for first, last in zip(tokens, tokens[length - 1 :], strict=False):
            typed = text[first.start() : last.end()]
            if when := _as_date(typed):
                return when, _without(text, first.start(), last.end())
    if (found := _SHORT_YEAR.search(text)) and (when := _as_date(f"{found[1]}-{found[2]}")):
        year, month, _ = when.order
        return When(when.order, f"{year}-{month:02}-15", True, True), _without(text, *found.span())
    return None, text


def _as_date(typed: str) -> When | None:
    try:
        date = read_date(typed)
    except NotADateError:
        return None
    if date.span_end:
        # What happened over 2015-2016 is known in 2016.
        return When((date.span_end, -1, -1), str(date.span_end), is_date=True)
    return When((date.year, date.month, date.day), typed, is_date=True)


def _place_in_order(words: list[str]) -> tuple[When | None, list[str]]:
    for order, markers in ((-1, EARLIER), (-1, _FIRST), (1, _LATER)):
        if marker := next((word for word in words if word in markers), None):
            return When((order,), marker), [word for word in words if word != marker]
    numbers = [at for at, word in enumerate(words) if re.fullmatch("[0-9]{1,2}", word)]
    if not numbers:
        return None, [word for word in words if word != "t"]
    at = numbers[-1]
    counter = words[at - 1] if at and words[at - 1] in _COUNTERS else ""
    rest = words[: at - bool(counter)] + words[at + 1 :]
    return When((int(words[at]),), counter + words[at]), rest
