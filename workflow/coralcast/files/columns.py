"""One column of a user's table, still as text."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeAlias

import numpy as np
import pandas as pd

from coralcast.arrays import Mask
from coralcast.errors import InputError
from coralcast.names import folded

Text: TypeAlias = "pd.Series[str]"

# Words that could as well be a fate, such as "missing" and "?", are left out on purpose.
MISSING_WORDS = (
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "none"),
    *(".", "-", "--", "---", "–", "—", "−"),
)
# Quicker to look up than a long column is to put in lower case.
_MISSING_IN_ANY_CASE = [
    "".join(letters)
    for word in MISSING_WORDS
    for letters in product(*({letter, letter.upper()} for letter in word))
]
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
    return np.array(cells.isin(_MISSING_IN_ANY_CASE), dtype=bool)


def comparable(cell: str) -> str:
    """The form in which a cell matches a value in a study: 1.0 is 1, and an empty cell is NA."""
    plain = re.sub(r"^(-?\d+)[.,]0+$", r"\1", folded(cell))
    return "" if plain in MISSING_WORDS[:2] else plain


def quoted(cell: str) -> str:
    """A cell as a message shows it: on one line, and not at any length."""
    line = " ".join(cell.splitlines())
    return f"'{line[:_LONGEST_QUOTED]}…'" if len(line) > _LONGEST_QUOTED else f"'{line}'"


def others(count: int) -> str:
    """What follows a fault that `count` rows have, of which the message names the first."""
    if count <= 1:
        return ""
    return " (1 more row is like it)" if count == 2 else f" ({count - 1} more rows are like it)"


class CellsError(InputError):
    """One fault in some cells of a column. The message names the first of them."""

    def __init__(self, column: "Column", rows: Mask, fault: str, remedy: str) -> None:
        self.column, self.rows, self._fault = column, rows, fault
        first = int(rows.argmax())
        cause = self._cause(column.cells.iloc[first]) + others(rows.sum())
        super().__init__(column.place(first), f"{cause}.", remedy)

    def causes(self) -> list[str]:
        """A sentence for each of the cells."""
        return [f"{self._cause(cell)}." for cell in self.column.cells[self.rows]]

    def _cause(self, cell: str) -> str:
        return f"{quoted(cell) if cell else 'the cell'} {self.column.origin} {self._fault}"

    def __reduce__(self) -> tuple[type[InputError], tuple[str, ...]]:
        return InputError, self.args


@dataclass(frozen=True, eq=False)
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

    def error(self, rows: Mask, fault: str, remedy: str) -> CellsError:
        return CellsError(self, rows, fault, remedy)

    def example(self, rows: Mask) -> str:
        """The first of these rows, for a message about another row."""
        first = int(rows.argmax())
        return f"{quoted(self.cells.iloc[first])} ({self.place(first)})"
