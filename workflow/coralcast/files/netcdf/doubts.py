"""What is doubtful in the series of one site and run. Messages continue "In <run>, "."""

import numpy as np
import pandas as pd

from coralcast.errors import listed
from coralcast.files.netcdf.cells import Cell
from coralcast.files.netcdf.times import date_text
from coralcast.notes import Note

_FAR_KM = 100
_LEAST_STEPS_TO_VARY = 12


def distance_notes(cell: Cell) -> list[Note]:
    if not cell.distance_km > _FAR_KM:
        return []
    message = (
        f"the nearest sea cell is {cell.distance_km:,.0f} km away, at {cell}, "
        "so its temperatures may not be the site's."
    )
    return [Note("sea_cell_far", message)]


def value_notes(sst_c: "pd.Series[float]") -> list[Note]:
    known, notes = sst_c.dropna(), []
    if blanks := len(sst_c) - len(known):
        message = (
            f"the temperature is blank or a fill value at {blanks:,} of {len(sst_c):,} time "
            f"steps, the first in {date_text(sst_c.index[sst_c.isna()][0])}."
        )
        notes.append(Note("missing_temperatures", message))
    if len(known) >= _LEAST_STEPS_TO_VARY and known.min() == known.max():
        message = f"the temperature is always {known.min():g} °C, so the cell may be land or ice."
        notes.append(Note("constant_temperature", message))
    return notes


def gap_notes(sst_c: "pd.Series[float]") -> list[Note]:
    dates = sst_c.index.to_numpy()
    months = np.unique(12 * (dates // 10000) + dates // 100 % 100 - 1)
    gaps = [
        " to ".join(dict.fromkeys(map(_month_text, (months[i] + 1, months[i + 1] - 1))))
        for i in np.flatnonzero(np.diff(months) > 1)
    ]
    return [Note("months_missing", f"no file covers {listed(gaps)}.")] if gaps else []


def _month_text(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"
