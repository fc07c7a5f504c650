"""The report's blocks as plain text, for a terminal."""

import re
import textwrap
from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from coralcast.report.blocks import Block, Cell, Paragraph, Statement, Table

_WIDTH = 100
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def as_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join("\n".join(map(_printable, _lines(block))).rstrip() for block in blocks)


def _lines(block: Block) -> Iterator[str]:
    if isinstance(block, Table):
        yield block.caption
        yield from _aligned(block)
    elif isinstance(block, Statement):
        yield from _wrapped(f"{block.subject} {block.text}".strip())
        for point in block.points:
            yield from _wrapped(point, "  - ")
    elif isinstance(block, Paragraph):
        yield from _wrapped(block.text)


def _wrapped(text: str, mark: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=mark,
        subsequent_indent=" " * len(mark),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _aligned(table: Table) -> Iterator[str]:
    """Names to the left, and numbers to the right."""
    texts = [[each if isinstance(each, str) else each.text for each in row] for row in table.rows]
    rows = [list(table.headers), *texts]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    are_numbers = [isinstance(each, Cell) for each in (table.rows or rows)[0]]
    for row in rows:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        cells = zip(row, gaps, are_numbers, strict=True)
        padded = (gap + text if is_number else text + gap for text, gap, is_number in cells)
        yield f"  {'  '.join(padded)}".rstrip()


def _printable(line: str) -> str:
    """A cell must not be able to steer the terminal."""
    return _CONTROLS.sub(" ", line)
