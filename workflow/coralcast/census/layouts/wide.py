"""The wide layout: a row for each colony, with columns for each visit. It is linked as long."""

from dataclasses import replace

import numpy as np
import pandas as pd

from coralcast.census.survey_file import BARE, Cells, Dated, SurveyFile, read_dates
from coralcast.census.visit_dates import asking_for_labels, dated_cells
from coralcast.errors import InputError
from coralcast.io.dates import parse_dates
from coralcast.io.values import Column, as_text
from coralcast.study.census import TISSUE_ROLES
from coralcast.study.section import FIRST_YEAR, LAST_YEAR
from coralcast.transitions import LEVEL, SHORTEST_YEARS


def read_wide(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    """Turn each colony's row into one for each visit, as the long layout has them."""
    names = names.assign(parent=file.cells.tag(file.cells.value("parent")))
    _refuse_shared_columns(file)
    parts = []
    of_visits = _dates(file)
    for at, (label, cells) in enumerate(file.visits.items()):
        states, area_cm2 = cells.sighting("size", keep_zeros=True)
        dates = Dated(*(np.full(len(names), part[at]) for part in of_visits))
        if "date" in cells.table:
            own = read_dates(cells, "date", needed=area_cm2 > 0)
            _check_own_dates(cells, label, dates, own)
            dates = _with_own_dates(dates, own)
        levels = [name for name in names.columns if name.startswith(LEVEL)]
        of_visit = {
            name: cells.value(header)
            for name in levels
            if cells.has(header := name.removeprefix(LEVEL))
        }
        parts.append(names.assign(state=states, area_cm2=area_cm2, **dates.columns(), **of_visit))
    return pd.concat(parts, ignore_index=True)


def _refuse_shared_columns(file: SurveyFile) -> None:
    """One column under two visits is a slip of copying, and would pass for no growth."""
    owners: dict[str, str] = {}
    for date, cells in file.visits.items():
        for role in file.settings.visits[date]:
            header = cells.table.header(role)
            if (
                role in ("size", "length", "width", *TISSUE_ROLES)
                and owners.setdefault(header, date) != date
            ):
                raise InputError(
                    f"{cells.issues.study_label}, key census.visits.{date}",
                    f"'{header}' is also the {role} of {owners[header]}.",
                    "Name each visit's own column.",
                )


def _dates(file: SurveyFile) -> Dated:
    place = f"{file.cells.issues.study_label}, key census.visits"
    column = Column(as_text(list(file.visits)), "as a visit", lambda _: place)
    settings = file.settings
    column = replace(column, cells=dated_cells(column.cells, settings, file.cells.issues))
    with asking_for_labels():
        dates = parse_dates(column, settings.date_order)
    outside = (dates.year < FIRST_YEAR) | (dates.year > LAST_YEAR)
    column.refuse(outside, f"is not in {FIRST_YEAR}–{LAST_YEAR}", "Give each visit's date.")
    twice = pd.Series(dates.decimal).duplicated().to_numpy()
    column.refuse(twice, "has the date of another", "List each visit once.")
    return Dated.of(dates)


def _check_own_dates(cells: Cells, label: str, of_visit: Dated, own: Dated) -> None:
    first, year = of_visit.date // 1, own.date // 1
    strays = np.where(
        (of_visit.given == BARE) | (own.given == BARE),
        (year < first) | (year > np.maximum(first, of_visit.span_end)),
        np.abs(own.date - of_visit.date) > SHORTEST_YEARS,
    )
    messages = [
        f"Its date for the visit of {label} is {typed}, which is used. Is it mistyped, or is "
        f"'{cells.table.header('date')}' the column of another visit?"
        for typed in cells.table.column("date").cells[strays]
    ]
    cells.issues.at_rows(cells.at(strays), "date_outside_visit", messages)


def _with_own_dates(of_visit: Dated, own: Dated) -> Dated:
    """A colony with no size often has no date, and takes the visit's usual one."""
    undated = np.isnan(own.date)
    if undated.all():
        return of_visit
    usual = np.argmax(own.date == np.nanquantile(own.date, 0.5, method="lower"))
    return Dated(*(np.where(undated, part[usual], part) for part in own))
