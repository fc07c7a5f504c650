"""The quick way to split text, for files whose quotes only ever enclose a value on one line."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from coralcast.arrays import Integers

_Bytes = NDArray[np.uint8]

_QUOTE, _LINE_END = b'"\n'
# Small enough for the processor's cache, which also keeps the working arrays small.
_BLOCK_BYTES = 2**18


def simple_cells(content: bytes, delimiter: str) -> tuple[pa.Array, Integers] | None:
    """The cells row after row, and the width of each line; None if the quoting is not simple."""
    text, size = np.empty(len(content), dtype=np.uint8), 0
    ends, widths = [np.zeros(1, dtype=np.int64)], []
    start = 0
    while start <= len(content):
        end = content.find(b"\n", start + _BLOCK_BYTES)
        end = len(content) if end < 0 else end
        block = _split_block(content[start:end] + b"\n", ord(delimiter))
        if block is None:
            return None
        text[size : size + len(block[0])] = block[0]
        ends.append(block[1] + size)
        widths.append(block[2])
        start, size = end + 1, size + len(block[0])
    offsets = np.concatenate(ends)
    buffers = pa.py_buffer(offsets), pa.py_buffer(text[:size])
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, *buffers), np.concatenate(widths)


def _split_block(block: bytes, delimiter: int) -> tuple[_Bytes, Integers, Integers] | None:
    """The text of the cells, where each ends in it, and the width of each line."""
    text = np.frombuffer(block, dtype=np.uint8)
    is_end = (text == delimiter) | (text == _LINE_END)
    if _QUOTE not in block:
        ends = np.flatnonzero(is_end)
        cell_ends, dropped = ends - np.arange(len(ends)), is_end
    else:
        dropped = text == _QUOTE
        quotes = np.flatnonzero(dropped)
        opening, closing = quotes[::2], quotes[1::2]
        # Position -1 is the block's last line end, which does for the one before the block.
        before, after = is_end[opening - 1], is_end[closing + 1]
        doubled = closing[:-1] + 1 == opening[1 : len(closing)]
        if len(quotes) % 2 or not (
            before[0] and after[-1] and ((before[1:] & after[:-1]) | doubled).all()
        ):
            return None
        enclosed = np.logical_xor.accumulate(dropped)
        if (enclosed & (text == _LINE_END)).any():
            return None
        is_end &= ~enclosed
        ends = np.flatnonzero(is_end)
        is_quoted = dropped[ends - 1]
        lengths = np.diff(ends, prepend=-1) - 1 - 2 * is_quoted
        # Of a doubled quote, one stays.
        twins = closing[:-1][doubled]
        np.subtract.at(lengths, np.searchsorted(ends, twins), 1)
        cell_ends = np.cumsum(lengths)
        dropped[twins] = False
        dropped |= is_end
    widths = np.diff(np.flatnonzero(text[ends] == _LINE_END), prepend=-1)
    return text[~dropped], cell_ends, widths
