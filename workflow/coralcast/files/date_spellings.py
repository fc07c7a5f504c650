"""What the text of one date says, before the rest of its column is asked."""

import datetime
import re
from typing import NamedTuple

from coralcast.study.section import FIRST_YEAR, LAST_YEAR

TIME_OF_DAY = (
    r"(?i)(?:T|,? +| at )(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-6][0-9](?:[.,][0-9]+)?)?"
    r"(?: ?[ap]\.?m\.?)?(?: ?(?:Z|UTC|GMT))?(?: ?[+-][0-9]{2}(?::?[0-9]{2})?)?$"
)

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES, start=1)
    for length in (3, len(name))
} | {"sept": 9}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")

_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
# 1950 to 2100. Other numbers are more likely something else than a date.
_EXCEL_SERIALS = range(18_264, 73_416)
# The years between are refused, which stops a series that runs on from the 2030s to the 2090s.
_SHORT_YEARS_FROM_2000 = range(40)
_SHORT_YEARS_FROM_1900 = range(60, 100)

_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_MONTH, _NAME = r"(?P<month>\d\d?)", r"(?P<name>[a-z]{3,9})\.?"
_DAY, _NTH = r"(?P<day>\d\d?)", r"(?:st|nd|rd|th|\.)?"
_GAP = r"(?:[-/._ ]|[,.] )"
_SPELLINGS = [
    re.compile(spelling, re.ASCII)
    for spelling in (
        rf"{_YEAR}(?P<gap>{_GAP}){_MONTH}(?P=gap){_DAY}",
        rf"{_YEAR}(?:[.,]0)?",
        rf"{_YEAR}[-/_]{_MONTH}",
        rf"{_YEAR} ?[-/] ?(?P<span_end>\d{{4}})",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:[.,]0|t\d{{4,6}}z?)?",
        rf"{_YEAR}[年년] ?{_MONTH}[月월](?: ?{_DAY}[日일])?",
        rf"{_DAY}(?P<gap>{_GAP})(?P<month_or_day>\d\d?)(?P=gap){_ANY_YEAR}",
        rf"{_MONTH}[-/]{_YEAR}",
        rf"{_DAY}{_NTH}(?:{_GAP}| of )?{_NAME}{_GAP}?{_ANY_YEAR}",
        rf"{_NAME}{_GAP}?{_DAY}{_NTH}(?:{_GAP}|,){_ANY_YEAR}",
        rf"{_NAME}{_GAP}?{_YEAR}",
        # Excel's way with a month. With a space, Jan 11 is more likely a day.
        rf"{_NAME}-(?P<year>\d\d)",
        rf"{_YEAR}{_GAP}?{_NAME}(?:{_GAP}?{_DAY})?",
    )
]


class Reading(NamedTuple):
    """The parts of a date, with -1 for a month or day that is not given."""

    year: int
    month: int = -1
    day: int = -1
    span_end: int = 0
    either_order: bool = False
    """Read here as day first, but the day and the month may have to change places."""
    serial: bool = False


class NotADateError(Exception):
    """Carries the fault, as it follows the value in a sentence, and the remedy."""


def read_date(text: str) -> Reading:
    """The parts of a date with no time of day. Whether the calendar has that day is not checked."""
    plain = _WEEKDAY.sub("", " ".join(re.sub("[\u2010-\u2014−]", "-", text.lower()).split()))
    if (serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", plain)) and int(serial[1]) in _EXCEL_SERIALS:
        date = _EXCEL_DAY_ZERO + datetime.timedelta(days=int(serial[1]))
        return Reading(date.year, date.month, date.day, serial=True)
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(plain):
            parts = {part: typed for part, typed in match.groupdict().items() if typed}
            if "name" not in parts or parts["name"] in _MONTHS:
                return _reading(parts)
    raise NotADateError(
        "is not a date", "Write it as 2018-06-14, or as 2018-06 or 2018 if no more is known."
    )


def _reading(parts: dict[str, str]) -> Reading:
    year = _year(parts["year"])
    span_end = _year(parts["span_end"]) if "span_end" in parts else 0
    if 0 < span_end <= year:
        raise NotADateError("does not end after it starts", "Write a span as 2002-2003.")
    month = (
        parts.get("month") or parts.get("month_or_day") or _MONTHS.get(parts.get("name", ""), -1)
    )
    return Reading(year, int(month), int(parts.get("day", -1)), span_end, "month_or_day" in parts)


def _year(typed: str) -> int:
    year = int(typed)
    if len(typed) == 2:
        if year in _SHORT_YEARS_FROM_2000:
            return 2000 + year
        if year in _SHORT_YEARS_FROM_1900:
            return 1900 + year
        raise NotADateError("does not say which century it is in", "Write years with four digits.")
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise NotADateError(
            f"is not a date from {FIRST_YEAR} to {LAST_YEAR}",
            "Correct it, and write it as 2018-06-14 or 2018.",
        )
    return year
