"""Where people searched, and so which colonies died and which are recruits.

A colony with no row has died only if its plot and its taxon were searched at that visit, and a
newcomer is a recruit only if they were searched at the visit before. The study's table of effort
says so where there is one, in `searches.py`; otherwise the census itself shows some of it.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from coralcast.census.issues import Issues, counted
from coralcast.census.levels import level_columns
from coralcast.census.sightings import (
    Settings,
    as_day,
    by_file,
    with_site_visits,
    with_years,
)
from coralcast.names import folded
from coralcast.study.census import ReadingSettings, RecruitsBySize
from coralcast.transitions import ARRIVALS, BY, KNOWN_FATES, SHORTEST_YEARS, SURVIVORS, Fate

# Fewer colonies than this often do all die. So do more, at a site where most of the others did.
_FEWEST_VANISHING, _CHANCE_OF_VANISHING = 5, 0.05
_FEWEST_PASSED_OVER = 3
_SOON_YEARS, _MOST_LOST_SOON = 0.7, 0.75
_WORRYING_SHARE_ABSENT = 0.1
_CHOICES = (
    "Set census.newcomers to recruit, to tagged (they were there before, unrecorded), "
    "or to {recruit_below_cm2: 10} with a size of your choice."
)


def tag_first_searches(transitions: pd.DataFrame, issues: Issues) -> pd.DataFrame:
    """Make the first colonies of a site, plot or taxon newly tagged, if it was not searched before.

    For a place, that shows in zeros at the visit before, or in a colony too large to be new. Its
    first colonies may have settled in an empty plot if they are all small, or marked as recruits.
    For a taxon, it shows in several unmarked colonies, of which a quarter are that large.
    """
    fate, size = transitions["fate"], transitions["area_next_cm2"]
    arrived = fate.isin(ARRIVALS)
    if not arrived.any():
        return transitions
    seen = transitions["visit"].mask(arrived, transitions["visit_next"])
    slack = ((transitions["visit_next"] - transitions["visit"]) / 2).clip(upper=SHORTEST_YEARS)

    def first_of(*keys: str) -> pd.DataFrame:
        opened = seen.groupby([transitions[key] for key in keys]).transform("min")
        return transitions[arrived & (opened > transitions["visit"] + slack)]

    # A row that names no plot may be in any of its site's.
    places = first_of("site", "plot")
    if (places["plot"] == "").any():
        places = places[(places["plot"] != "") | places.index.isin(first_of("site").index)]
    taxa = first_of("site", "taxon")
    taxa = taxa[taxa["fate"] == Fate.NEWCOMER]
    if places.empty and taxa.empty:
        return transitions

    usual_cm2 = transitions["area_cm2"].groupby(transitions["taxon"]).transform("median")
    unsearched = (size > usual_cm2) | (transitions["after_zero"] & (fate == Fate.NEWCOMER))
    in_new_place = unsearched[places.index].groupby([places["site"], places["plot"]])
    large = size[taxa.index] > transitions["area_cm2"].median()
    large_of_taxon = large.groupby([taxa["site"], taxa["taxon"]])
    of_new_taxon = (large_of_taxon.transform("size") >= _FEWEST_VANISHING) & (
        large_of_taxon.transform("mean") >= 0.25
    )
    new = places.index[in_new_place.transform("any")].union(taxa.index[of_new_taxon])
    changed = transitions.index.isin(new) & (fate != Fate.TAGGED)
    first = transitions[changed].drop_duplicates(["site", "plot", "year_next"])
    issues.at_rows(
        first.assign(row=first["row_next"]),
        "new_plot",
        "Its site, plot or taxon had no colony before, and is taken not to have been searched. So "
        "the new colonies there are newly tagged, and no recruits. If it was searched, list the "
        "plots under census.effort.",
    )
    return transitions.assign(fate=fate.mask(changed, Fate.TAGGED.value))


def settle_absences(
    transitions: pd.DataFrame, settings: Settings, listed: Collection[str], issues: Issues
) -> pd.DataFrame:
    """Move each death to a visit that could have shown it, and ask about mass disappearances.

    Nothing need be asked of the roles whose searches are `listed`.
    """
    _ask_what_absence_means(transitions, settings, issues)
    gone = transitions["fate"] == Fate.DIED
    spans = transitions.groupby(["site", "year"])["visit_next"]
    in_step = (spans.max() - spans.min() < SHORTEST_YEARS).all()
    if not gone.any() or (in_step and not transitions["absent"].any()):
        return transitions
    rows = with_site_visits(transitions)
    parts = [part for part in ("taxon", "plot", *level_columns(transitions)) if part not in listed]
    parts = [part for part in parts if part == "taxon" or rows[part].nunique() > 1]
    for part in ["site", *parts]:
        rows = _past_skipped_visits(rows, part)
    for part in parts:
        rows = _settle_vanished(rows, part, settings, issues)
    rows = _settle_rechecks(rows, settings, issues)
    return with_years(rows)[transitions.columns]


def _ask_what_absence_means(transitions: pd.DataFrame, settings: Settings, issues: Issues) -> None:
    """Where colonies disappear and none is ever dead, the default would make them immortal."""
    fate = transitions["fate"]
    if (fate == Fate.DIED).any() or issues.rows_are_missing:
        return
    lost = transitions[(fate == Fate.UNKNOWN) & transitions["absent"]]
    count = int(by_file(settings, lost, lambda each: each.absent is None).sum())
    if count >= max(_FEWEST_VANISHING, _WORRYING_SHARE_ABSENT * fate.isin(SURVIVORS).sum()):
        error = issues.error(
            "census.absent",
            f"{count:,} colonies disappear, and the census records no death.",
            "If they died, add `absent: dead` under census, or name the column of fates under "
            "census.columns. If they were only lost, add `absent: unknown`.",
        )
        issues.add_fatal(error, issues.study_label, "absent_not_set")


def _past_skipped_visits(rows: pd.DataFrame, part: str) -> pd.DataFrame:
    """Survivors that were passed over at a visit show that this part of the site was skipped."""
    keys = list(dict.fromkeys(["site", part]))
    visits = rows[["site", "end"]].drop_duplicates()
    visits = rows[keys].drop_duplicates().merge(visits).sort_values("end")
    at = pd.MultiIndex.from_frame(visits)
    survivors = rows[rows["fate"].isin(SURVIVORS)]

    def so_far(end: str, inclusive: bool) -> "pd.Series[int]":
        """How many survivors' intervals have started, or ended, by each visit."""
        counts = survivors.groupby([*keys, end]).size().rename_axis(at.names)
        counts = counts.reindex(counts.index.union(at), fill_value=0).sort_index()
        total = counts.groupby(keys).cumsum() - (0 if inclusive else counts)
        return total.reindex(at)

    ended = so_far("end", True)
    passed_over, seen = so_far("start", False) - ended, ended - so_far("end", False)
    dates = pd.Series(visits["end"].to_numpy(), at)
    skipped = {
        True: passed_over > seen,
        False: (passed_over >= _FEWEST_PASSED_OVER) & (seen == 0),
    }
    rows = rows.copy()
    for absent, is_skipped in skipped.items():
        dead = rows[(rows["fate"] == Fate.DIED) & (rows["absent"] == absent)]
        searched = dates.mask(is_skipped).groupby(keys).bfill()
        found = searched.reindex(pd.MultiIndex.from_frame(dead[[*keys, "end"]])).to_numpy()
        found, dead = found[found > dead["end"]], dead[found > dead["end"]]
        rows.loc[dead.index, "date_next"] = dead["date"] + (found - dead["start"])
        for name in ("end", "visit_next"):
            rows.loc[dead.index, name] = found
    return rows


def _settle_vanished(
    rows: pd.DataFrame, part: str, settings: Settings, issues: Issues
) -> pd.DataFrame:
    """Every colony of one taxon or plot is gone at once, while others at its site live on."""
    followed = rows[~rows["fate"].isin([*ARRIVALS, Fate.PIECE])]
    gone = (followed["fate"] == Fate.DIED) & followed["absent"]
    counts = followed.assign(gone=gone, lived=followed["fate"].isin(SURVIVORS), due=1)
    visit = ["site", "end"]
    # A survivor from before their last visit may only have a mistyped date.
    since = counts["start"].where(gone).groupby([counts[key] for key in (*visit, part)])
    is_stray = counts["lived"] & (counts["start"] < since.transform("median"))
    own = counts.assign(due=~is_stray).groupby([*visit, part])[["gone", "lived", "due"]].sum()
    others = own.groupby(visit).transform("sum") - own
    chance = (1 - others["lived"] / others["due"]).clip(lower=0) ** own["due"]
    doubtful = own[(own["gone"] == own["due"]) & (own["due"] >= _FEWEST_VANISHING)]
    for site, end, value in doubtful.index[chance[doubtful.index] < _CHANCE_OF_VANISHING]:
        name = value if part == "taxon" else f"{part.removeprefix(BY)} {value}"
        there = (rows["site"] == site) & (rows[part] == value)
        rows = _as_answered(rows, there, end, name, settings, issues)
    return rows


def _as_answered(
    rows: pd.DataFrame,
    there: "pd.Series[bool]",
    visit: float,
    name: str,
    settings: Settings,
    issues: Issues,
) -> pd.DataFrame:
    """Apply `census.vanished` to the colonies `there` that are absent at this visit, or ask."""
    gone = there & (rows["end"] == visit) & (rows["fate"] == Fate.DIED) & rows["absent"]
    first, (day,) = rows[gone].nsmallest(1, "row"), as_day(pd.Series([visit]))
    name += f" at {first['site'].item()}" * bool(first["site"].item())
    answer = settings[first["source"].item()].vanished
    if isinstance(answer, dict):
        answer = {folded(case): its for case, its in answer.items()}.get(folded(f"{name} in {day}"))
    if answer is None:
        issues.refuse(
            first,
            "vanished_not_set",
            f"{gone.sum():,} colonies of {name} vanish together at the visit of {day}, while "
            "others there live on.",
            "If they died, add `vanished: dead` under census; if they were not traced or "
            "searched for then, `vanished: not_searched`. To answer for this case alone, "
            f'write `vanished: {{"{name} in {day}": dead}}`.',
        )
    if answer == "dead":
        return rows.assign(absent=rows["absent"] & ~gone)
    # Whatever is first seen at the next search may have been there all along.
    new = there & (rows["fate"] == Fate.NEWCOMER) & (rows["end"] > visit)
    new &= rows["end"] == rows["end"][new].min()
    return rows.assign(
        fate=rows["fate"].mask(gone, Fate.UNKNOWN.value).mask(new, Fate.TAGGED.value)
    )


def _settle_rechecks(rows: pd.DataFrame, settings: Settings, issues: Issues) -> pd.DataFrame:
    """A visit within months of another, which lists only a few, may have sought no others."""
    soon = rows[rows["fate"].isin(KNOWN_FATES) & (rows["end"] - rows["start"] < _SOON_YEARS)]
    gone = ((soon["fate"] == Fate.DIED) & soon["absent"]).groupby([soon["site"], soon["end"]])
    counts = gone.agg(["sum", "mean"])
    doubtful = (counts["sum"] >= 2 * _FEWEST_VANISHING) & (counts["mean"] > _MOST_LOST_SOON)
    for site, end in counts.index[doubtful]:
        rows = _as_answered(rows, rows["site"] == site, end, "the census", settings, issues)
    return rows


def settle_by_size(transitions: pd.DataFrame, settings: Settings, marked: bool) -> pd.DataFrame:
    """Make newcomers recruits or newly tagged, where `census.newcomers` decides it.

    This comes before intervals are joined, so that a colony goes by its size when first seen. It
    also marks as `older` the arrivals that are no recruits, which includes the unmarked where the
    census has `marked` its recruits.
    """
    new = transitions[transitions["fate"] == Fate.NEWCOMER]
    limit = by_file(settings, new, _largest_recruit_cm2)
    small = np.isinf(limit) | (new["area_next_cm2"] < limit)
    fates = transitions["fate"].copy()
    fates[new.index[small]] = Fate.RECRUIT
    fates[new.index[(limit == 0) | (new["area_next_cm2"] >= limit)]] = Fate.TAGGED
    unmarked = transitions.index.isin(new.index[np.isnan(limit)]) & marked
    return transitions.assign(fate=fates, older=(fates == Fate.TAGGED) | unmarked)


def _largest_recruit_cm2(settings: ReadingSettings) -> float:
    if isinstance(settings.newcomers, RecruitsBySize):
        return settings.newcomers.recruit_below_cm2
    return {"recruit": np.inf, "tagged": 0.0, None: np.nan}[settings.newcomers]


def settle_newcomers(
    transitions: pd.DataFrame,
    settings: Settings,
    counts_recruits: bool,
    marks_recruits: bool,
    issues: Issues,
) -> pd.DataFrame:
    """Settle the remaining newcomers, or refuse the study. This can decide whether λ is above 1.

    `counts_recruits` is whether recruitment is fitted to the census, and `marks_recruits` whether
    any row is marked as a recruit.
    """
    new = transitions[transitions["fate"] == Fate.NEWCOMER]
    limit = by_file(settings, new, _largest_recruit_cm2)
    unset = np.isnan(limit)
    born = (
        unset & by_file(settings, new, lambda each: each.layout == "taglab") & (not marks_recruits)
    )
    if counts_recruits and born.any():
        issues.in_study(
            "born_as_recruits",
            f"Blobs with no match in the map before are counted as recruits: {born.sum():,} in all"
            f"{_sizes(new[born], settings)}. Some may just have been overlooked. {_CHOICES}",
        )
    if counts_recruits and (unsettled := unset & ~born).any():
        if marks_recruits:
            _note_unmarked_years(transitions, new[unsettled], settings, issues)
        elif not issues.rows_are_missing:
            count = unsettled.sum()
            cause = (
                f"{counted(count, 'colony appears', 'colonies appear')} after the first visit"
                f"{_sizes(new[unsettled], settings)}, and the census does not say whether "
                f"{'it is a recruit' if count == 1 else 'they are recruits'}."
            )
            error = issues.error("census.newcomers", cause, _CHOICES)
            issues.add_fatal(error, issues.study_label, "newcomers_not_set")
    issues.refuse(
        new[(limit > 0) & np.isfinite(limit) & new["area_next_cm2"].isna()],
        "newcomer_has_no_size",
        "a new colony has no size, so recruit_below_cm2 cannot tell whether it is a recruit.",
        "Give its size, or give it the fate recruit.",
    )
    recruited = born | np.isinf(limit) | (new["area_next_cm2"] < limit)
    fates = transitions["fate"].copy()
    fates[new.index] = np.where(recruited, Fate.RECRUIT, Fate.TAGGED)
    return transitions.assign(fate=fates)


def _sizes(rows: pd.DataFrame, settings: Settings) -> str:
    sizes, unit = rows["area_next_cm2"].dropna(), settings[0].size.words.unit
    if sizes.empty:
        return ""
    if len(sizes) == 1:
        return f", of {sizes.item():.4g} {unit}"
    return f", from {sizes.min():.3g} to {sizes.max():.4g} {unit} (median {sizes.median():.3g})"


def _note_unmarked_years(
    transitions: pd.DataFrame, new: pd.DataFrame, settings: Settings, issues: Issues
) -> None:
    marked = transitions.loc[transitions["fate"] == Fate.RECRUIT, "year_next"].unique()
    for year, rows in new[~new["year_next"].isin(marked)].groupby("year_next"):
        issues.in_study(
            "recruits_not_marked",
            f"No colony is marked as a recruit in {year}, so its newcomers are taken as newly "
            f"tagged: {len(rows):,} in all{_sizes(rows, settings)}. "
            "Mark the recruits among them, or set census.newcomers.",
        )


def settle_where_possible(
    transitions: pd.DataFrame, settings: Settings, counts_recruits: bool, marks_recruits: bool
) -> pd.DataFrame:
    """Settle the newcomers of intervals in no environment, and leave those in doubt as they are."""
    new = transitions[transitions["fate"] == Fate.NEWCOMER]
    limit = by_file(settings, new, _largest_recruit_cm2)
    in_doubt = np.isnan(limit) & (counts_recruits and not marks_recruits)
    recruited = np.isinf(limit) | (new["area_next_cm2"] < limit)
    fates = transitions["fate"].copy()
    fates[new.index] = np.select([in_doubt, recruited], [Fate.NEWCOMER, Fate.RECRUIT], Fate.TAGGED)
    return transitions.assign(fate=fates)
