"""Numbers, lists and the model's parameters, as a reader would write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from coralcast.intervals import LOWER

Direction = Literal["up", "down", "unclear", "no_interval"]

UNDEFINED = "–"
UNTOLD = "cannot tell"
"""A difference between trajectories that are both at the ceiling."""
MULTIPLE_FROM = 2
"""From here up, relative cover is written as a multiple and not as a percentage."""

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SMALLEST_SHARE = 0.001
_SMALLEST_P = 0.001


def number(value: float) -> str:
    """To three significant figures, or to the nearest whole number from 100 up."""
    if math.isnan(value):
        return UNDEFINED
    if value < 0:
        return "−" + number(-value)
    if math.isinf(value):
        return "∞"
    if value and not 1e-4 <= value < 1e6:
        digits, exponent = f"{value:.1e}".split("e")
        return f"{digits}×{power_of_ten(int(exponent))}"
    return f"{value:,.0f}" if value >= 100 else f"{abs(value):.3g}"


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def growth_rate(value: float) -> str:
    """To three decimals, or more where three would hide which side of 1 it is on."""
    if not math.isfinite(value):
        return number(value)
    decimals = next((count for count in range(3, 7) if round(value, count) != 1), 3)
    return f"{value:.{decimals}f}"


def difference(value: float) -> str:
    """Of growth rates: signed, to three decimals, or to more where three would show only zeros."""
    if not value or not math.isfinite(value):
        return number(value)
    size = abs(value)
    digits = f"{size:.3f}" if size >= 0.00095 else number(float(f"{size:.1g}"))
    return ("+" if value > 0 else "−") + digits


def p_value(p: float) -> str:
    return f"below {_SMALLEST_P}" if p < _SMALLEST_P else number(p)


def percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if math.isnan(share):
        return UNDEFINED
    if 0 < share < _SMALLEST_SHARE:
        return f"below {_SMALLEST_SHARE:.1%}"
    if 1 - _SMALLEST_SHARE < share < 1:
        return f"above {1 - _SMALLEST_SHARE:.1%}"
    return f"{share:.1%}" if 0 < share < 0.095 or 0 < abs(share - 1) < 0.01 else f"{share:,.0%}"


def of_substrate(in_percent: float) -> str:
    return percent(in_percent / 100)


def signed(value: float) -> str:
    return "+" * (value > 0) + number(value)


def gain(change: float) -> str:
    """In cover, where 1 is the start."""
    return "about 0" if 0 < abs(change) < _SMALLEST_SHARE else signed(change)


def relative_cover(ratio: float) -> str:
    if not math.isfinite(ratio):
        return number(ratio)
    return percent(ratio) if ratio < MULTIPLE_FROM else f"{number(ratio)} times"


def decimals(value: float, places: int, sign: Literal["", "+"] = "") -> str:
    return UNDEFINED if math.isnan(value) else f"{value:{sign}z,.{places}f}".replace("-", "−")


def matrix_entry(value: float) -> str:
    if 0 < value < 0.0005:
        return "<0.001"
    return f"{value:.3f}" if value > 0 else number(value)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def joined(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% limits, which are NaN or equal where nothing was varied."""

    value: float
    lower: float
    upper: float

    @property
    def has_interval(self) -> bool:
        return self.lower < self.upper and not math.isclose(self.lower, self.upper)

    @property
    def direction(self) -> Direction:
        """Which side of 1 the whole interval is on."""
        return self.side_of(1)

    def side_of(self, level: float) -> Direction:
        if not self.has_interval:
            return "no_interval"
        return "up" if self.lower > level else "down" if self.upper < level else "unclear"

    def value_in(self, written: Callable[[float], str], unit: str = "") -> str:
        return written(self.value) + unit

    def limits(self, written: Callable[[float], str]) -> str:
        if not self.has_interval:
            return ""
        lower, upper = written(self.lower), written(self.upper)
        return f"also {lower}" if lower == upper else f"{lower} to {upper}"

    def open_limits(self, written: Callable[[float], str]) -> str:
        """Of a profile likelihood, which may have no limit at either end."""
        if math.isnan(self.lower):
            return "unbounded" if math.isnan(self.upper) else f"up to {written(self.upper)}"
        return f"from {written(self.lower)} up" if math.isnan(self.upper) else self.limits(written)

    def in_words(self, written: Callable[[float], str], unit: str = "") -> str:
        limits = self.limits(written)
        return self.value_in(written, unit) + (f" (95% interval {limits})" if limits else "")


@dataclass(frozen=True)
class Cover(Estimate):
    """A projection's median. What the ceiling holds down is that much or more."""

    colonies: float
    at_ceiling: float
    """The share of the trajectories that the ceiling holds down."""

    @property
    def is_lost(self) -> bool:
        return self.colonies < 1

    @property
    def is_held(self) -> bool:
        return self.at_ceiling >= 0.5

    def value_in(self, written: Callable[[float], str], unit: str = "") -> str:
        text = super().value_in(written, unit)
        return "lost" if self.is_lost else _or_more(text) if self.is_held else text

    def limits(self, written: Callable[[float], str]) -> str:
        # A group that ends below its start is not what fills the community's space.
        if self.has_interval and self.at_ceiling >= LOWER and (self.upper > 1 or self.is_held):
            return f"{written(self.lower)} to {_or_more(written(self.upper))}"
        return super().limits(written)


def _or_more(text: str) -> str:
    return ("ten times" if text == "10 times" else text) + " or more"


# The model's rates and parameters, as the page and the figures call them.

WHOLE_RATE = "multiplier"

_RATES = {
    "growth_spread": "spread of growth",
    "early_survival": "survival of an early stage",
    "storms": "storms' threshold",
    "pieces": "number of pieces",
    "piece_size_spread": "spread of piece size",
    "progression": "entering the large class",
    "large": "large class",
    "large_shrunk_size": "size after leaving the large class",
    "large_piece_size": "large class's piece size",
}
_TERMS = {
    WHOLE_RATE: "as a whole",
    "size": "slope",
    "size_squared": "size²",
    "power": "power for the interval",
    "hazard": "hazard, relative to its group",
    "area": "slope on area",
    "extension_mm": "extension in mm",
    "smallest": "smallest size",
    "largest": "largest size",
}


def rate_name(rate: str) -> str:
    return _RATES.get(rate, rate.replace("_", " "))


def scale_of(rate: str) -> str:
    """What a rate's terms add to."""
    if rate in ("growth", "piece_size"):
        return f"{'next' if rate == 'growth' else 'piece'} size, on the model's scale"
    return f"the log{' odds' * (rate in ('survival', 'fission'))} of {rate_name(rate)}"


def parameter_name(rate: str, term: str) -> str:
    if (rate, term) == ("storms", WHOLE_RATE):
        return "storms: speed of the water"
    return f"{rate_name(rate)}: {_TERMS.get(term, term.replace('_', ' '))}"


def shape_name(shape: str, quadratic: bool) -> str:
    words = "separate lines" if shape == "separate" else shape.replace("_", " ")
    return words + " with size²" * bool(quadratic)


# Labels broken into lines, with names kept whole wherever they can be.

_LONGEST_WORD_IN_LINES = 1.5


def width(text: str) -> int:
    """In Latin letters. A Chinese, Japanese or Korean character takes the room of two."""
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in text)


def wrapped(text: str, characters: int) -> str:
    """Lines end at a space or after a slash. Only a word that is far too long is cut."""
    lines = [""]
    for piece in _pieces(text, characters):
        if lines[-1] and width(lines[-1] + piece.rstrip()) > characters:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def _pieces(text: str, characters: int) -> Iterator[str]:
    for word in re.split(r"(?<= )|(?<=\w/)(?=\w)", re.sub(r"\s", " ", text, flags=re.ASCII)):
        if width(word.rstrip()) > _LONGEST_WORD_IN_LINES * characters:
            yield from word
        else:
            yield word
