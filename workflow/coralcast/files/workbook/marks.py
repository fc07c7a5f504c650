"""What calamine does not tell of a sheet. It gives an error, for one, as an empty cell."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

UNCALCULATED = "#UNCALCULATED!"
ERROR_CODES = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
OTHER_ERROR = "#ERROR!"


class Merge(NamedTuple):
    """A merged range, counted from 0, with both ends included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Marks:
    """Cells go by row, then column, counted from 0."""

    texts: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """Errors, and formulas that have no saved result."""
    digits: dict[int, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))
    """The width to which a whole number is shown with leading zeros."""
    merges: list[Merge] = field(default_factory=list)


def padded_digits(number_format: str) -> int:
    """3 for the format 000, which shows the tag 7 as 007; 0 for a format that adds no zeros."""
    zeros = re.fullmatch(r"#*(0{2,})(?:_.)?(?:;.*)?", number_format)
    return len(zeros[1]) if zeros else 0
