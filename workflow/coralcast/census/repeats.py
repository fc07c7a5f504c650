"""Several rows for one colony at one visit: its patches, its measurements, or a slip."""

import numpy as np
import pandas as pd

from coralcast.census.fates import LIVING, STATES, State
from coralcast.census.issues import Issues
from coralcast.census.names import credit, is_missing_word
from coralcast.census.sightings import Settings, by_file
from coralcast.transitions import SHORTEST_YEARS

_REMEDY = (
    "Remove or correct one of them. If they are patches of one colony, or measurements of it, set "
    "census.repeats to sum or mean; drop leaves out all copies. If they are different colonies, "
    "name the site's header under census.columns, or set census.tags_unique_within."
)


def settle_repeats(
    rows: pd.DataFrame, keys: list[str], area: str, settings: Settings, issues: Issues
) -> pd.DataFrame:
    """One row for each value of `keys`, by which the rows are sorted. `area` goes with `state`.

    Copies that are dropped leave a row with no size and an unknown fate, marked in `dropped`.
    """
    again = (rows[keys] == rows[keys].shift()).all(axis="columns")
    rows = rows.assign(dropped=False)
    if not again.any():
        return rows
    repeated = again | again.shift(-1, fill_value=False)
    copies = rows[repeated].assign(copy=(~again).cumsum())
    copies["rule"] = by_file(settings, copies, lambda each: each.repeats)
    copies.loc[copies.groupby("copy")["rule"].transform("nunique") > 1, "rule"] = "error"
    copies["first"] = copies.groupby("copy")["row"].transform("min")

    nameless = is_missing_word(copies["tag"])
    issues.refuse(
        copies[nameless],
        "missing_tag",
        "the tag is a word for missing, and several rows of this visit have it.",
        "Give each colony a tag of its own. If this is one colony's true tag, spell it otherwise.",
    )
    wrong = copies[(copies["rule"] == "error") & (copies["row"] != copies["first"]) & ~nameless]
    causes = [
        f"colony {tag} already has a row for this visit, in {place}."
        for tag, place in zip(wrong["tag"], issues.rows_read.names(wrong["first"]), strict=True)
    ]
    issues.refuse(wrong, "repeated_row", causes, _REMEDY)
    message = "One of several rows for this colony and visit, which are all left out."
    issues.leave_out(copies[copies["rule"] == "drop"], "repeated_row", message)
    copies["credit"] = credit(copies["taxon"], copies["state"].isin(LIVING))
    if "date_next" in copies:
        _refuse_other_ends(copies[copies["rule"].isin(["sum", "mean"])], issues)
        copies = _shared_sizes_once(copies, issues)
    _note_doubts(copies[copies["rule"].isin(["sum", "mean"])], area, issues)

    merged = _merged(copies, area)
    kept = copies[copies["rule"] != "drop"]
    issues.rows_read.merge(kept["row"], kept["copy"].map(merged.set_index("copy")["row"]))
    return pd.concat([rows[~repeated], merged[rows.columns]]).sort_index()


def _refuse_other_ends(copies: pd.DataFrame, issues: Issues) -> None:
    first_end = copies.groupby("copy")["date_next"].transform("min")
    issues.refuse(
        copies[copies["date_next"] - first_end >= SHORTEST_YEARS],
        "intervals_overlap",
        "another row of this colony starts on the same date, and ends at an earlier visit.",
        "Correct the dates, or remove one of the rows.",
    )


def _shared_sizes_once(copies: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """A patch that split, or that others fused into, has its size on the row of each part."""
    ends = {"area_cm2": "area_next_cm2", "area_next_cm2": "area_cm2"}
    once = {}
    for (size, other), event in zip(ends.items(), ("split", "fused"), strict=True):
        shared = (
            copies[other].fillna(0).groupby([copies["copy"], copies[size]]).transform("nunique")
        )
        again = (copies["rule"] == "sum") & (shared > 1) & copies.duplicated(["copy", size])
        issues.at_rows(
            copies[again],
            "repeated_row",
            f"Another row of this colony and interval has the same size at one end: taken for a "
            f"patch that {event}, and counted once. If they are two patches, join their rows.",
        )
        once[size] = copies[size].mask(again, 0)
    return copies.assign(**once)


def _note_doubts(copies: pd.DataFrame, area: str, issues: Issues) -> None:
    summed = copies[(copies["rule"] == "sum") & (copies[area] > 0)]
    issues.at_rows(
        summed[summed.duplicated(["copy", area])],
        "repeated_row",
        "It has the same size as another row of this colony and visit, and both are summed.",
    )
    issues.at_rows(
        copies[copies["date"] != copies.groupby("copy")["date"].transform("min")],
        "repeated_row",
        "It has a later date than another row of this colony, and is taken for the same visit.",
    )
    named = copies[copies["credit"] == copies.groupby("copy")["credit"].transform("max")]
    mixed = named[named.groupby("copy")["taxon"].transform("nunique") > 1]
    message = "Its rows at this visit have different taxa. That of the largest is used."
    issues.at_rows(mixed.drop_duplicates("copy"), "taxon_changes", message)
    living = copies["state"].isin(LIVING).groupby(copies["copy"]).transform("any")
    issues.at_rows(
        copies[(copies["rule"] == "mean") & living & (copies["state"] == State.DEAD)],
        "repeated_row",
        "Dead here, and alive on another row of this visit: taken as alive.",
    )


def _merged(copies: pd.DataFrame, area: str) -> pd.DataFrame:
    """The largest row of each colony and visit stands for the others."""
    state, copy = copies["state"], copies["copy"]
    living = state.isin(LIVING)

    def some(rows: "pd.Series[bool]") -> "pd.Series[bool]":
        return rows.groupby(copy).transform("any")

    def size(name: str, unmeasured: "pd.Series[bool]") -> "pd.Series[float]":
        sizes = copies[name].groupby(copy)
        # A sum that lacks a patch would pass for shrinkage.
        total = sizes.transform("sum", min_count=1).mask(some(unmeasured))
        return total.where(copies["rule"] == "sum", sizes.transform("mean"))

    dropped = copies["rule"] == "drop"
    sizes = {area: size(area, (living & copies[area].isna()) | (state == State.UNKNOWN))}
    if area != "area_cm2":
        sizes["area_cm2"] = size("area_cm2", copies["there_at_first"] & copies["area_cm2"].isna())
        copies = copies.assign(there_at_first=some(copies["there_at_first"]))
    older = living & (state != State.RECRUIT) & (copies["rule"] == "sum")
    states = {
        State.UNKNOWN: dropped | (some(state == State.UNKNOWN) & ~some(living)),
        State.OUTPLANTED: some(state == State.OUTPLANTED),
        State.RECRUIT: some(state == State.RECRUIT) & ~some(older),
        State.ALIVE: some(living),
        State.DEAD: some(state == State.DEAD),
    }
    merged = copies.assign(
        state=pd.Categorical(
            np.select(list(states.values()), list(states), State.UNSTATED), dtype=STATES
        ),
        dropped=dropped,
        largest=copies[area].fillna(0) + living,
        **{name: values.mask(dropped) for name, values in sizes.items()},
    )
    if "parent" in copies:
        merged["parent"] = (
            copies["parent"]
            .where(copies["parent"] != "")
            .groupby(copy)
            .transform("first")
            .fillna("")
        )
    return merged.sort_values(["credit", "largest", "taxon"], kind="stable").drop_duplicates(
        "copy", keep="last"
    )
