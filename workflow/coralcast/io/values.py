"""A column of a user's table, as text and as numbers."""

import datetime
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeAlias

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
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
TYPED = ""
"""In place of a delimiter, for a workbook or Parquet. Its numbers are spelled with points here,
which says nothing of the habits of whoever typed a number as text."""

_LONGEST_QUOTED = 60
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_SPACERS = " '’\xa0\u2009\u202f"
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAME = {".": "point", ",": "comma"}


def as_text(cells: list[str]) -> Text:
    """Cells without the spaces around them."""
    return pd.Series(cells, dtype="str").str.strip(SPACES)


def spelled(value: object) -> str:
    """A value of a workbook or a DataFrame as text. The number 7.0 is the tag 7."""
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value).upper() if isinstance(value, bool) else str(value)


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


def parse_numbers(
    column: Column, delimiter: str, table: Callable[[], Iterable[Text]], *, small: bool = False
) -> Array:
    """Numbers with one decimal mark for the whole column, and NaN where missing.

    1,234 and 1.234 each have two readings. They are refused unless the column settles the mark, or
    else the file's `delimiter` and its other columns, which `table` gives. A `small` quantity, such
    as a temperature, never reaches a thousand, so its mark is a decimal one.
    """
    cells = column.cells
    if (
        delimiter not in (",", TYPED)
        or not (_matches(cells, _ungrouped(".")) | column.missing).all()
    ):
        cells = cells.str.replace("−", "-").str.replace("–", "-")
        mark = _decimal_mark(column, cells, delimiter, table, small)
        cells = cells.str.replace(f"[{_OTHER_MARK[mark]}{_SPACERS}]", "", regex=True)
        cells = cells.str.replace(",", ".")
    # Arrow rounds correctly, which pandas' own parser does not always do.
    parsed = cells.mask(column.missing).astype("float64[pyarrow]")
    values = np.array(parsed.to_numpy(dtype=np.float64, na_value=np.nan), dtype=np.float64)
    column.refuse(np.isinf(values), "is too large a number", "Correct it, or leave the cell empty.")
    return values


def _decimal_mark(
    column: Column, cells: Text, delimiter: str, table: Callable[[], Iterable[Text]], small: bool
) -> str:
    """The point or the comma. Text, a mixture of marks and an open doubt are refused."""
    point, comma = _readable(cells, "."), _readable(cells, ",")
    column.refuse(
        ~(point | comma | column.missing),
        "is not a number",
        "Type the number alone, with no unit or note, or leave the cell empty.",
    )
    shows = {".": point & ~comma, ",": comma & ~point}
    if shows["."].any() and shows[","].any():
        rare, usual = sorted(shows, key=lambda mark: (shows[mark].sum(), mark))
        raise column.error(
            shows[rare],
            f"needs a decimal {_MARK_NAME[rare]}, but {column.example(shows[usual])} "
            f"needs a decimal {_MARK_NAME[usual]}",
            "Use one decimal mark throughout the column.",
        )
    shown = next((mark for mark, rows in shows.items() if rows.any()), None)
    # Such as 1,234 and 1.234, which are numbers either way, a thousand times apart.
    doubts = {
        sign: point & comma & cells.str.contains(sign, regex=False).to_numpy() for sign in ",."
    }
    signs = [sign for sign, rows in doubts.items() if rows.any()]
    mark = shown or "."
    for sign in signs:
        if shown:
            settled = sign == shown or _groups_thousands(cells, shown, delimiter)
        elif len(signs) == 1 and small:
            return sign
        elif len(signs) == 1 and (of_file := _mark_of_file(sign, delimiter, table)):
            mark = of_file
            settled = sign == mark or _groups_thousands(cells, mark, delimiter)
        else:
            settled = False
        if not settled:
            typed = cells.iloc[int(doubts[sign].argmax())]
            raise column.error(
                doubts[sign],
                f"could mean {typed.replace(sign, '')} or have a decimal {_MARK_NAME[sign]}",
                "Save the column without thousands separators. If these are decimals, give the "
                f"column one decimal mark and one value another digit, as in {typed}0.",
            )
    return mark


def _groups_thousands(cells: Text, mark: str, delimiter: str) -> bool:
    """Whether the other mark, in such as 1,234, separates thousands rather than being a slip."""
    sign = _OTHER_MARK[mark]
    if _matches(cells, f"[0-9]+[{sign}][0-9]{{3}}[.,][0-9.,]+").any():
        return True
    # Measuring programs write three decimals after a point, so 1.234 needs the proof above.
    ungrouped_or_alike = r"[0-9]{4,}(?:\.[0-9]*)?|[0-9]*\.[0-9]{3}"
    return sign == "," and delimiter != TYPED and not _matches(cells, ungrouped_or_alike).any()


def _mark_of_file(sign: str, delimiter: str, table: Callable[[], Iterable[Text]]) -> str | None:
    """The decimal mark, where the delimiter and the other columns agree on it.

    Other columns alone prove little, as 12.1 may be a tag and 15,16 a list.
    """
    if sign == "." and delimiter in (",", TYPED):
        return "."
    shown = {mark for cells in table() for mark in _marks_shown(cells)}
    if sign == ".":
        return "." if shown == {"."} or (not shown and delimiter != ";") else None
    likely = "." if delimiter == "," else ","
    return likely if shown == {likely} else None


def _marks_shown(cells: Text) -> list[str]:
    distinct = cells.drop_duplicates()
    distinct = distinct[~is_missing(distinct)]
    marks = [mark for mark in _OTHER_MARK if _readable(distinct, mark).all()]
    return marks if len(marks) == 1 else []


def _ungrouped(mark: str) -> str:
    return f"(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+){_EXPONENT}"


def _grouped(mark: str) -> str:
    groups = f"(?:(?:[{_OTHER_MARK[mark]}][0-9]{{3}})+|(?:[{_SPACERS}][0-9]{{3}})+)"
    return f"[1-9][0-9]{{0,2}}{groups}(?:[{mark}][0-9]+)?"


def _matches(cells: Text, pattern: str) -> Mask:
    return np.array(cells.str.fullmatch(f"[+-]?(?:{pattern})"), dtype=bool)


def _readable(cells: Text, mark: str) -> Mask:
    """Which cells are numbers if this is the decimal mark."""
    return _matches(cells, f"{_ungrouped(mark)}|{_grouped(mark)}")
