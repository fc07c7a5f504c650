"""A DataFrame as text, so that it meets the same checks as a file."""

import numpy as np
import pandas as pd

from coralcast.files.columns import SPACES, Text, as_text
from coralcast.files.grid import Body


def frame_body(frame: pd.DataFrame) -> Body:
    """The columns of a frame, and of its index where that has a name. Rows count from 1."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(level=named)
    rows = np.flatnonzero((frame.notna() & frame.ne("")).any(axis="columns"))
    filled = frame.iloc[rows]
    headers = [str(name).strip(SPACES) for name in frame.columns]
    return Body(headers, rows + 1, lambda position: _text(filled.iloc[:, position]), unit="row")


def _text(values: pd.Series) -> Text:
    gone = values.isna().tolist()
    cells = zip(values.tolist(), gone, strict=True)
    return as_text(["" if is_gone else _spelled(value) for value, is_gone in cells])


def _spelled(value: object) -> str:
    if isinstance(value, float | np.floating):
        # One gap makes floats of a column of tags or fates: 7.0 was 7.
        return repr(float(value)).removesuffix(".0")
    return str(value)
