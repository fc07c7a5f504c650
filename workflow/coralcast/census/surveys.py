"""A study's survey files, each read and linked by its layout.

Every layout's rows have these columns, beside their own. A date is a decimal year.

    row         its number among all the rows that were read
    source      its file's position among the study's
    tag, taxon, site, plot, and any other column that the study reads: categories
    scope       a number for the place within which its tag is unique
    colony      a number for its tag and scope, or `NO_COLONY`
"""

import filecmp
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from coralcast.census.fates import State, as_states, usual_meanings
from coralcast.census.issues import Issues
from coralcast.census.joins import JoinedTable
from coralcast.census.layouts.long import link_long, read_long
from coralcast.census.layouts.patches import link_patches, read_patches
from coralcast.census.layouts.taglab import link_taglab, read_taglab
from coralcast.census.layouts.transitions import link_transitions, read_transitions
from coralcast.census.layouts.wide import read_wide
from coralcast.census.names import check_missing_words, unify_spellings, unify_tags
from coralcast.census.sightings import (
    NO_COLONY,
    NO_PATCH,
    Linked,
    Surveys,
    as_day,
    by_file,
)
from coralcast.census.sizes import check_headers
from coralcast.census.survey_file import (
    BARE,
    DERIVED,
    EXACT,
    UNDATED_END,
    Cells,
    SurveyFile,
    open_survey,
)
from coralcast.census.tissue import tissue_role
from coralcast.errors import InputError, listed
from coralcast.io.dates import parse_dates
from coralcast.io.formats import MOST_ROWS
from coralcast.io.sources import Source
from coralcast.io.tables import unmatched
from coralcast.names import SOLE_TAXON, folded_header
from coralcast.study.census import with_measure
from coralcast.transitions import LEVEL, SHORTEST_YEARS

FATE_HEADER = r"\b(fate|status|state|surv(?!ey)\w*|alive|dead|died|mort\w*)(\b|\d)"
_REMEDIES = {
    "patches": "Give a dead patch the word dead in place of its size, or leave it out with `drop`.",
    "wide": "Add each column of fates to its visit under census.visits, as `fate: its header`.",
}
# Role: the headers that it often goes by, and what follows if its column is not read.
_LOOK_ALIKES = {
    "taxon": (r"\b(species|genus|taxa|spp?)\b", "all taxa are pooled"),
    "fate": (FATE_HEADER, "any size counts as alive"),
    "site": (r"\b(reef|location|station|site)\b", "all sites are taken for one"),
    "date_next": (r"(date|year).*(next|end|2)|(next|end).*(date|year)", "intervals are not dated"),
    "parent": (r"\b(parent|mother|frag|split|origin)", "fragments count as new colonies"),
}
_SAME_LENGTH = 0.25
_LAYOUTS = {
    "long": (read_long, link_long),
    "wide": (read_wide, link_long),
    "transitions": (read_transitions, link_transitions),
    "patches": (read_patches, link_patches),
    "taglab": (read_taglab, link_taglab),
}
"""Each layout's reader, from a file to its rows, and its linker, from rows to transitions."""


def read_rows(
    sources: Sequence[Source], joins: Sequence[JoinedTable], headers: Sequence[str], issues: Issues
) -> Surveys:
    """Read and check the survey files, with any other `headers` that the study uses."""
    files = _open_all(sources, joins, headers, issues)
    refuse_copies(sources, issues)
    check_filters(files, issues)
    # `drop` and `keep` may leave nothing of a file.
    sources_used = [number for number, file in enumerate(files) if len(file.cells.table)]
    used = [files[number] for number in sources_used]
    for role in ("taxon", "site", "date", *headers):
        _require_in_all_or_none(used, role, issues)
    if not _has(used[0], "date"):
        issues.in_study(
            "no_dates",
            f"The census has no dates, so its interval is taken to end in {UNDATED_END}, where "
            "projections then start. Give the file the year of its first visit: "
            "`files: [{path: …, set: {date: 2012}}]`.",
        )
    parts = [_rows(files[number], headers).assign(source=number) for number in sources_used]
    rows = pd.concat([part[_shared(headers)] for part in parts], ignore_index=True)
    for name in ("taxon", "site", "plot", *(LEVEL + header for header in headers)):
        rows[name] = unify_spellings(rows[name])
    surveys = Surveys([file.settings for file in files], {}, rows, files)
    _identify(surveys, issues)
    unify_tags(rows, pd.concat([part["date"] for part in parts], ignore_index=True), issues)
    start = 0
    for file, part in zip(used, parts, strict=True):
        named = rows.iloc[start : start + len(part)].set_axis(part.index)
        own = part.drop(columns=_shared(headers))
        surveys.by_layout.setdefault(file.settings.layout, []).append(named.join(own))
        start += len(part)
    frames = [frame for each in surveys.by_layout.values() for frame in each]
    check_fate_columns(used, parts, issues)
    place_bare_years(frames, issues)
    within_plot = any(each.tags_unique_within == "plot" for each in surveys.settings)
    check_missing_words(frames, within_plot, issues)
    return surveys


def _open_all(
    sources: Sequence[Source], joins: Sequence[JoinedTable], headers: Sequence[str], issues: Issues
) -> list[SurveyFile]:
    files = []
    for source in sources:
        try:
            files.append(open_survey(source, joins, headers, issues))
        except InputError as error:
            issues.add_fatal(error, source.label, "unreadable_file")
            issues.rows_are_missing = True
        if len(issues.rows_read) > MOST_ROWS:
            cause = f"the files have more than the limit of {MOST_ROWS:,} rows."
            raise issues.error("census.files", cause, "Split the census into several studies.")
    if not any(len(file.cells.table) for file in files):
        issues.stop_on_errors()
        check_filters(files, issues, leave_nothing=True)
    check_size_headers(files)
    for file in files:
        check_unread_columns(file, issues)
    return files


def _require_in_all_or_none(files: Sequence[SurveyFile], role: str, issues: Issues) -> None:
    lacking = [file.label for file in files if not _has(file, role)]
    if 0 < len(lacking) < len(files):
        raise issues.error(
            "census.files",
            f"{lacking[0]} has no {role} column, though other files do.",
            f"Name its header with `{{path: …, columns: {{{role}: …}}}}`, "
            f"or give the value with `{{path: …, set: {{{role}: …}}}}`.",
        )


def _has(file: SurveyFile, role: str) -> bool:
    dated = role == "date" and (bool(file.visits) or "date_next" in file.cells.table)
    return dated or any(cells.has(role) for cells in (file.cells, *file.visits.values()))


def _rows(file: SurveyFile, headers: Sequence[str]) -> pd.DataFrame:
    cells = file.cells
    cells.check_tags()
    names = pd.DataFrame({"row": cells.rows}).assign(
        tag=cells.tag(cells.label("colony")),
        taxon=cells.name("taxon", SOLE_TAXON),
        site=cells.label("site"),
        plot=cells.label("plot"),
        **{LEVEL + name: cells.value(name) for name in headers},
    )
    read, _ = _LAYOUTS[file.settings.layout]
    return read(file, names)


def _shared(headers: Sequence[str]) -> list[str]:
    return ["row", "source", "tag", "taxon", "site", "plot", *(LEVEL + name for name in headers)]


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


def link_rows(surveys: Surveys, issues: Issues) -> Linked:
    """Link each layout's rows through time, and put the layouts together."""
    parts = []
    for link in dict.fromkeys(link for _, link in _LAYOUTS.values()):
        layouts = [name for name, (_, its) in _LAYOUTS.items() if its is link]
        if frames := [frame for name in layouts for frame in surveys.by_layout.pop(name, [])]:
            rows = pd.concat(frames, ignore_index=True)
            undated = rows[rows.columns.intersection(["date", "date_next"])].isna().any(axis=1)
            issues.rows_are_missing |= bool(undated.any())
            parts.append(link(rows[~undated], surveys.settings, issues))
    return parts[0] if len(parts) == 1 else _joined(parts, issues)


def _joined(parts: list[Linked], issues: Issues) -> Linked:
    """Files of different layouts may follow the same colonies, but not through the same year."""
    transitions = pd.concat(
        part.transitions.assign(
            part=at,
            **{
                name: (part.transitions[name] * len(parts) + at).clip(lower=NO_PATCH)
                for name in ("family", "patch", "patch_next")
            },
        )
        for at, part in enumerate(parts)
    ).reset_index(drop=True)
    followed = transitions[(transitions["colony"] != NO_COLONY) & transitions["area_cm2"].notna()]
    first = followed.groupby(["colony", "taxon", "year"])["part"].transform("min")
    issues.refuse(
        followed[followed["part"] != first],
        "repeated_row",
        "a file of another layout already follows this colony through this year.",
        "Keep one of them, or it would count twice.",
    )

    def once(frames: list[pd.DataFrame], when: str) -> pd.DataFrame:
        rows = pd.concat(
            [each.assign(part=at) for at, each in enumerate(frames)], ignore_index=True
        )
        first = rows.groupby(["colony", "taxon", when])["part"].transform("min")
        return rows[(rows["part"] == first) | (rows["colony"] == NO_COLONY)].drop(columns="part")

    levels = [name for name in transitions.columns if name.startswith(LEVEL)]
    return Linked(
        transitions.drop(columns="part").astype(dict.fromkeys(levels, "category")),
        once([part.seen for part in parts], "visit"),
        once([part.standing for part in parts], "year"),
    )


def place_bare_years(frames: Sequence[pd.DataFrame], issues: Issues) -> None:
    """Give each year with no month the season of its site's nearest dated year, in place.

    As 1 January it would distort the intervals beside it.
    """
    ends = [(rows, end) for rows in frames for end in ("", "_next") if f"given{end}" in rows]
    if all(any((rows[f"given{end}"] == how).any() for rows, end in ends) for how in (BARE, EXACT)):
        exact = pd.concat(_dates(rows, end, EXACT) for rows, end in ends)
        seasons = exact.groupby(["site", "year"])["date"]
        known = pd.DataFrame(
            {
                "usual": seasons.quantile(0.5, interpolation="lower"),
                "spread": seasons.max() - seasons.min(),
            }
        ).reset_index()
        for rows, end in ends:
            shift = _shifts(_dates(rows, end, BARE), known.sort_values("year"), issues)
            shift = shift.reindex(rows.index, fill_value=0.0)
            rows[f"date{end}"] += shift
            other = "" if end else "_next"
            if f"given{other}" in rows:
                rows[f"date{other}"] += shift.where(rows[f"given{other}"] == DERIVED, 0.0)
    for rows, end in ends:
        del rows[f"given{end}"]


def _dates(rows: pd.DataFrame, end: str, given: np.int8) -> pd.DataFrame:
    dates = rows[["row", "site"]].assign(date=rows[f"date{end}"], year=rows[f"date{end}"] // 1)
    return dates[(rows[f"given{end}"] == given) & dates["date"].notna()]


def _shifts(bare: pd.DataFrame, known: pd.DataFrame, issues: Issues) -> "pd.Series[float]":
    bare = bare.sort_values("year")
    found = pd.merge_asof(bare, known, on="year", by="site", direction="nearest")
    found = found.set_axis(bare.index).dropna(subset="usual")
    unclear = found["spread"] >= SHORTEST_YEARS
    issues.refuse(
        found[unclear],
        "bare_year",
        [
            f"the date is just {year:.0f}, and its site has full dates in several seasons."
            for year in found.loc[unclear, "year"]
        ],
        "Give the month too, as in 2018-06-14 or Jun 2018.",
    )
    shift = found["usual"] % 1
    messages = [
        f"The date is just {day[:4]}, and its site has full dates: taken as {day}, to match the "
        "nearest. If the visit was in another season, give its month."
        for day in as_day((found["year"] + shift)[~unclear])
    ]
    issues.at_rows(found[~unclear], "bare_year", messages)
    return shift


def check_fate_columns(
    files: Sequence[SurveyFile], parts: Sequence[pd.DataFrame], issues: Issues
) -> None:
    """Warn of fates that a file may hold and that are not read. `parts` are the files' rows."""
    has_fates = any(cells.has_fates for f in files for cells in (f.cells, *f.visits.values()))
    first = pd.Series([part["date"].min() for part in parts]).min()
    for file, part in zip(files, parts, strict=True):
        layout = file.settings.layout
        remedy = _REMEDIES.get(layout, "Name its header with `{path: …, columns: {fate: …}}`.")
        alike = _unread_like(FATE_HEADER, file)
        if layout in ("long", "transitions") and "fate" not in file.cells.table:
            _refuse_unread_deaths(file, part, alike, issues)
        if alike and layout in _REMEDIES:
            message = f"Any fates under {listed(alike)} are not read, and a size counts as alive."
            issues.in_file(file.label, "column_not_mapped", f"{message} {remedy}")
        elif has_fates and not alike and (lacking := listed(_lacking(file, part, first))):
            unread = f" Not read: {listed(file.unread)}." if file.unread else ""
            issues.in_file(
                file.label,
                "column_not_mapped",
                f"The census has fates, but no column of them for {lacking}. There any size "
                f"counts as alive, and a colony with none as absent.{unread} {remedy}",
            )


def _refuse_unread_deaths(
    file: SurveyFile, rows: pd.DataFrame, headers: Sequence[str], issues: Issues
) -> None:
    """A column that says dead, where the census would be read otherwise, cannot be passed over."""
    dead = rows["state"].isin([State.DEAD, State.BARE]).to_numpy()
    for state, key in ((State.ZERO, "zero_size"), (State.UNSTATED, "absent")):
        dead = dead | (rows["state"] == state) & (getattr(file.settings, key) == "dead")
    for header in headers:
        said = as_states(file.cells.table.unread_column(header).cells, usual_meanings(None))
        issues.refuse(
            rows[(said == State.DEAD) & ~dead],
            "column_not_mapped",
            f"the colony is dead under '{header}', a column that is not read.",
            f"Add `fate: {header}` under census.columns.",
        )


def _lacking(file: SurveyFile, rows: pd.DataFrame, first: float) -> Iterator[str]:
    """The census's first visit needs no fates."""
    ends = rows["date_next" if "date_next" in rows else "date"]
    later = ends >= first + SHORTEST_YEARS
    layout = file.settings.layout
    if layout == "wide":
        of_visits = later.to_numpy().reshape(len(file.visits), -1)
        for (label, cells), is_later in zip(file.visits.items(), of_visits, strict=True):
            if not cells.has_fates and is_later.any():
                yield f"the visit of {label}"
    elif layout in ("long", "transitions") and not file.cells.has_fates and later.any():
        yield file.label


def refuse_copies(sources: Sequence[Source], issues: Issues) -> None:
    """Refuse a file that is a copy of another: with no tags, it would double every count."""
    alike = defaultdict(list)
    for source in sources:
        filters = source.entry and (source.entry.drop, source.entry.keep)
        how = repr((source.sheet, source.columns, source.values, filters))
        alike[source.path.stat().st_size, how].append(source)
    for candidates in alike.values():
        for one, other in combinations(candidates, 2):
            if one.path != other.path and filecmp.cmp(one.path, other.path, shallow=False):
                cause = f"{other.label} is a copy of {one.label}."
                raise issues.error("census.files", cause, "Remove it, or narrow the glob.")


def check_unread_columns(file: SurveyFile, issues: Issues) -> None:
    """List a file's unread columns, and warn of those that look like a missing role."""
    table, unread, settings = file.cells.table, file.unread, file.settings
    if settings.layout == "long" and "size next" in map(folded_header, unread):
        cause = f"{file.label} has a column size_next, which the long layout does not read."
        raise issues.error("census.layout", cause, "Set it to transitions.")
    sizes = [
        role for role in with_measure(("size", "size_next"), settings.size.measure) if role in table
    ]
    for one, other in combinations(sizes, 2):
        if table.header(one) == table.header(other):
            cause = f"{one} and {other} are both the column '{table.header(one)}'."
            raise InputError(file.label, cause, "Name a header for each under census.columns.")
    if unread:
        issues.in_file(file.label, "unread_columns", f"Not read: {listed(unread)}.", "info")
    for role, (pattern, outcome) in _LOOK_ALIKES.items():
        alike = _unread_like(pattern, file)
        if alike and role in settings.roles and role not in table:
            if role == "date_next":
                _refuse_unread_ends(file, alike[0], issues)
            issues.in_file(
                file.label,
                "column_not_mapped",
                f"{file.label} has no {role} column, so {outcome}. If '{alike[0]}' is that "
                f"column, add `{role}: {alike[0]}` under census.columns.",
            )
    _check_unread_visits(file, issues)
    alike = [name for name in unread if tissue_role(name)]
    if alike and not any(cells.has_fates for cells in (file.cells, *file.visits.values())):
        where = "its visit" if file.visits else "census.columns"
        role = tissue_role(alike[0]) + "_next" * (settings.layout == "transitions")
        issues.in_file(
            file.label,
            "column_not_mapped",
            f"'{alike[0]}' is not read, so a colony with no live tissue counts as alive if it has "
            + (
                f"a size. Add `{role}: {alike[0]}` under {where}."
                if role in settings.roles or file.visits
                else "a size."
            ),
        )


def _unread_like(pattern: str, file: SurveyFile) -> list[str]:
    return [
        name
        for name in file.unread
        if re.search(pattern, folded_header(name)) and not tissue_role(name)
    ]


def _refuse_unread_ends(file: SurveyFile, header: str, issues: Issues) -> None:
    """Intervals must not be taken for `interval_years` beside dates that say otherwise."""
    table, settings = file.cells.table, file.settings
    if "date" not in table:
        return
    try:
        start = table.dates("date", settings.date_order)
        end = parse_dates(table.unread_column(header), settings.date_order)
    except InputError:
        return
    years = end.decimal - start.decimal
    differs = (years > 0) & (np.abs(years / settings.interval_years - 1) > _SAME_LENGTH)
    issues.refuse(
        file.cells.at(differs & (start.span_end == 0) & ((start.month > 0) == (end.month > 0))),
        "column_not_mapped",
        f"the interval is taken to be {settings.interval_years:g} in years, against its date "
        f"under '{header}', a column that is not read.",
        f"Add `date_next: {header}` under census.columns.",
    )


def _check_unread_visits(file: SurveyFile, issues: Issues) -> None:
    """A new survey is a new column, which the study has yet to list."""

    def stem(header: str) -> str:
        return re.sub(r"[0-9]+", "0", folded_header(header))

    stems = set(map(stem, file.settings.visit_headers))
    if alike := [header for header in file.unread if stem(header) in stems]:
        message = (
            f"{file.label} has columns like those of its visits that are not read: "
            f"{listed(alike)}. List them under census.visits."
        )
        issues.in_file(file.label, "column_not_mapped", message)


def check_filters(files: Sequence[SurveyFile], issues: Issues, leave_nothing: bool = False) -> None:
    """Warn where `drop` or `keep` match nothing, or can make a colony pass for dead."""
    misses = list(unmatched(each for file in files for each in file.filters))
    if leave_nothing:
        why = "".join(f" Also, {cause} {nearest}".rstrip() for cause, nearest in misses)
        raise issues.error("census", f"`drop` and `keep` leave no row.{why}", "Loosen them.")
    for cause, nearest in misses:
        issues.in_study("filter_matches_nothing", f"N{cause[1:]} {nearest}".strip())
    for file in files:
        if file.settings.absent == "dead" and file.settings.layout == "long":
            _check_dropped_rows(file, issues)


def _check_dropped_rows(file: SurveyFile, issues: Issues) -> None:
    """Where absence is death, dropping a row can kill a colony, and dropping a visit save one."""
    if not len(file.dropped.table):
        return

    def key(cells: Cells, *roles: str) -> pd.MultiIndex:
        names = {role: cells.name(role) for role in roles}
        names["colony"] = cells.tag(cells.name("colony"))
        return pd.MultiIndex.from_frame(pd.DataFrame({"row": cells.rows}).assign(**names)[[*roles]])

    def is_kept(*roles: str) -> "pd.Series[bool]":
        return pd.Series(key(file.dropped, *roles).isin(key(file.cells, *roles)))

    visited = is_kept("site", "date")
    issues.at_rows(
        file.dropped.at(visited & is_kept("site", "colony") & ~is_kept("site", "colony", "date")),
        "dropped_sighting",
        "This row is left out, but others of its colony are not. With `absent: dead` the colony "
        "may pass for dead here, or for new later. To leave out a taxon, use `exclude`.",
    )
    lost = ~visited & is_kept("site") & ~key(file.dropped, "site", "date").duplicated()
    issues.at_rows(
        file.dropped.at(lost),
        "dropped_visit",
        "Every row of this site and date is left out, so the visit is taken as skipped, and nobody "
        "dies at it. To leave out a taxon, use `exclude`.",
    )


def check_size_headers(files: Sequence[SurveyFile]) -> None:
    """Refuse headers that name another measure or unit than their sizes would be read in."""
    alike: dict[str, list[SurveyFile]] = {}
    for file in files:
        alike.setdefault(file.settings.size.model_dump_json(), []).append(file)
    for own in alike.values():
        size = own[0].settings.size
        tables = [cells.table for file in own for cells in (file.cells, *file.visits.values())]
        where = "under `census`" if len(alike) == 1 else "to its entry under `census.files`"
        check_headers(tables, size, size.model_fields_set, where)
