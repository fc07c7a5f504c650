"""Numbers as people type them, with either decimal mark."""

from collections.abc import Callable, Iterable

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.files.columns import Column, Text, is_missing

TYPED = ""
"""In place of a delimiter, for a workbook or Parquet. Its numbers are spelled with points here,
which says nothing of the habits of whoever typed a number as text."""

_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_SPACERS = " '’\xa0\u2009\u202f"
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAME = {".": "point", ",": "comma"}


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


def parse_numbers(column: Column, delimiter: str, table: Callable[[], Iterable[Text]]) -> Array:
    """Correctly rounded numbers, NaN where missing. `table` gives the columns to ask in a doubt."""
    cells = column.cells
    if (
        delimiter not in (",", TYPED)
        or not (_matches(cells, _ungrouped(".")) | column.missing).all()
    ):
        cells = cells.str.replace("−", "-").str.replace("–", "-")
        cells = _with_plain_points(column, cells, delimiter, table)
    # Arrow rounds correctly, which pandas' own parser does not always do.
    parsed = cells.mask(column.missing).astype("float64[pyarrow]")
    values = np.array(parsed.to_numpy(dtype=np.float64, na_value=np.nan), dtype=np.float64)
    column.refuse(np.isinf(values), "is too large a number", "Correct it, or leave the cell empty.")
    return values


def _with_plain_points(
    column: Column, cells: Text, delimiter: str, table: Callable[[], Iterable[Text]]
) -> Text:
    point, comma = _readable(cells, "."), _readable(cells, ",")
    column.refuse(
        ~(point | comma | column.missing),
        "is not a number",
        "Type the number alone, with no unit or note, or leave the cell empty.",
    )
    mark = _decimal_mark(column, cells, point, comma, delimiter, table)
    ungrouped = cells.str.replace(f"[{_OTHER_MARK[mark]}{_SPACERS}]", "", regex=True)
    return ungrouped.str.replace(",", ".")


def _decimal_mark(
    column: Column,
    cells: Text,
    point: Mask,
    comma: Mask,
    delimiter: str,
    table: Callable[[], Iterable[Text]],
) -> str:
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
