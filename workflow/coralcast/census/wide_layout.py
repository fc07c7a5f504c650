"""The wide layout: a row for each colony, with columns for each visit. It is linked as long."""

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.census.survey_file import SurveyFile
from coralcast.errors import InputError
from coralcast.files.columns import Column, as_text
from coralcast.files.dates import parse_dates
from coralcast.study.section import FIRST_YEAR, LAST_YEAR
from coralcast.transitions import LEVEL


def read_wide(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    names = names.assign(parent=file.cells.value("parent"))
    _refuse_shared_columns(file)
    parts = []
    for date, cells in zip(_dates(file), file.visits.values(), strict=True):
        states, area_cm2 = cells.sighting("size")
        dates = np.full(len(names), date)
        if "date" in cells.table:
            own, _ = cells.dates("date", needed=area_cm2 > 0)
            dates = _with_own_dates(dates, own)
        levels = [name for name in names.columns if name.startswith(LEVEL)]
        of_visit = {
            name: cells.value(header)
            for name in levels
            if (header := name.removeprefix(LEVEL)) in cells.table
        }
        parts.append(names.assign(state=states, area_cm2=area_cm2, date=dates, **of_visit))
    return pd.concat(parts, ignore_index=True)


def _with_own_dates(of_visit: Array, own: Array) -> Array:
    """A colony with no size often has no date, and takes the visit's usual one."""
    if np.isnan(own).all():
        return of_visit
    return np.where(np.isnan(own), np.nanquantile(own, 0.5, method="lower"), own)


def _dates(file: SurveyFile) -> Array:
    place = f"{file.cells.issues.study_label}, key census.visits"
    column = Column(as_text(list(file.visits)), "as a visit", lambda _: place)
    dates = parse_dates(column, file.settings.date_order)
    outside = (dates.year < FIRST_YEAR) | (dates.year > LAST_YEAR)
    column.refuse(outside, f"is not in {FIRST_YEAR}–{LAST_YEAR}", "Give each visit's date.")
    twice = pd.Series(dates.decimal).duplicated().to_numpy()
    column.refuse(twice, "has the date of another", "List each visit once.")
    return dates.decimal


def _refuse_shared_columns(file: SurveyFile) -> None:
    """One column under two visits is a slip of copying, and would pass for no growth."""
    owners: dict[str, str] = {}
    for date, cells in file.visits.items():
        for role in file.settings.visits[date]:
            header = cells.table.header(role)
            if role in ("size", "length", "width") and owners.setdefault(header, date) != date:
                raise InputError(
                    f"{cells.issues.study_label}, key census.visits.{date}",
                    f"'{header}' is also the {role} of {owners[header]}.",
                    "Name each visit's own column.",
                )
