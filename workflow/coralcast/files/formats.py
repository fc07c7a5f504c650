"""A user's file, in whichever format, as rows of text under headers."""

from coralcast.errors import RowsError
from coralcast.files.delimited import read_delimited
from coralcast.files.grid import Body, table_body
from coralcast.files.headers import Wanted
from coralcast.files.sources import Source


def read_body(source: Source, wanted: Wanted) -> tuple[Body, list[RowsError]]:
    """The table in a file, without its misshapen rows, and what is wrong with those."""
    return table_body(read_delimited(source.path, source.label, wanted), wanted, source.label)
