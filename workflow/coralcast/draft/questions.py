"""What only the user can say of a survey file: newcomers, absences, zeros, dates and cover."""

from collections import Counter

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.census.fates import LIVING, SIZELESS, State
from coralcast.census.issues import counted
from coralcast.census.sightings import add_visits, date_before, in_order_of_life
from coralcast.draft.columns import Field
from coralcast.draft.links import unlinked
from coralcast.draft.roles import in_cm2, rows_in_state, size_range, tag_rows
from coralcast.draft.study import SIZE_ROLES, Draft, names
from coralcast.draft.tissue import without_tissue
from coralcast.errors import InputError
from coralcast.io.dates import parse_dates
from coralcast.io.values import Column, as_text
from coralcast.study.projection import CEILING
from coralcast.transitions import SHORTEST_YEARS

_NEWCOMERS = ("newcomers: recruit", "newcomers: tagged", "newcomers: {recruit_below_cm2: 10}")
_STOPS = "The run stops until you say."


def doubt_cells(draft: Draft) -> None:
    """Ask about cells that will stop the run, and dates whose order only the user knows."""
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
    if draft.has_labels:
        return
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
                *["date_order: year_first"] * ("year_first" in error.remedy),
            )
        else:
            draft.doubt("files", str(error))
        return True
    return False


def doubt_cover(draft: Draft) -> None:
    """Ask how much room the colonies have. Heights cover nothing."""
    if draft.size.get("measure") != "height":
        draft.doubt(
            "projection.cover_percent",
            "What percentage of the substrate that is open to them did these corals cover at the "
            "last census? With it, crowding slows their growth and recruitment. If you do not "
            f"know, just delete this question: projected cover then stops at {CEILING} times the "
            "census's.",
            "projection: {cover_percent: the percentage}",
        )


def doubt_histories(draft: Draft) -> None:
    """Ask what the colonies' histories leave open: newcomers, absences, zeros and repeated rows.

    The counts are rough, since the census cannot be read until these are answered.
    """
    if not draft.size:
        return
    if draft.layout == "taglab":
        _doubt_born(draft)
        if "fate" not in draft.columns and (
            gone := (draft.columns["patch_next"].numbers < 0).sum()
        ):
            _doubt_absences(draft, counted(int(gone), "colony", "colonies"))
    elif draft.layout == "patches":
        _doubt_patches(draft)
    elif (rows := _sightings(draft)) is not None:
        _doubt_zeros(draft, rows)
        _doubt_repeats(draft, rows)
        _doubt_colonies(draft, rows[rows["seen"]])


def _visit(draft: Draft, columns: dict[str, Field], suffix: str = "") -> pd.DataFrame:
    """Each row's size, and what its fate says. A code with no usual meaning says only `seen`."""
    sides = [columns[r + suffix] for r in ("size", "length", "width") if r + suffix in columns]
    size = in_cm2(draft, [side.numbers for side in sides])
    fate = columns.get("fate") if suffix or draft.layout != "transitions" else None

    def having(*states: State) -> Mask:
        typed = rows_in_state(sides[0], *states, is_size=True)
        return typed | rows_in_state(fate, *states) if fate else typed

    bare, has_tissue = without_tissue(columns, suffix)
    return pd.DataFrame(
        {
            "size": np.where(having(*SIZELESS) | bare, np.nan, size),
            "seen": sides[0].filled | has_tissue | (fate.filled if fate else False),
            "alive": np.where(bare, False, having(*LIVING) | ((size > 0) & ~having(*SIZELESS))),
            "marked": having(State.RECRUIT, State.OUTPLANTED),
            "recruit": having(State.RECRUIT),
        }
    )


def _sightings(draft: Draft) -> pd.DataFrame | None:
    """A row for each colony and visit, as far as the roles are known."""
    if draft.layout == "long":
        if not {"colony", "date"} <= set(draft.columns):
            return None
        rows = _visit(draft, draft.columns).assign(site=pd.Categorical(draft.codes("site")))
        rows = rows.join(_colonies(draft), how="inner")
        rows = in_order_of_life(rows[(rows["date"] > 0) & rows["seen"]])
        return add_visits(rows, date_before(rows)) if len(rows) else None
    if draft.layout == "wide":
        visits = [_visit(draft, columns) for columns in draft.visits.values()]
    else:
        visits = [_visit(draft, draft.columns), _visit(draft, draft.columns, "_next")]
    return pd.concat(
        each.assign(colony=each.index, visit=at, site=draft.codes("site"))
        for at, each in enumerate(visits)
    ).reset_index(drop=True)


def _colonies(draft: Draft) -> pd.DataFrame:
    places = ["site", "plot"] if draft.tags_within_plot else ["site"]
    return tag_rows(draft, draft.columns["colony"], *places)


def _doubt_zeros(draft: Draft, rows: pd.DataFrame) -> None:
    if count := int((rows["size"] == 0).sum()):
        draft.doubt(
            "zero_size",
            f"What does a size of zero mean ({count:,}×): dead or not yet there, or alive and not "
            f"measured? {_STOPS}",
            "zero_size: dead",
            "zero_size: unmeasured",
        )


def _doubt_repeats(draft: Draft, rows: pd.DataFrame) -> None:
    if "colony" not in draft.columns:
        return
    visits = rows[["colony", "visit"]] if draft.layout == "long" else _colonies(draft)
    if count := int(visits.duplicated().sum()):
        draft.doubt(
            "repeats",
            f"Why does a colony have several rows for one visit ({counted(count, 'extra row')})? "
            "They may be its parts (sum), measured again (mean) or slips (drop leaves out all "
            "copies). If they are different colonies, name the column that tells them apart as "
            f"`site`. {_STOPS}",
            *(f"repeats: {choice}" for choice in ("sum", "mean", "drop")),
        )


def _doubt_colonies(draft: Draft, seen: pd.DataFrame) -> None:
    visit = seen["visit"]
    first, last = (visit.groupby(seen["site"]).transform(end) for end in ("min", "max"))
    if draft.layout == "transitions":
        # Every row spans both visits, even at a site where nothing was found again.
        first[:], last[:] = 0, 1
    is_last = visit == visit.groupby(seen["colony"]).transform("max")
    gone = seen.loc[is_last & seen["alive"] & (visit < last), "colony"].nunique()
    _doubt_absences(draft, counted(gone, "colony", "colonies") if gone else "")

    is_first = visit == visit.where(seen["alive"]).groupby(seen["colony"]).transform("min")
    new = seen[is_first & (visit > first) & ~seen["marked"]]
    if parent := draft.columns.get("parent"):
        new = new[~new["colony"].isin(_fragments(draft, parent))]
    sizes = new.groupby("colony")["size"].sum().to_numpy()
    _doubt_newcomers(draft, sizes, bool(seen["recruit"].any()))


def _fragments(draft: Draft, parent: Field) -> Integers:
    if draft.layout == "wide":
        return np.flatnonzero(parent.filled)
    colonies = _colonies(draft)["colony"]
    return colonies[parent.filled[colonies.index]].to_numpy()


def _doubt_patches(draft: Draft) -> None:
    rows = _visit(draft, draft.columns)
    _doubt_zeros(draft, rows)
    date = pd.Series(draft.columns["date"].dates)
    first, last = (date.groupby(draft.codes("site")).transform(end) for end in ("min", "max"))
    gone = int((unlinked(draft, "next") & (last - date >= SHORTEST_YEARS)).sum())
    _doubt_absences(draft, counted(gone, "patch", "patches") if gone else "")
    back = draft.columns.get("previous")
    new = unlinked(draft, "previous") & (date - first >= SHORTEST_YEARS)
    marks_recruits = back is not None and bool((back.numbers < 0).any())
    _doubt_newcomers(draft, rows["size"][new].to_numpy(), marks_recruits)


def _doubt_born(draft: Draft) -> None:
    born = draft.columns["patch"].numbers < 0
    if born.any():
        sizes = _visit(draft, draft.columns, "_next")["size"].to_numpy()[born]
        draft.doubt(
            "newcomers",
            f"Are the blobs with no match in the first map recruits ({born.sum():,}; "
            f"{size_range(draft, sizes)}), or were some overlooked there? Unless you say, they "
            "count as recruits.",
            *_NEWCOMERS,
        )


def _doubt_absences(draft: Draft, how_many: str) -> None:
    if how_many:
        draft.doubt(
            "absent",
            f"What became of the {how_many} that vanished with no fate? Unless you say, they "
            "count as not found, which leaves survival too high if they died.",
            "absent: dead",
            "absent: unknown",
        )


def _doubt_newcomers(draft: Draft, sizes: Array, marks_recruits: bool) -> None:
    if not len(sizes):
        return
    marks = [each for each in draft.free if each.header.has(r"recruit\w*|new")]
    unset = "Unless you say, they count as tagged, as the file marks its recruits."
    draft.doubt(
        "newcomers",
        f"Are the colonies that appear after the first visit recruits ({len(sizes):,}; "
        f"{size_range(draft, sizes)}), or were they there before and only then tagged? This can "
        f"decide whether λ is above 1. {unset if marks_recruits else _STOPS}"
        + (f" Any marks under {names(marks)} are not read." if marks else ""),
        *_NEWCOMERS,
    )
