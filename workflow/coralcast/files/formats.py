"""A user's file, in whichever format, as rows of text under headers."""

from pathlib import Path

from coralcast.errors import RowsError
from coralcast.files.delimited import read_delimited
from coralcast.files.grid import Body, table_body
from coralcast.files.headers import Wanted
from coralcast.files.kinds import WORKBOOKS, file_kind
from coralcast.files.limits import MOST_ROWS
from coralcast.files.parquet import parquet_body
from coralcast.files.sources import Source
from coralcast.files.workbook.loading import load_sheets
from coralcast.files.workbook.tables import workbook_body

__all__ = ["MOST_ROWS", "read_body", "sheet_names"]


def read_body(source: Source, wanted: Wanted) -> tuple[Body, list[RowsError]]:
    """The table in a file, without its misshapen rows, and what is wrong with those."""
    kind = file_kind(source.path, source.label)
    if kind in WORKBOOKS:
        return workbook_body(source, wanted)
    if kind == "parquet":
        return parquet_body(source.path, source.label, wanted)
    return table_body(read_delimited(source.path, source.label, wanted), wanted, source.label)


def sheet_names(path: Path, label: str) -> list[str]:
    """A workbook's worksheets in order, hidden ones too; none for a file of another format."""
    if file_kind(path, label) not in WORKBOOKS:
        return []
    return [sheet.name for sheet in load_sheets(path, label, only=())]
