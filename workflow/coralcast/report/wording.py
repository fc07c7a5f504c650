"""Numbers and lists as a reader would write them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

Direction = Literal["up", "down", "unclear", "no_interval"]

UNDEFINED = "–"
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


def relative_cover(ratio: float) -> str:
    return percent(ratio) if ratio < MULTIPLE_FROM else f"{number(ratio)} times"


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

    def limits(self, written: Callable[[float], str]) -> str:
        if not self.has_interval:
            return ""
        lower, upper = written(self.lower), written(self.upper)
        return f"also {lower}" if lower == upper else f"{lower} to {upper}"

    def in_words(self, written: Callable[[float], str], unit: str = "") -> str:
        limits = self.limits(written)
        return written(self.value) + unit + (f" (95% interval {limits})" if limits else "")
