"""Visits that go by labels such as T0, which `census.visit_dates` gives their dates."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from coralcast.census.issues import Issues
from coralcast.io.dates import NOT_A_DATE, parse_dates
from coralcast.io.tables import Table
from coralcast.io.values import CellsError, Column, Text, as_text, comparable
from coralcast.study.census import ReadingSettings


def date_labels(table: Table, settings: ReadingSettings, issues: Issues) -> None:
    """Put its date in place of each label in the table's columns of dates."""
    for role in ("date", "date_next"):
        if settings.visit_dates and role in table:
            column = table.column(role)
            table.retype(column, dated_cells(column.cells, settings, issues))


def dated_cells(cells: Text, settings: ReadingSettings, issues: Issues) -> Text:
    """The cells, with each label's date in a spelling that reads the same beside any other."""
    if not (labels := list(settings.visit_dates)):
        return cells
    place = f"{issues.study_label}, key census.visit_dates"
    typed = as_text(list(settings.visit_dates.values()))
    column = Column(typed, "as a date", lambda at: f"{place}.{labels[at]}")
    column.refuse(column.missing, "is missing", "Give that visit's date, as in 2018-06-14.")
    dates = parse_dates(column, settings.date_order)
    spelled = {
        comparable(label): _spelled(*parts)
        for label, *parts in zip(
            labels, dates.year, dates.month, dates.day, dates.span_end, strict=True
        )
    }
    codes, distinct = pd.factorize(cells)
    dated = as_text([spelled.get(comparable(each), each) for each in distinct])
    return dated.iloc[codes].set_axis(cells.index)


def _spelled(year: int, month: int, day: int, span_end: int) -> str:
    if day:
        return f"{year}-{month:02}-{day:02}"
    return f"{month:02}/{year}" if month else f"{year}-{span_end}" if span_end else str(year)


@contextmanager
def asking_for_labels() -> Iterator[None]:
    """What is no date may be a label that the study has yet to list."""
    try:
        yield
    except CellsError as error:
        fault, remedy = NOT_A_DATE
        if error.remedy != remedy:
            raise
        remedy += " If it names a visit, give its date under census.visit_dates: `{T0: 2018-06}`."
        raise error.column.error(error.rows, fault, remedy) from None
