"""TagLab's table of matches: a row for each pair of regions, or blobs, in two maps of a reef.

`exportMatches` in TagLab.py of github.com/cnr-isti-vclab/TagLab writes a file for each two maps,
and names it `NAME_<first map's id>-<second map's id>.csv`.
"""

import numpy as np
import pandas as pd

from coralcast.census.checks import (
    RETURNS,
    check_interval_ends,
    check_returns,
    check_sizes_agree,
    forward_in_time,
)
from coralcast.census.fates import LIVING, State
from coralcast.census.issues import Issues
from coralcast.census.layouts.patches import follow_links, note_other_taxa
from coralcast.census.names import inherit_taxa
from coralcast.census.sightings import (
    NO_COLONY,
    NO_PATCH,
    Linked,
    Settings,
    add_visits,
    by_file,
    choose_fate,
    families,
)
from coralcast.census.survey_file import SurveyFile, read_interval
from coralcast.transitions import Fate

# TagLab computes these from the areas, so they add nothing to them.
_ACTIONS = dict.fromkeys(
    ("grow", "shrink", "same", "born", "split", "fuse", "join", "n/s"), State.UNSTATED
) | {"gone": State.DEAD}
_MAP = ["site", "plot"]


def read_taglab(file: SurveyFile, names: pd.DataFrame) -> pd.DataFrame:
    """Add each match's two blobs, their areas in cm² and their dates to its `names`."""
    cells = file.cells

    def number(role: str) -> "pd.Series[str]":
        """Empty for TagLab's -1."""
        text = pd.Series(cells.value(role), names.index, dtype="str")
        return text.str.replace(r"^[-−].*|[.,]0+$", "", regex=True)

    blob, blob_next = number("patch"), number("patch_next")
    absent, absent_next = (blob == "").to_numpy(), (blob_next == "").to_numpy()
    _, area_cm2 = cells.size("size", absent=absent)
    # When a match is deleted, TagLab calls both its blobs dead. The second is alive, and new.
    states, area_next_cm2 = cells.sighting(
        "size_next", absent=absent_next, words=_ACTIONS, never_dead=absent & ~absent_next
    )
    return names.assign(
        tag=cells.tag(number("colony")),
        blob=blob,
        blob_next=blob_next,
        area_cm2=area_cm2,
        area_next_cm2=area_next_cm2,
        state=states.mask((states == State.UNSTATED) & ~absent_next, State.UNMEASURED.value),
        **read_interval(cells),
    )


def link_taglab(rows: pd.DataFrame, settings: Settings, issues: Issues) -> Linked:
    """Follow each blob to the next map. It is on a row for each match, and counts once."""
    empty = (rows["blob"] == "") & (rows["blob_next"] == "")
    issues.leave_out(rows[empty], "empty_row", "No blob in either map: not a sighting.", "info")
    rows = _numbered(forward_in_time(rows[~empty], issues))
    rows = _once_each(_one_table_a_map(rows, issues), issues)
    vanished = by_file(settings, rows, lambda each: each.absent == "dead")
    issues.at_rows(
        rows[(rows["state"] == State.UNSTATED) & ~vanished],
        "no_action",
        "This blob has no match and no Action, so its fate is unknown. If such blobs died, as "
        "TagLab would say, set census.absent to dead.",
    )
    check_interval_ends(rows, issues)
    rows = rows.assign(
        # TagLab calls every blob with no match dead, whether or not its class was traced.
        absent=rows["patch_next"] == NO_PATCH,
        state=rows["state"].mask((rows["state"] == State.UNSTATED) & vanished, State.DEAD.value),
        row_next=rows["row"],
        visit=rows["date"],
        visit_next=rows["date_next"],
        family=_families(rows),
    )
    rows = _until_death(rows, issues)
    # A row's class is that of its first blob, which was alive.
    rows = inherit_taxa(rows, rows["family"], pd.Series(True, rows.index), issues)
    new, living = rows["patch"] == NO_PATCH, rows["state"].isin(LIVING)
    issues.leave_out(rows[new & ~living], "never_alive", "Never seen alive: left out.")
    born = rows[new & living]
    marks = {Fate.RECRUIT: State.RECRUIT, Fate.TAGGED: State.OUTPLANTED}
    fates = choose_fate(
        {fate: born["state"] == mark for fate, mark in marks.items()}, Fate.NEWCOMER
    )
    transitions = pd.concat(
        [born.assign(fate=fates), follow_links(rows[~new], issues)], ignore_index=True
    )
    check_returns(transitions, _MAP, issues)
    return Linked.of(transitions, _seen(rows, issues))


def _numbered(rows: pd.DataFrame) -> pd.DataFrame:
    """Blobs are numbered anew in each map. `patch` and `patch_next` number them across all maps."""
    ends = pd.concat(
        rows[[*_MAP, f"date{end}", f"blob{end}"]].set_axis([*_MAP, "date", "blob"], axis="columns")
        for end in ("", "_next")
    )
    numbers = np.where(ends["blob"] == "", NO_PATCH, ends.groupby(list(ends)).ngroup())
    return rows.assign(patch=numbers[: len(rows)], patch_next=numbers[len(rows) :])


def _once_each(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    again = rows.duplicated(["patch", "patch_next"])
    issues.leave_out(rows[again], "repeated_row", "This match is listed twice, and counts once.")
    matched = rows[(rows["patch"] != NO_PATCH) & (rows["patch_next"] != NO_PATCH)]
    stale = ~rows.index.isin(matched.index) & (
        rows["patch"].isin(matched["patch"]) | rows["patch_next"].isin(matched["patch_next"])
    )
    message = "This blob has no match here, and has one on another row, which is used."
    issues.leave_out(rows[stale & ~again], "repeated_row", message)
    return rows[~again & ~stale]


def _one_table_a_map(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Blob 7 of one map must not be taken for blob 7 of another."""
    faulty = pd.Series(False, rows.index)
    for patch, area, date in (
        ("patch", "area_cm2", "date_next"),
        ("patch_next", "area_next_cm2", "date"),
    ):
        first = rows.groupby(patch)[["row", "source", area, date]].transform("first")
        other = (rows["source"] != first["source"]) | (rows[date] != first[date])
        other |= (rows[area] - first[area]).abs() > 1e-6 * first[area]
        clash = (rows[patch] != NO_PATCH) & other & ~faulty
        issues.refuse(
            rows[clash],
            "repeated_row",
            [
                f"its blob is also in {place}, for the same site and date, but with another area "
                "or in another table."
                for place in issues.rows_read.names(first.loc[clash, "row"])
            ],
            "Match each map only with the next. Give each map its site or plot, and its dates, as "
            "in `matches/{site}_{plot}_{date}-{date_next}.csv`.",
        )
        faulty |= clash
    return rows[~faulty]


def _families(rows: pd.DataFrame) -> np.ndarray:
    """Blobs that are matched, or have one genet in one place."""
    either = rows["patch"].where(rows["patch"] != NO_PATCH, rows["patch_next"])
    genet = (-2 - rows.groupby([*_MAP, "colony"]).ngroup()).where(
        rows["colony"] != NO_COLONY, either
    )
    following = rows["patch_next"].where(rows["patch_next"] != NO_PATCH, either)
    return families(either, pd.concat([either, either]), pd.concat([following, genet]))


def _until_death(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """A colony that died in place keeps its blob, and is in the next table too."""
    ended = rows[rows["patch_next"] != NO_PATCH]
    dead = (ended["state"] == State.DEAD).groupby(ended["patch_next"]).all()
    later = rows["patch"].isin(dead.index[dead])
    again = later & ~rows["state"].isin(LIVING)
    issues.leave_out(rows[again], "after_death", "Listed again after death: counted once.", "info")
    issues.at_rows(rows[later & ~again], "dead_colony_returns", RETURNS)
    return rows[~again]


def _seen(rows: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Each living blob once. Where two tables have it, the later one stands."""
    starts = rows[rows["patch"] != NO_PATCH].drop_duplicates("patch").assign(before=np.nan)
    ends = rows[(rows["patch_next"] != NO_PATCH) & rows["state"].isin(LIVING)]
    ends = ends.drop_duplicates("patch_next").assign(
        patch=ends["patch_next"],
        before=ends["date"],
        date=ends["date_next"],
        area_cm2=ends["area_next_cm2"],
    )
    earlier = ends.set_index("patch")
    twice = starts[starts["patch"].isin(earlier.index)]
    note_other_taxa(twice, earlier.loc[twice["patch"], "taxon"], issues)
    check_sizes_agree(twice, earlier.loc[twice["patch"]].set_axis(twice.index), issues)
    starts["before"] = starts["patch"].map(earlier["before"])
    ends = ends[~ends["patch"].isin(starts["patch"])]
    maps = pd.MultiIndex.from_frame(starts[[*_MAP, "date"]])
    issues.at_rows(
        ends[pd.MultiIndex.from_frame(ends[[*_MAP, "date"]]).isin(maps)],
        "unknown_link",
        "Its second blob is not in the table that starts from that map, so it is not followed on.",
    )
    seen = pd.concat([starts, ends], ignore_index=True)
    return add_visits(seen, seen["before"])
