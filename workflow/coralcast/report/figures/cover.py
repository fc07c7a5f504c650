"""Cover by scenario: what the census saw, and then what is projected."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from coralcast.names import CONSTANT, slug
from coralcast.report.colours import GREY, INK, PALE_GREY, Look
from coralcast.report.figures.chart import (
    DASHED,
    Amounts,
    Axis,
    Chart,
    Log,
    Panel,
    Percent,
    Whole,
    about_medians,
)
from coralcast.report.gallery import Topic
from coralcast.report.tables import Results, group_label, split

_CURVES = ["median", "lower", "upper"]
_HIGHEST_LINEAR = 30
"""As a multiple of the start."""
_LEAST_SHOWN = 0.001
"""Of the start, on a log axis."""
_TRUTH = DASHED.named("true rates")
_CENSUS = Look(INK, "-", "o", "census")
_CEILING = Look(GREY, "-.", name="ceiling")


@dataclass(frozen=True)
class _Cover:
    """One group's rows of three tables, in the units that are drawn."""

    rows: pd.DataFrame
    past: "pd.Series[float]"
    truth: pd.DataFrame
    linear: Axis
    start: float
    """NaN where it is empty."""
    ceiling: float

    def axis(self, highest: float) -> Axis:
        """A log axis hides how soon most of the cover is lost, so only a vast change gets one."""
        if not highest > _HIGHEST_LINEAR * self.start or self.rows["median_percent"].notna().any():
            return self.linear
        return Log(f"{self.linear.label.replace('= 100%', '= 1')}, log axis")


def leading_cover(results: Results) -> Iterator[Chart]:
    return (_chart(results, group, "futures") for group in results.projected[:1])


def group_cover(results: Results) -> Iterator[Chart]:
    return (_chart(results, group, "group_cover") for group in results.projected[1:])


def _cover_of(results: Results, group: str) -> _Cover:
    rows, total = results.where("cover", group=group), results.words.total.capitalize()
    y: Axis
    if rows["median_percent"].notna().any():
        suffix, per, y = "_percent", 100, Percent(f"{total} of the substrate")
    elif results.starts_empty(group):
        suffix, per, y = "_cm2", 1, Amounts(results.words.with_unit(total))
    else:
        suffix, per, y = "", 1, Percent(f"{total} ({results.start_year(group)} = 100%)")
    shown = rows.assign(**{name: rows[name + suffix] / per for name in _CURVES})
    truth = results.where("true_cover", group=group)
    past = results.past_cover(group).set_index("year")[f"cover{suffix}"] / per
    start, start_cm2 = shown[["median", "median_cm2"]].iloc[0]
    ceiling = rows["ceiling_cm2"].max() * (start / start_cm2 if start_cm2 else 1)
    truth = truth.assign(median=truth[f"median{suffix}"] / per)
    return _Cover(shown, past, truth, replace(y, limits=(0, None)), start or math.nan, ceiling)


def _chart(results: Results, group: str, topic: Topic) -> Chart:
    cover = _cover_of(results, group)
    rows, years = cover.rows, [*cover.past.index, *cover.rows["year"]]
    margin, seen = (max(years) - min(years)) / 60, max(cover.past, default=0.0)
    whole = cover.axis(max(seen, rows[_CURVES].max().max()))
    main = Panel(Whole("", (min(years) - margin, max(years) + margin), 9), whole)
    caption = _add_past(main, cover, results.words.total)
    looks = dict(results.scenario_looks)
    if CONSTANT in looks:
        looks[CONSTANT] = looks[CONSTANT].named("projection")
    banded = main.medians(rows, looks, "median", whole, results.horizons(group))
    if small := [panel for panel in banded.values() if panel is not main]:
        main.y = cover.axis(max(seen, rows["median"].max()))
    caption += about_medians([main, *small])
    for name, own in split(cover.truth, "scenario"):
        look = _TRUTH.named(f"{name}, true rates")
        banded[name].line(own["year"], own["median"], look, key=_TRUTH, lw=0.9)
    caption += " Thin dashed curves are the medians with the true rates." * bool(len(cover.truth))
    for panel in (main, *small):
        if cover.start > 0:
            panel.level(cover.start, Look(GREY), lw=0.6, zorder=1.5)
    if results.first_horizon(group) is not None:
        caption += (
            " A line is pale beyond its horizon, where the band holds both collapse and growth."
        )
    caption += _mark_ceiling(cover, small or [main])
    if [panel for panel in (main, *small) if _stop_log_axis(panel, cover)]:
        caption += f" A log axis stops at {_LEAST_SHOWN:.1%} of the start."
    if results.has_note("beyond_range", group):
        caption += " Nothing limits space, and the model leaves its range: see the warnings."
    title = f"{results.words.total.capitalize()}: {group_label(group)}"
    return Chart(
        f"cover-{slug(group)}", topic, title, caption, [main, *small], leads=True, row_inches=2.45
    )


def _add_past(panel: Panel, cover: _Cover, total: str) -> str:
    """Returns the start of the caption."""
    if len(past := cover.past) < 2:
        return ""
    first, start = past.index[0], cover.rows["year"].min()
    if first < start:
        span = {"lower": panel.x.limits[0] or first, "upper": start}
        panel.add("span", Look(PALE_GREY), span, guide=True)
        panel.note(start, "Census ←", "right")
        panel.note(start, "→ Projected", "left")
    panel.yearly(past.index, past, _CENSUS, ms=4, lw=1.2, zorder=3, clip_on=False)
    return (
        f"Dots are the {total} that the census saw, from the change in the colonies that it "
        "followed, and in any recruits that it recorded. "
    )


def _mark_ceiling(cover: _Cover, panels: list[Panel]) -> str:
    """Where a band comes near it. Returns a sentence for the caption."""
    if not cover.rows[_CURVES].max().max() > cover.ceiling / 2:
        return ""
    for panel in panels:
        panel.level(cover.ceiling, _CEILING, key=_CEILING)
    return " The ceiling is that of all the groups: what meets it is that much or more."


def _stop_log_axis(panel: Panel, cover: _Cover) -> bool:
    least = math.log(_LEAST_SHOWN * cover.start)
    return isinstance(panel.y, Log) and panel.keep_within(least, math.inf)
