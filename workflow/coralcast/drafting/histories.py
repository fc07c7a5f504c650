"""The questions that colonies' histories raise: newcomers, absences, zeros and repeated rows."""

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.census.states import State
from coralcast.census.visits import add_visits
from coralcast.drafting.draft import Draft, names, rounded
from coralcast.drafting.fates import rows_in_state
from coralcast.drafting.fields import Field
from coralcast.drafting.tags import tag_rows
from coralcast.drafting.units import in_cm2

_NEWCOMERS = ("newcomers: recruit", "newcomers: tagged", "newcomers: {recruit_below_cm2: 10}")


def doubt_histories(draft: Draft) -> None:
    if not draft.size:
        return
    if draft.layout in ("patches", "taglab"):
        _doubt_patches(draft)
    elif (rows := _sightings(draft)) is not None:
        _doubt_zeros(draft, int(((rows["size"] == 0) & ~rows["sizeless"]).sum()))
        _doubt_repeats(draft, rows)
        seen = rows[(rows["size"].notna()) | rows["stated"]]
        _doubt_absences(draft, seen)
        _doubt_newcomers(draft, rows)


def _visit(draft: Draft, columns: dict[str, Field], suffix: str = "") -> pd.DataFrame:
    """Each row's size, and what its fate says."""
    sides = [columns[r + suffix] for r in ("size", "length", "width") if r + suffix in columns]
    rows = pd.DataFrame({"size": in_cm2(draft, [side.numbers for side in sides])})
    fate = columns.get("fate") if suffix or draft.layout != "transitions" else None

    def having(*states: State) -> Mask | bool:
        return np.any([rows_in_state(fate, state) for state in states], axis=0) if fate else False

    return rows.assign(
        stated=fate.filled if fate else False,
        sizeless=having(State.DEAD, State.UNKNOWN, State.UNMEASURED),
        marked=having(State.RECRUIT, State.OUTPLANTED),
    )


def _sightings(draft: Draft) -> pd.DataFrame | None:
    """A row for each colony and visit, as far as the roles are known."""
    if draft.layout == "long":
        if not {"colony", "date"} <= set(draft.columns):
            return None
        rows = _visit(draft, draft.columns).join(_colonies(draft), how="inner")
        rows = rows.assign(site=draft.codes("site")[rows.index])[rows["date"] > 0]
        return add_visits(rows) if len(rows) else None
    if draft.layout == "wide":
        visits = [_visit(draft, columns) for columns in draft.visits.values()]
    else:
        visits = [_visit(draft, draft.columns), _visit(draft, draft.columns, "_next")]
    rows = pd.concat(
        each.assign(colony=each.index, visit=at, site=draft.codes("site"))
        for at, each in enumerate(visits)
    ).reset_index(drop=True)
    surveyed = (rows["size"].notna() | rows["stated"]).groupby([rows["site"], rows["visit"]])
    return rows[surveyed.transform("any")] if draft.layout == "wide" else rows


def _colonies(draft: Draft) -> pd.DataFrame:
    places = ["site", "plot"] if draft.tags_within_plot else ["site"]
    return tag_rows(draft, draft.columns["colony"], *places)


def _doubt_zeros(draft: Draft, count: int) -> None:
    if count:
        draft.doubt(
            "zero_size",
            f"{count:,} sizes are zero. Was the colony dead (or not yet there), or alive and "
            "not measured? The run stops until you say.",
            "zero_size: dead",
            "zero_size: unmeasured",
        )


def _doubt_repeats(draft: Draft, rows: pd.DataFrame) -> None:
    if "colony" not in draft.columns:
        return
    repeated = rows.duplicated(["colony", "visit"]) if draft.layout == "long" else None
    count = int((_colonies(draft).duplicated() if repeated is None else repeated).sum())
    if count:
        draft.doubt(
            "repeats",
            f"{count:,} rows repeat a colony and visit. Are they parts of a colony (sum), measured "
            "again (mean), or slips (drop leaves out all copies)? If they are different colonies, "
            "name the column that tells them apart as `site`.",
            *(f"repeats: {choice}" for choice in ("sum", "mean", "drop")),
        )


def _doubt_absences(draft: Draft, seen: pd.DataFrame) -> None:
    last_visit = seen.groupby("site")["visit"].transform("max")
    is_last = seen["visit"] == seen.groupby("colony")["visit"].transform("max")
    gone = is_last & (seen["visit"] < last_visit) & (seen["size"] > 0) & ~seen["sizeless"]
    if count := seen.loc[gone, "colony"].nunique():
        draft.doubt(
            "absent",
            f"{count:,} of {seen['colony'].nunique():,} colonies have neither size nor fate at the "
            "next visit, nor later. They count as not found, which leaves survival too high if "
            "they died.",
            "absent: dead",
        )


def _doubt_newcomers(draft: Draft, rows: pd.DataFrame) -> None:
    present = rows[(rows["size"] > 0) | (rows["stated"] & ~rows["sizeless"])]
    first_visit = rows.groupby("site")["visit"].transform("min")[present.index]
    is_first = present["visit"] == present.groupby("colony")["visit"].transform("min")
    new = present[is_first & (present["visit"] > first_visit) & ~present["marked"]]
    if parent := draft.columns.get("parent"):
        new = new[~new["colony"].isin(_fragments(draft, parent))]
    if new.empty:
        return
    sizes = new.groupby("colony")["size"].sum().to_numpy()
    marks = [each for each in draft.free if each.header.has(r"recruit\w*|new")]
    unset = (
        "Unless you say, they count as tagged, since the file marks its recruits."
        if rows["marked"].any()
        else "The run stops until you say."
    )
    draft.doubt(
        "newcomers",
        f"{len(sizes):,} colonies appear after the first visit{_range(sizes)}. Are they recruits, "
        f"or were they there before and only then tagged? This can decide whether λ is above 1. "
        f"{unset}" + (f" {names(marks)} is not read." if marks else ""),
        *_NEWCOMERS,
    )


def _fragments(draft: Draft, parent: Field) -> np.ndarray:
    if draft.layout == "wide":
        return np.flatnonzero(parent.filled)
    colonies = _colonies(draft)["colony"]
    return colonies[parent.filled[colonies.index]].to_numpy()


def _doubt_patches(draft: Draft) -> None:
    size = _visit(draft, draft.columns, "_next" * (draft.layout == "taglab"))["size"].to_numpy()
    if draft.layout == "taglab":
        new = draft.columns["patch"].numbers < 0
    else:
        _doubt_zeros(draft, int((size == 0).sum()))
        back = draft.columns.get("previous")
        new = back.numbers < 0 if back else np.zeros(len(size), dtype=bool)
    if new.any():
        draft.doubt(
            "newcomers",
            f"{new.sum():,} patches are marked as new{_range(size[new])}, and count as recruits. "
            "Were some there before, unseen or outside the image?",
            *_NEWCOMERS[1:],
        )


def _range(area_cm2: Array) -> str:
    if not (area_cm2 > 0).any():
        return ""
    low, median, high = map(rounded, np.quantile(area_cm2[area_cm2 > 0], [0, 0.5, 1]))
    return f", from {low} to {high} cm² (median {median})"
