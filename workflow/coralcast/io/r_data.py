"""The data frames in R's .rds and .RData files. Each is read as a workbook's sheet is."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from coralcast.errors import InputError
from coralcast.io.formats import LARGEST_UNPACKED_BYTES, SPLIT_IT, check_shape, unpacked

_SOLE_TABLE = "table"
_DAY_S, _EASTMOST_S = 86_400, 13 * 3600


def read_frames(content: bytes, label: str) -> dict[str, pd.DataFrame]:
    """By name: those among the objects of an .RData, or in the list that an .rds holds."""
    import rdata

    content = unpacked(content, LARGEST_UNPACKED_BYTES + 1)
    if len(content) > LARGEST_UNPACKED_BYTES:
        cause = f"unpacked, it is larger than the limit of {LARGEST_UNPACKED_BYTES / 1e9:g} GB."
        raise InputError(label, cause, SPLIT_IT)

    def frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> Any:
        """A column that holds lists or a matrix is left out."""
        if len(columns) < len(attributes["names"]):
            cause = "a data frame has several columns of one name."
            raise InputError(label, cause, "Give each a name of its own, and save it again.")
        plain = {str(name): _column(own) for name, own in columns.items() if _is_vector(own)}
        check_shape(label, max(map(len, plain.values()), default=0), len(plain))
        return pd.DataFrame(plain)

    classes: Any = {"data.frame": frame, "factor": _levels, "Date": _days, "POSIXct": _times}
    classes["integer64"] = _long_integers
    # It warns of each class that it passes over, such as a tibble's.
    with warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_data(content)
        found = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    objects = found if isinstance(found, dict) else {_SOLE_TABLE: found}
    frames = {str(name): own for name, own in objects.items() if isinstance(own, pd.DataFrame)}
    if not frames:
        cause = "this file of R's holds no data frame."
        raise InputError(label, cause, "Save the table with saveRDS(as.data.frame(…), …).")
    return frames


def _is_vector(values: Any) -> bool:
    return isinstance(values, np.ndarray | pd.Series) and values.ndim == 1


def _column(values: Any) -> "pd.Series[Any]":
    """Whole numbers and truth values with gaps come masked, and must not turn into floats."""
    if np.ma.isMaskedArray(values) or values.dtype == bool:
        return pd.Series(values.tolist(), dtype=object)
    return pd.Series(values)


def _levels(codes: Any, attributes: Mapping[str, Any]) -> "pd.Series[Any]":
    levels = np.array([None, *attributes["levels"]], dtype=object)
    return pd.Series(levels[np.ma.filled(codes, 0)], dtype=object)


def _long_integers(bits: Any, _: Mapping[str, Any]) -> Any:
    return np.ma.masked_equal(bits.view(np.int64), np.iinfo(np.int64).min)


def _numbers(values: Any) -> "pd.Series[float]":
    numbers = pd.Series(np.ma.filled(values.astype(float), np.nan))
    return numbers.where(np.isfinite(numbers))


def _days(days: Any, _: Mapping[str, Any]) -> "pd.Series[str]":
    return pd.to_datetime(_numbers(days), unit="D").dt.strftime("%Y-%m-%d")


def _times(values: Any, attributes: Mapping[str, Any]) -> "pd.Series[str]":
    """In the column's own zone. With none, the zone is that of a computer that is not known."""
    seconds, zone = _numbers(values), str(attributes.get("tzone", [""])[0])
    if not zone and (seconds % _DAY_S).nunique() <= 2:
        # Midnights, in winter and in summer. In UTC they would fall on the day before.
        return _days(((seconds + _EASTMOST_S) // _DAY_S).to_numpy(), {})
    times = pd.to_datetime(seconds, unit="s", utc=True).dt.tz_convert(zone or "UTC")
    return times.dt.strftime("%Y-%m-%d %H:%M:%S")
