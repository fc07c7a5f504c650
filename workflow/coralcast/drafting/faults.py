"""Cells that will stop the run, and dates whose order only the user knows."""

from collections import Counter

from coralcast.drafting.draft import SIZE_ROLES, Draft, names
from coralcast.errors import InputError
from coralcast.files.columns import Column, as_text
from coralcast.files.dates import parse_dates


def doubt_cells(draft: Draft) -> None:
    counts = Counter(field.name for field in draft.fields)
    if twins := {field.name: field for field in draft.playing() if counts[field.name] > 1}:
        draft.doubt(
            "files",
            f"Several columns are headed {names(twins.values())}. Give each a header of its own, "
            "with its visit in it, as in Area 2018; then draft the study again.",
        )
    for field in draft.playing(*SIZE_ROLES):
        try:
            field.strict_numbers()
        except InputError as error:
            draft.doubt("files", str(error))
            break
    for field in draft.free:
        if field.header.has("units?") and not field.is_numeric:
            units = ", ".join(field.counts.index[:5])
            draft.doubt("size", f"{names([field])} ({units}) is not read: all sizes have one unit.")
    columns = [field.column for field in draft.playing("date", "date_next")]
    if draft.visits and draft.is_complete:
        columns.append(Column(as_text([*draft.visits]), "in a header", lambda _: draft.file_name))
    for column in columns:
        if _doubt_dates(draft, column):
            break


def _doubt_dates(draft: Draft, column: Column) -> bool:
    try:
        parse_dates(column, None)
    except InputError as error:
        if "`date_order`" in error.remedy:
            draft.doubt(
                "date_order",
                f"{error.cause} Which comes first? The run stops until you say.",
                "date_order: day_first",
                "date_order: month_first",
            )
        else:
            draft.doubt("files", str(error))
        return True
    return False
