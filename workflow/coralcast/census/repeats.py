"""Several rows for one colony at one visit: its patches, its measurements, or a slip."""

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues
from coralcast.census.layout import Settings, by_file
from coralcast.census.states import LIVING, STATES, State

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

    wrong = copies[(copies["rule"] == "error") & (copies["row"] != copies["first"])]
    causes = [
        f"colony {tag} already has a row for this visit, in {place}."
        for tag, place in zip(wrong["tag"], issues.ledger.names(wrong["first"]), strict=True)
    ]
    issues.refuse(wrong, "repeated_row", causes, _REMEDY)
    message = "One of several rows for this colony and visit, which are all left out."
    issues.leave_out(copies[copies["rule"] == "drop"], "repeated_row", message)
    _note_doubts(copies[copies["rule"].isin(["sum", "mean"])], area, issues)

    merged = _merged(copies, area)
    kept = copies[copies["rule"] != "drop"]
    issues.ledger.merge(kept["row"], kept["copy"].map(merged.set_index("copy")["row"]))
    return pd.concat([rows[~repeated], merged[rows.columns]]).sort_index()


def _note_doubts(copies: pd.DataFrame, area: str, issues: Issues) -> None:
    summed = copies[(copies["rule"] == "sum") & copies[area].notna()]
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
    named = copies[copies["taxon"] != ""]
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
    return merged.sort_values(["largest", "taxon"], kind="stable").drop_duplicates(
        "copy", keep="last"
    )
