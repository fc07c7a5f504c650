"""Survey files as frames of checked rows, a frame for each way of linking them.

Every frame has these columns, and those of its layout:

    row         its number in the ledger
    source      its file's position among the study's
    tag, taxon, site, plot, and any other column that the study reads: categories
    scope       a number for the place within which its tag is unique
    colony      a number for its tag and scope, or `NO_COLONY`

A date is a decimal year.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from coralcast.census.bare_years import place_bare_years
from coralcast.census.date_cells import UNDATED_END
from coralcast.census.fate_columns import check_fate_columns
from coralcast.census.file_checks import check_filters, check_unread_columns, refuse_copies
from coralcast.census.issues import Issues
from coralcast.census.layout import NO_COLONY, Surveys, by_file
from coralcast.census.layouts import READERS
from coralcast.census.missing_words import check_missing_words
from coralcast.census.spellings import unify_spellings
from coralcast.census.survey_file import SurveyFile, open_survey
from coralcast.errors import InputError
from coralcast.files.formats import MOST_ROWS
from coralcast.files.sources import Source
from coralcast.transitions import LEVEL

SOLE_TAXON = "population"


def read_rows(sources: Sequence[Source], headers: Sequence[str], issues: Issues) -> Surveys:
    """`headers` are the columns with no role that the study reads too."""
    files = _open_all(sources, headers, issues)
    refuse_copies(sources, issues)
    check_filters(files, issues)
    for role in ("taxon", "site", "date", *headers):
        _require_in_all_or_none(files, role, issues)
    if not _has(files[0], "date"):
        issues.in_study(
            "no_dates",
            f"The census has no dates, so its interval is taken to end in {UNDATED_END}, where "
            "projections then start. Give the file the year of its first visit: "
            "`files: [{path: …, set: {date: 2012}}]`.",
        )
    parts = [_rows(file, headers).assign(source=number) for number, file in enumerate(files)]
    rows = pd.concat([part[_shared(headers)] for part in parts], ignore_index=True)
    for name in ("taxon", "site", "plot", *(LEVEL + header for header in headers)):
        rows[name] = unify_spellings(rows[name])
    surveys = Surveys([file.settings for file in files], {}, rows, files)
    _identify(surveys, issues)
    start = 0
    for file, part in zip(files, parts, strict=True):
        named = rows.iloc[start : start + len(part)].set_axis(part.index)
        own = part.drop(columns=_shared(headers))
        surveys.by_layout.setdefault(file.settings.layout, []).append(named.join(own))
        start += len(part)
    frames = [frame for each in surveys.by_layout.values() for frame in each]
    check_fate_columns(files, parts, issues)
    place_bare_years(frames, issues)
    within_plot = any(each.tags_unique_within == "plot" for each in surveys.settings)
    check_missing_words(frames, within_plot, issues)
    return surveys


def _shared(headers: Sequence[str]) -> list[str]:
    return ["row", "source", "tag", "taxon", "site", "plot", *(LEVEL + name for name in headers)]


def _open_all(
    sources: Sequence[Source], headers: Sequence[str], issues: Issues
) -> list[SurveyFile]:
    files = []
    for source in sources:
        try:
            files.append(open_survey(source, headers, issues))
        except InputError as error:
            issues.add_fatal(error, source.label, "unreadable_file")
            issues.rows_are_missing = True
        if len(issues.ledger) > MOST_ROWS:
            cause = f"the files have more than the limit of {MOST_ROWS:,} rows."
            raise issues.error("census.files", cause, "Split the census into several studies.")
    if not any(len(file.cells.table) for file in files):
        issues.stop_on_errors()
        check_filters(files, issues, leave_nothing=True)
    for file in files:
        check_unread_columns(file, issues)
    return files


def _has(file: SurveyFile, role: str) -> bool:
    tables = [file.cells.table, *(visit.table for visit in file.visits.values())]
    dated = role == "date" and (bool(file.visits) or "date_next" in tables[0])
    return dated or any(role in table for table in tables)


def _require_in_all_or_none(files: Sequence[SurveyFile], role: str, issues: Issues) -> None:
    lacking = [file.label for file in files if not _has(file, role)]
    if 0 < len(lacking) < len(files):
        raise issues.error(
            "census.files",
            f"{lacking[0]} has no {role} column, though other files do.",
            f"Name its header with `{{path: …, columns: {{{role}: …}}}}`, "
            f"or give the value with `{{path: …, set: {{{role}: …}}}}`.",
        )


def _rows(file: SurveyFile, headers: Sequence[str]) -> pd.DataFrame:
    cells = file.cells
    names = pd.DataFrame({"row": cells.rows}).assign(
        tag=cells.label("colony"),
        taxon=cells.name("taxon", SOLE_TAXON),
        site=cells.label("site"),
        plot=cells.label("plot"),
        **{LEVEL + name: cells.value(name) for name in headers},
    )
    return READERS[file.settings.layout](file, names)


def _identify(surveys: Surveys, issues: Issues) -> None:
    """Number each colony by its tag and by the place within which that tag is unique."""
    rows = surveys.rows
    within = by_file(surveys.settings, rows, lambda each: each.tags_unique_within == "plot")
    for role, needed in (("site", True), ("plot", within)):
        blank = rows[role] == ""
        if not blank.all():
            cause, remedy = f"the {role} is missing.", f"Fill in the {role} of every row."
            issues.refuse(rows[blank & needed], f"missing_{role}", cause, remedy)
            issues.rows_are_missing |= bool((blank & needed).any())
    anywhere = by_file(surveys.settings, rows, lambda each: each.tags_unique_within == "study")
    site, plot = (rows[role].cat.codes.to_numpy(np.int64) + 1 for role in ("site", "plot"))
    rows["scope"] = pd.factorize(site * ~anywhere * (plot.max(initial=0) + 1) + plot * within)[0]
    codes, tags = pd.factorize(rows["tag"])
    rows["tag"] = pd.Categorical.from_codes(codes, tags, validate=False)
    rows["colony"] = np.where(rows["tag"] == "", NO_COLONY, rows["scope"] * len(tags) + codes)
