"""One column of a user's table, still as text."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.errors import InputError

Text: TypeAlias = "pd.Series[str]"

# Words that could as well be a fate, such as "missing" and "?", are left out on purpose.
MISSING_WORDS = (
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "none"),
    *(".", "-", "--", "---", "–", "—", "−"),
)
# Unicode's spaces, and the invisible marks that come along with pasted text.
SPACES = (
    " \t\r\n\v\f\x85\xa0\u202f\u205f\u2060\u3000\ufeff"
    "\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u200b\u200e\u200f"
)
_LONGEST_QUOTED = 60


def as_text(cells: list[str]) -> Text:
    """Cells without the spaces around them."""
    return pd.Series(cells, dtype="str").str.strip(SPACES)


def is_missing(cells: Text) -> Mask:
    return np.array(cells.str.lower().isin(MISSING_WORDS), dtype=bool)


def quoted(cell: str) -> str:
    """A cell as a message shows it: on one line, and not at any length."""
    line = " ".join(cell.splitlines())
    return f"'{line[:_LONGEST_QUOTED]}…'" if len(line) > _LONGEST_QUOTED else f"'{line}'"


def others(count: int) -> str:
    """What follows a fault that `count` rows have, of which the message names the first."""
    if count <= 1:
        return ""
    return " (1 more row is like it)" if count == 2 else f" ({count - 1} more rows are like it)"


@dataclass(frozen=True)
class Column:
    """Cells that can say where they came from."""

    cells: Text
    origin: str
    """Such as "in column 'Area'"."""
    place: Callable[[int], str]
    """The file and line of a row."""

    @cached_property
    def missing(self) -> Mask:
        return is_missing(self.cells)

    def refuse(self, rows: Mask, fault: str, remedy: str) -> None:
        """Raise an error that names the first of these rows, if there are any."""
        if rows.any():
            raise self.error(rows, fault, remedy)

    def error(self, rows: Mask, fault: str, remedy: str) -> InputError:
        first = int(rows.argmax())
        cause = f"{quoted(self.cells.iloc[first])} {self.origin} {fault}{others(rows.sum())}."
        return InputError(self.place(first), cause, remedy)

    def example(self, rows: Mask) -> str:
        """The first of these rows, for a message about another row."""
        first = int(rows.argmax())
        return f"{quoted(self.cells.iloc[first])} ({self.place(first)})"
