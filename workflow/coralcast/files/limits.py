"""How large a user's file may be."""

from coralcast.errors import InputError

LARGEST_FILE_BYTES = 10**9
LARGEST_UNPACKED_BYTES = 2 * 10**9
MOST_ROWS = 10_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 250_000_000

SPLIT_IT = "Split it into several files, or leave out the columns that are not needed."


def check_shape(label: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, most, things in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (cells, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise InputError(label, f"it has more {things} than the limit of {most:,}.", SPLIT_IT)


def check_unpacked(label: str, size: int) -> None:
    if size > LARGEST_UNPACKED_BYTES:
        limit = f"{LARGEST_UNPACKED_BYTES / 1e9:g} GB"
        raise InputError(label, f"unpacked, it is larger than the limit of {limit}.", SPLIT_IT)
