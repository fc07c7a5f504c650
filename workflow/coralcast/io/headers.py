"""A table's headers: which row holds them, and what each says of its unit and its visit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median_high
from typing import NamedTuple

from coralcast.io.dates import NotADateError, read_date
from coralcast.names import folded_header

ROWS_SEARCHED = 500
"""The header is among this many rows at the top."""

_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d|\d{4}-\d\d$")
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

MEASURE = {
    "area": r"\w*area|área|aire|superficie|fläche|flaeche|面积|面積",
    "diameter": r"(max)?diam\w*|dia|diámetro|diamètre|durchmesser|feret|直径",
    "length": r"(max)?length|leng?|l",
    "width": r"width|wid|w|breadth",
    "height": r"height|ht",
    "size": r"size|taille|talla|tamaño",
}

EARLIER = ("prev", "previous", "prior", "lag")
_FIRST = ("initial", "ini", "init", "start", "sta", "first", "begin", "before", "pre", "baseline")
_LATER = ("next", "final", "fin", "end", "last", "after", "post", "second")
_COUNTERS = ("t", "tp", "time", "timestep", "timepoint", "visit", "census", "survey", "yr", "y")
# In area_timestep and area_nexttimestep, these say nothing but that there are two visits.
_STEP = re.compile(
    rf"{_START}(?:this|current|(next|prev(?:ious)?))[_ .]?"
    rf"(?:time[_ .]?step|time|step|year|visit){_END}"
    rf"|{_START}time[_ .]?step{_END}(?![_ .]?[0-9])"
)
_JOINED_NEXT = re.compile(r"(?<=area|size|diam)(?=next)|(?<=next)(?=area|size|diam)")
_UNIQUE_ID = re.compile(rf"{_START}(?:un|uniq|unique)[_ .]?id{_END}")


@dataclass(frozen=True)
class Wanted:
    """The headers to look for, folded."""

    required: frozenset[str]
    optional: frozenset[str]
    naming: frozenset[str] = frozenset()
    """Those of them whose cells are names, so that any text would pass."""
    hints: tuple[str, ...] = ()
    """Patterns, of which a header row is likely to hold each, where its names are not known."""
    sparse_end: bool = False
    """Whether columns that most rows end before are passed over, as a logger's events are."""


class HeaderRow(NamedTuple):
    """The likeliest header among some rows, and the evidence for it."""

    position: int
    has_required: bool
    matches: int


def find_header(rows: Sequence[Sequence[str]], wanted: Wanted) -> HeaderRow:
    """The row with the wanted headers or else, for an error to list, the one most like a header.

    The rows are stripped, and none is empty.
    """
    usual_extent = median_high(extent(row) for row in rows)
    best: tuple[tuple[int, ...], HeaderRow] | None = None
    for position, row in enumerate(rows):
        cells = {folded_header(cell) for cell in row}
        matches = len(cells & (wanted.required | wanted.optional))
        has_required = matches > 0 and wanted.required <= cells
        spans_table = extent(row) >= usual_extent
        is_plain = not is_comment(row)
        hinted = sum(any(re.search(hint, cell) for cell in cells) for hint in wanted.hints)
        # With no names to go by, a first row that is wider than its header would pass for it.
        has_names = not (wanted.hints and is_data(row))
        rank = (has_required, has_names, spans_table, matches, is_plain, hinted)
        if best is None or rank > best[0]:
            best = rank, HeaderRow(position, has_required, matches)
    assert best is not None
    return best[1]


def extent(row: Sequence[str]) -> int:
    """The number of cells up to the last that is filled."""
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def is_data(row: Sequence[str]) -> bool:
    """Whether a row has a date beside a number, or nothing but numbers, as no header does."""
    numbers = [bool(re.fullmatch(r"-?\d+([.,]\d*)?", cell)) for cell in row if cell]
    return all(numbers) or (any(numbers) and any(_DATE.match(cell) for cell in row))


def is_comment(row: Sequence[str]) -> bool:
    # Loggers head their column of row numbers with the sign alone.
    return row[0].startswith("#") and not (row[0] == "#" and all(row[1:3]) and len(row) > 2)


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
    """One header taken apart. `ln Area 2018 (cm2)` is the word area, in cm2, logged, in 2018."""

    words: tuple[str, ...]
    """In lower case, without the unit and the visit."""
    unit: str | None
    logged: str | None
    """ln, log10, or log where the base is not stated."""
    when: When | None

    def weight(self, vocabulary: Mapping[str, float]) -> float:
        """The largest weight among the patterns that one of the words matches, or 0."""
        return max((weight for each, weight in vocabulary.items() if self.has(each)), default=0)

    def has(self, pattern: str) -> bool:
        """Whether one of the words matches the pattern whole."""
        return any(re.fullmatch(pattern, word) for word in self.words)


def read_header(header: str) -> Header:
    """Take a header apart into its words, unit, logarithm and visit."""
    text = _CAMEL.sub(" ", unicodedata.normalize("NFKC", header[:_LONGEST_HEADER])).casefold()
    text = _UNIQUE_ID.sub("uid", _JOINED_NEXT.sub(" ", text))
    if _TOKEN.search(_STEP.sub("", text)):
        text = _STEP.sub(r" \1 ", text)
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


def measure_of(header: Header) -> str | None:
    """The key of `MEASURE` that a header names, if any."""
    if header.unit and header.unit.endswith("2"):
        return "area"
    if header.words == ("d",) and header.when:
        return "diameter"
    # In "size as diameter", the more exact word counts.
    return next((name for name, words in MEASURE.items() if header.has(words)), None)


def size_in(header: Header, usual: Mapping[str, str]) -> dict[str, str]:
    """The keys of `census.size` that a header implies. What it does not say is as in `usual`."""
    measure, stated = usual["measure"], measure_of(header)
    if measure != "length_width" and stated in ("area", "diameter", "height"):
        measure = stated
    elif measure == "area" and (stated in ("length", "width") or header.unit):
        measure = "diameter"
    unit = (header.unit or usual["unit"]).rstrip("23") + "2" * (measure == "area")
    logged = {"logged": "log10" if header.logged == "log10" else "ln"} if header.logged else {}
    return {"measure": measure, "unit": unit} | logged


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
        return When((date.span_end, 0, 0), str(date.span_end), is_date=True)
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
