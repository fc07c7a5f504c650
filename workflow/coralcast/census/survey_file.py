"""One survey file, as names, dates, sizes and fates."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.census.fates import (
    SIZELESS,
    State,
    answers_under,
    as_code,
    asks_about_finding,
    contradict,
    no_states,
    own_meanings,
    read_states,
    typed_fates,
)
from coralcast.census.issues import Issues
from coralcast.census.joins import JoinedTable, wanted_beside, with_joins
from coralcast.census.sizes import read_areas
from coralcast.census.tissue import Tissue, Tissues, as_cells, read_tissues, require_tissue
from coralcast.census.visit_dates import asking_for_labels, date_labels
from coralcast.errors import InputError, listed, suggestion
from coralcast.io.dates import Dates
from coralcast.io.genets import as_matches
from coralcast.io.sources import Source
from coralcast.io.tables import (
    Body,
    Filter,
    Table,
    apply_filters,
    kept_rows,
    locate_roles,
    only,
    read_body,
    refuse_empty,
    wanted_headers,
)
from coralcast.io.values import CellsError, Text
from coralcast.names import folded_header
from coralcast.study.census import (
    LAYOUTS,
    TISSUE_ROLES,
    VISIT,
    CensusFile,
    ReadingSettings,
    with_measure,
)
from coralcast.study.section import FIRST_YEAR, LAST_YEAR, in_parts, whole_role

ZERO_REMEDY = "Correct it, or say what zero means: set census.zero_size to dead or unmeasured."
Value = TypeVar("Value")
UNDATED_END = 2025
_FATE_ROLES = ("fate", *TISSUE_ROLES)
EXACT, BARE, DERIVED = np.arange(3, dtype=np.int8)
"""A date is given with its month, or as a bare year, or follows from the interval's other end."""


class Cells:
    """A survey table's columns by role. A faulty cell is noted as an error, and skipped."""

    def __init__(
        self, table: Table, rows: Integers, settings: ReadingSettings, issues: Issues
    ) -> None:
        self.table = table
        self.rows = rows
        self.settings = settings
        self.issues = issues
        self.tissues = Tissues()
        date_labels(table, settings, issues)

    def has(self, role: str) -> bool:
        """Whether `value` has anything for this role or header."""
        return role in self.table or folded_header(role) in self.tissues.covariates

    @property
    def has_fates(self) -> bool:
        end = "size_next" if self.settings.layout == "transitions" else "size"
        return "fate" in self.table or end in self.tissues.of_size

    def percent_live(self, role: str) -> Array:
        """That which goes with this role of size; NaN where it is not given."""
        tissue = self.tissues.of_size.get(role)
        return tissue.percent_live if tissue else np.full(len(self.table), np.nan)

    def at(self, rows: "Mask | pd.Series[bool]") -> pd.DataFrame:
        """These rows, as `Issues` takes them."""
        return pd.DataFrame({"row": self.rows[rows]})

    def name(self, role: str, default: str = "") -> "Text | str":
        """A column of names, in which NA is a name too; `default` if the file has none."""
        return self.table.text(role) if role in self.table else default

    def label(self, role: str) -> "Text | str":
        """A column of tags or places, in which a sign such as - or #N/A is an empty cell."""
        if role not in self.table:
            return ""
        text, missing = self.table.text(role), self.table.missing(role)
        if missing.any():
            missing[missing] = ~text[missing].str.isalpha().to_numpy(bool)
            return text.mask(missing, "")
        return text

    def value(self, role: str) -> "Text | str":
        """A column of text, in which any word for missing is an empty cell, but for None.

        Live or dead tissue is a plain percentage, however it was typed.
        """
        if (percents := self.tissues.covariates.get(folded_header(role))) is not None:
            return as_cells(percents)
        if role not in self.table:
            return ""
        text = self.table.text(role)
        # It is a usual treatment, and a usual degree of bleaching.
        return text.mask(self.table.missing(role) & (text.str.lower() != "none"), "")

    def tag(self, last: "Text | str") -> "Text | str":
        """Tags in full, as in North/7, from their last part. One that lacks it is no tag."""
        return _in_full(self.table, last)

    def check_tags(self) -> None:
        """Refuse a tag that lacks an earlier part, as when only a plot's first row names it."""
        for part in self.table.parts("colony")[:-1]:
            lacking = np.asarray((self.label(part) == "") & (self.label("colony") != ""))
            if lacking.any():
                fault, remedy = "is missing, and is part of the tag", "Fill it in on every row."
                self.note(self.table.column(part).error(lacking, fault, remedy), "missing_tag")
                self.issues.stop_on_errors()

    def sighting(
        self,
        role: str,
        *,
        absent: Mask | bool = False,
        words: Mapping[str, State] | None = None,
        never_dead: Mask | bool = False,
        keep_zeros: bool = False,
    ) -> tuple["pd.Series[str]", Array]:
        """Each row's state and area in cm², from the fate and this column of sizes.

        The fate overrides the size. Rows that are `absent` have no size, `words` are the layout's
        own fates, and a fate of dead is ignored where it is `never_dead`.
        """
        states, faulty = self.checked(
            "unknown_fate", lambda: read_states(self.table, self.settings.fates, words)
        )
        if is_sized := with_measure((role,), self.settings.size.measure)[0] in self.table:
            self._refuse_reversed_answers(role, states)
        states = states.mask((states == State.DEAD) & never_dead, State.UNSTATED.value)
        states = states.mask(faulty, State.UNMEASURED.value)
        if not is_sized:
            states = self._with_tissue(role, states, keep_zeros)
            whole = (states == State.UNSTATED) & (self.percent_live(role) > 0)
            return states.mask(whole, State.ALIVE.value), np.full(len(states), np.nan)
        return self.size(role, states, absent, keep_zeros=keep_zeros)

    def size(
        self,
        role: str,
        stated: "pd.Series[str] | None" = None,
        absent: Mask | bool = False,
        *,
        keep_zeros: bool = False,
    ) -> tuple["pd.Series[str]", Array]:
        """Each row's state and area in cm², from a column of sizes and any states already `stated`.

        With `keep_zeros`, a zero with no fate is `State.ZERO`, for `settle_zeros`.
        """
        parts = with_measure((role,), self.settings.size.measure)
        states = no_states(len(self.table)) if stated is None else stated
        for part in parts:
            states = self._with_fates_typed_as_sizes(part, states)
        states, live = self._with_tissue(role, states, keep_zeros), self.percent_live(role)
        ignored = states.isin([*SIZELESS, State.BARE]).to_numpy() | absent
        area, faulty = self.checked(
            "bad_size",
            lambda: read_areas(
                self.table, role, self.settings.size, ignored=ignored, zero_remedy=""
            ),
        )
        sized = self._has_size(parts[0], (states == State.DEAD).to_numpy() & (live != 0))
        self.issues.at_rows(self.at(sized), "dead_colony_has_size", "Dead: its size is not used.")
        given = np.any([~self.table.missing(part) for part in parts], axis=0)
        halved = given & np.isnan(area) & ~ignored & ~faulty
        message = "It has only one of length and width: taken as not measured."
        self.issues.at_rows(self.at(halved), "half_measured", message)

        unstated = (states == State.UNSTATED).to_numpy()
        states = states.mask(unstated & (area > 0), State.ALIVE.value)
        states = states.mask(unstated & (faulty | halved), State.UNMEASURED.value)
        kept = unstated & (area == 0) & keep_zeros
        states, zero = states.mask(kept, State.ZERO.value), (area == 0) & ~kept
        if self.settings.zero_size != "error":
            states = states.mask(unstated & zero, self.settings.zero_size)
            message = "Alive by its fate, with a size of zero: taken as not measured."
            self.issues.at_rows(self.at(~unstated & zero), "zero_size", message)
        elif zero.any():
            self.note(self.table.column(parts[0]).error(zero, "is zero", ZERO_REMEDY), "bad_size")
            states = states.mask(unstated & zero, State.UNMEASURED.value)
        area = np.where(area == 0, np.nan, area)
        if (filler := (states == State.UNSTATED).to_numpy() & (live == 100)).any():
            fault = "says that no tissue is dead, on a row with no size and no fate"
            remedy = (
                "If the colony was seen alive, type unmeasured as its size; if not, empty this."
            )
            error = self.tissues.of_size[role].column.error(filler, fault, remedy)
            self.note(error, "bad_percentage")
        if self.settings.living_area:
            area = self._living(area, require_tissue(self.tissues, role, self.table.label))
        return states, area

    def _with_tissue(
        self, role: str, stated: "pd.Series[str]", keep_zeros: bool
    ) -> "pd.Series[str]":
        if not (tissue := self.tissues.of_size.get(role)):
            return stated
        states, odd = tissue.states(stated), tissue.contradicts(stated)
        if "fate" in self.table and asks_about_finding(self.table.header("fate")):
            odd &= stated != State.ALIVE
        messages = [
            f"Its fate is {fate}, with {live:g}% live tissue: taken as {state}."
            for fate, live, state in zip(
                stated[odd], tissue.percent_live[odd], states[odd], strict=True
            )
        ]
        self.issues.at_rows(self.at(odd), "fates_disagree", messages)
        bare = (stated == State.UNSTATED).to_numpy() & (tissue.percent_live == 0) & keep_zeros
        if (size := with_measure((role,), self.settings.size.measure)[0]) in self.table:
            bare &= ~self._has_size(size, bare)
        return states.mask(bare, State.BARE.value)

    def _living(self, area: Array, tissue: Tissue) -> Array:
        lacking = (area > 0) & np.isnan(tissue.percent_live)
        if tissue.counts_dead and lacking.any() and not (tissue.percent_live == 100).any():
            fault = "is empty beside a size, and may mean 0, which no row has"
            remedy = "Type 0 where no tissue is dead."
            self.note(tissue.column.error(lacking, fault, remedy), "bad_percentage")
        message = "It has a size and no percentage, so no living area: taken as not measured."
        self.issues.at_rows(self.at(lacking), "half_measured", message)
        return area * tissue.percent_live / 100

    def _with_fates_typed_as_sizes(self, role: str, states: "pd.Series[str]") -> "pd.Series[str]":
        column, unstated = self.table.column(role), (states == State.UNSTATED).to_numpy()
        typed, doubtful = typed_fates(self.table, role, self.settings, unstated)
        message = "This size is also a code under census.fates. One digit is taken as a size."
        self.issues.at_rows(self.at(doubtful), "size_or_code", message)
        if len(strange := typed.index[typed.isna() & column.cells[typed.index].str.isalpha()]):
            remedy = "Correct it, or say under census.fates what it means."
            fault = "is neither a number nor a known fate"
            self.note(column.error(states.index.isin(strange), fault, remedy), "bad_size")
            typed[strange] = State.UNMEASURED.value
        if (typed := typed.dropna()).empty:
            return states
        self.table.blank(column, states.index.isin(typed.index))
        typed = typed.reindex(states.index)
        message = "The fate typed in place of its size is not its stated fate, which is used."
        self.issues.at_rows(self.at(contradict(typed, states)), "fates_disagree", message)
        return states.mask(unstated & typed.notna(), typed)

    def _refuse_reversed_answers(self, role: str, states: "pd.Series[str]") -> None:
        """Under a header such as Status, 1 may mean dead. The sizes then show it."""
        dead = (states == State.DEAD).to_numpy()
        if not dead.any():
            return
        sized = ~self.table.missing(with_measure((role,), self.settings.size.measure)[0])
        alive = (states == State.ALIVE).to_numpy()
        if 2 * sized[dead].sum() > dead.sum() and 2 * sized[alive].sum() < alive.sum():
            column = self.table.column("fate")
            guessed = answers_under(self.table.header("fate")).keys()
            codes = set(map(as_code, column.cells[dead].unique()))
            if codes <= guessed - own_meanings(self.settings.fates).keys():
                fault = "would mean dead, but those rows have sizes and the living have none"
                remedy = "Say under census.fates which code is alive and which is dead."
                self.note(column.error(dead, fault, remedy), "unknown_fate")

    def _has_size(self, role: str, rows: Mask) -> Mask:
        """Which of these rows have a size above zero, in a cell that need not be readable."""
        sized = rows.copy()
        sized[rows] = self.table.column(role).cells[rows].str.match(r"[0.,]*[1-9]").to_numpy(bool)
        return sized

    def checked(self, check: str, read: Callable[[], Value]) -> tuple[Value, Mask]:
        """Call `read`, blanking the cells that it refuses. Also say which rows had one."""
        faulty = np.zeros(len(self.table), dtype=bool)
        while True:
            try:
                return read(), faulty
            except CellsError as error:
                self.note(error, check)
                if error.column.cells[error.rows].eq("").all():
                    raise
                self.table.blank(error.column, error.rows)
                faulty |= error.rows

    def note(self, error: CellsError, check: str) -> None:
        self.issues.add_error(error, check, self.rows[error.rows], error.causes(), error.remedy)


@dataclass(frozen=True)
class SurveyFile:
    """One survey file, with the rows that the study chooses."""

    label: str
    settings: CensusFile
    cells: Cells
    visits: Mapping[str, Cells]
    """For the wide layout: the same rows, with each visit's columns."""
    filters: Sequence[Filter]
    dropped: Cells
    """The rows that the filters leave out."""
    keys: Collection[str]
    """The headers, folded, by which tables were joined."""

    @property
    def unread(self) -> list[str]:
        """The headers that play no role."""
        tables = [self.cells.table, *(visit.table for visit in self.visits.values())]
        filtered = {folded_header(each.header) for each in self.filters}.union(self.keys)
        return [
            header
            for header in tables[0].unread
            if all(header in table.unread for table in tables)
            and folded_header(header) not in filtered
        ]


class Dated(NamedTuple):
    """Dates as decimal years, and how exactly each was `given`."""

    date: Array
    """NaN where faulty."""
    given: np.ndarray
    span_end: Array
    """0 where the date is no span."""

    @classmethod
    def of(cls, dates: Dates) -> "Dated":
        given = np.where(dates.month > 0, EXACT, BARE)
        return cls(dates.decimal, given, dates.span_end.astype(float))

    def columns(self, end: str = "") -> dict[str, Any]:
        return {f"date{end}": self.date, f"given{end}": self.given}


def open_survey(
    source: Source, joins: Sequence[JoinedTable], headers: Sequence[str], issues: Issues
) -> SurveyFile:
    """Read a survey file and find its columns, with any other `headers` that the study uses."""
    settings = source.entry
    assert isinstance(settings, CensusFile)
    layout = LAYOUTS[settings.layout]
    required = with_measure(layout.required, settings.size.measure)
    parts = [role for role in source.columns if whole_role(role) != role]
    roles = dict.fromkeys([*settings.roles, *parts, *headers])
    optional = [role for role in roles if role not in required]
    usual = {role: name for role, name in layout.headers.items() if role not in source.values}
    columns = usual | dict(source.columns)
    wanted = wanted_headers(replace(source, columns=columns), required, optional)
    of_visits = set(map(folded_header, settings.visit_headers))
    wanted = wanted_beside(replace(wanted, optional=wanted.optional | of_visits), joins)
    body, faults = read_body(source, wanted)
    if settings.layout == "taglab":
        body = as_matches(body, source, partial(issues.in_file, source.label, "mixed_genets"))
    keys = {folded_header(name) for table in joins for name in table.by}
    own = set(map(folded_header, body.headers))
    faulty = np.isin(body.lines, [line for fault in faults for line in fault.causes])
    body, unmatched = with_joins(only(body, ~faulty), source, joins, wanted.optional)
    faults += unmatched

    present = set(map(folded_header, body.headers))
    for role, name in usual.items():
        if role in optional and role not in source.columns and folded_header(name) not in present:
            del columns[role]
    source = replace(source, columns=columns)
    if settings.layout == "long" and _is_status_only(own - keys, present, source, settings):
        required = tuple(role for role in required if role in ("colony", "date"))
        source = replace(
            source, columns={r: h for r, h in columns.items() if r in (*optional, *required)}
        )
    positions = locate_roles(body.headers, source, required, optional)
    for fault in faults:
        lines = np.array(list(fault.causes))
        rows = issues.rows_read.enter(source.label, body.unit, lines)
        remedy = fault.remedy.partition(" See also")[0]
        issues.add_error(fault, fault.check, rows, list(fault.causes.values()), remedy)
        issues.rows_are_missing = True
        body = only(body, ~np.isin(body.lines, lines))
    if not faults:
        refuse_empty(body, source)

    filters = apply_filters(body, source)
    kept = kept_rows(body, filters)

    def cells_of(part: Body) -> Cells:
        table = Table(part, source, positions)
        rows = issues.rows_read.enter(source.label, body.unit, part.lines, _tags(table))
        return Cells(table, rows, settings, issues)

    cells, dropped = cells_of(only(body, kept)), cells_of(only(body, ~kept))
    for each in filters:
        issues.rows_read.leave_out(dropped.rows[each.leaves_out[~kept]], each.key)
    visits = {
        date: _visit(only(body, kept), source, date, headers, cells.rows, issues)
        for date in settings.visits
    }
    every = [cells, *visits.values()]
    tissues = read_tissues([each.table for each in every], settings, cells.note, issues)
    for own_cells, tissue in zip(every, tissues, strict=True):
        own_cells.tissues = tissue
    return SurveyFile(source.label, settings, cells, visits, filters, dropped, keys)


def _is_status_only(own: set[str], present: set[str], source: Source, settings: CensusFile) -> bool:
    """Whether a file has fates, and no column that could be its sizes under a mistyped header.

    Of the headers that are `present`, its `own` are those that have nothing to do with a join.
    """
    sizes = with_measure(("size",), settings.size.measure)
    roles = [*settings.roles, *source.columns]
    known = {role: folded_header(source.columns.get(role, role)) for role in roles}
    others = {header for role, header in known.items() if role not in sizes}
    has_fates = any(known[role] in own for role in _FATE_ROLES)
    return has_fates and own - {""} <= others and known[sizes[0]] not in present


def _in_full(table: Table, last: "Text | str") -> "Text | str":
    if isinstance(last, str):
        return last
    for part in reversed(table.parts("colony")[:-1]):
        # A column of whole numbers with blanks in it is often saved as 12.0.
        first = table.text(part).str.normalize("NFKC").str.removesuffix(".0")
        last = (first + "/" + last).mask(last == "", "")
    return last


def _tags(table: Table) -> "Text | str":
    """What people would look for in the file."""
    tags = table.text("colony") if "colony" in table else pd.Series("", range(len(table)))
    tags = pd.Series(_in_full(table, tags))
    if "patch" not in table:
        return tags
    for role in ("patch", "patch_next"):
        if role in table:
            tags = tags.mask(tags.str.fullmatch(r"(-[0-9.]+)?"), table.text(role))
    return tags


def _visit(
    body: Body, source: Source, date: str, headers: Sequence[str], rows: Integers, issues: Issues
) -> Cells:
    settings = source.entry
    assert isinstance(settings, CensusFile)
    columns, roles = (
        in_parts(settings.visits[date]),
        [*VISIT.roles(settings.size.measure), *headers],
    )
    sizes = with_measure(VISIT.required, settings.size.measure)
    for role in settings.visits[date]:
        if role not in roles:
            cause = f"'{role}' is not a role of a visit."
            remedy = f"{suggestion(role, roles)}The roles are {listed(roles)}."
            raise issues.error(f"census.visits.{date}", cause, remedy)
    is_status_only = any(role in columns for role in _FATE_ROLES) and not set(sizes) & set(columns)
    if (missing := [role for role in sizes if role not in columns]) and not is_status_only:
        cause = f"the visit has no {missing[0]}."
        raise issues.error(f"census.visits.{date}", cause, f"Add `{missing[0]}: its header`.")
    own = replace(source, columns=columns, values={})
    try:
        positions = locate_roles(body.headers, own, list(columns), [])
    except InputError as error:
        remedy = error.remedy.partition("Name the right one")[0]
        raise InputError(error.place, error.cause, f"{remedy}See census.visits.{date}.") from None
    return Cells(Table(body, own, positions), rows, settings, issues)


def read_dates(cells: Cells, role: str, needed: Mask | bool = True) -> Dated:
    """A column of dates. One that is missing where it is `needed` is an error."""
    table, column = cells.table, cells.table.column(role)

    def read() -> Dated:
        with asking_for_labels():
            dates = table.dates(role, cells.settings.date_order)
        table.column(role).refuse(
            (dates.year > 0) & ((dates.year < FIRST_YEAR) | (dates.year > LAST_YEAR)),
            f"is not in {FIRST_YEAR}–{LAST_YEAR}",
            "Correct the date.",
        )
        return Dated.of(dates)

    remedy = "Give the date of the visit, also for a colony that was dead or not found."
    if (missing := column.missing & needed).any():
        cells.note(column.error(missing, "has no date", remedy), "bad_date")
    return cells.checked("bad_date", read)[0]


def read_interval(cells: Cells) -> dict[str, Any]:
    """`date` and `date_next`, and how each was given, where a row spans two visits."""
    years = cells.settings.interval_years
    if "date" in cells.table:
        start = read_dates(cells, "date")
        if "date_next" in cells.table:
            return start.columns() | read_dates(cells, "date_next").columns("_next")
        spans = start.span_end > 0
        return start.columns() | {
            "date_next": np.where(spans, start.span_end, start.date + years),
            "given_next": np.where(spans, BARE, DERIVED),
        }
    end: dict[str, Any] = {"date_next": float(UNDATED_END), "given_next": DERIVED}
    if "date_next" in cells.table:
        end = read_dates(cells, "date_next").columns("_next")
    return {"date": end["date_next"] - years, "given": DERIVED} | end
