"""Growth rates with their intervals, and what makes them differ between environments and levels."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from coralcast.names import NORMAL, STRESS, slug
from coralcast.report.colours import (
    GREY,
    GROUP_COLOURS,
    INK,
    PALE_GREY,
    Look,
    environment_looks,
    source_looks,
)
from coralcast.report.figures.chart import (
    DOTTED,
    Areas,
    Axis,
    Chart,
    Log,
    Names,
    Panel,
    Percent,
    Whole,
    about_limits,
    side_by_side,
)
from coralcast.report.gallery import Topic
from coralcast.report.tables import Results, estimate, group_label, split, surveyed
from coralcast.report.wording import difference, parameter_name, rate_name, wrapped

LAMBDA = "λ (per year)"

_AS_ESTIMATES = {"group": "row", "environment": "series", "lambda": "value"}
_GROUPS_IN_A_FIGURE = 15
_AT_EACH_END = 6
_SERIES_IN_A_FIGURE = 4
_MARKERS = "os^Dv<>p"
_NO_SURVEY = Look(PALE_GREY, "", "s", "no survey")
_ROUNDING_ERROR = 1e-12
_KINDS_OF_RATE = {
    "survival": ("survival",),
    "growth": ("growth", "growth_spread", "growth_shape"),
    "fission": ("fission", "pieces", "piece_size", "piece_size_spread"),
    "recruitment": ("recruitment", "recruit_size", "fecundity"),
    "large class": ("progression", "large", "large_shrunk_size", "large_piece_size"),
}


def by_group(results: Results) -> Iterator[Chart]:
    rows = results.where("lambda").rename(columns=_AS_ESTIMATES)
    others = results.matched_comparisons.rename(columns=_AS_ESTIMATES)
    looks, sources = environment_looks(rows["series"]), source_looks(others["source"])
    caption = "λ in each environment. Left of the dashed line a population shrinks."
    if results.rows("notes", check="survivors_only"):
        caption += " Where the table has a *, λ describes only the survivors."
    caption += about_limits(rows, "Bars")
    if any(surveyed(row).has_interval for row in results.rows("lambda")):
        caption += " They are of the long run. The table also has those of the surveyed years."
    if sources:
        caption += " Black marks are other sources' values."
    x = common_axis(LAMBDA, rows, 1, *others["value"])
    for part, groups in _parts(results.names("lambda", "group")):
        panel = estimates(rows, groups, looks, x, 1, group_label)
        for source, own in split(others[others["row"].isin(groups)], "source"):
            shift = own["series"].map(_lanes(looks))
            panel.points(own["value"], own["row"], sources[source], shift=shift, ms=6.5)
        yield Chart(f"lambda-{part}", "lambda", "Growth rate", caption, [panel])


def by_variant(results: Results) -> Iterator[Chart]:
    for group, own in split(results.where("variants"), "group"):
        rows = own.rename(columns=_AS_ESTIMATES).assign(row=own["variant"])
        looks, x = environment_looks(rows["series"]), common_axis(LAMBDA, rows, 1)
        panel = estimates(rows, list(rows["row"].unique()), looks, x, 1)
        caption = "λ under each variant of the model." + about_limits(rows, "Bars")
        yield Chart(f"variants-{slug(group)}", "variants", f"Variants: {group}", caption, [panel])


def by_level(results: Results) -> Iterator[Chart]:
    if (rows := results.where("lambda")).empty:
        return
    hollow = list(map(results.borrows, rows.to_dict("records")))
    rows = _with_levels(results, rows).assign(series=rows["environment"], value=rows["lambda"])
    rows, looks = rows.assign(hollow=hollow), environment_looks(rows["series"])
    x, levels, panels = common_axis(LAMBDA, rows, 1, ticks=3), list(rows["row"].unique()), []
    for group, own in split(rows, "group"):
        panels.append(estimates(own, levels, looks, x, 1))
        panels[-1].title = wrapped(group, 18)
    caption = "λ of every population. Left of the dashed line it shrinks."
    caption += about_limits(rows, "Bars")
    if any(hollow):
        caption += " A hollow mark is one that borrows the rates of its group."
    title = f"Growth rate by {results.level_heading.lower()}"
    yield Chart("lambda-levels", "lambda", title, caption, panels, abreast=5)


def by_scenario(results: Results) -> Iterator[Chart]:
    rows = results.where("stochastic_growth").dropna(subset="lambda_s")
    caption = "The median λₛ of the trajectories. Left of the dashed line colonies become fewer."
    caption += about_limits(rows, "Bars")
    for part, panel in _of_scenarios(results, rows, "lambda_s", "λₛ (per year)", 1):
        title = "Growth rate over the projection"
        yield Chart(f"lambda-s-{part}", "futures", title, caption, [panel])


def scenario_differences(results: Results) -> Iterator[Chart]:
    """Against the first scenario. The tables have every pair."""
    for reference in results.names("scenario_differences", "reference")[:1]:
        rows = results.where("scenario_differences", reference=reference)
        caption = (
            f"The median of λₛ under each scenario less λₛ under {reference}, trajectory by "
            "trajectory. Left of the dashed line a scenario is the worse of the two."
        ) + about_limits(rows, "Bars")
        label = f"λₛ less that under {reference}"
        for part, panel in _of_scenarios(results, rows, "difference", label, 0):
            title = f"Difference from {reference}"
            yield Chart(f"differences-{part}", "scenarios", title, caption, [panel])


def _of_scenarios(
    results: Results, rows: pd.DataFrame, column: str, label: str, no_change: float
) -> Iterator[tuple[int, Panel]]:
    rows = rows.rename(columns={"group": "row", "scenario": "series", column: "value"})
    looks = {name: results.scenario_looks[name] for name in rows["series"].unique()}
    x = common_axis(label, rows, no_change)
    for part, groups in _parts(results.started):
        yield part, estimates(rows, groups, looks, x, no_change, group_label)


def ranking(results: Results) -> Iterator[Chart]:
    """Sites in order of their heat, and levels in order of their last cover."""
    rows = _with_levels(results, results.where("ranking"))
    rows = rows.assign(series=rows["scenario"])
    looks = {name: results.scenario_looks[name] for name in rows["series"].unique()}

    def ranked(own: pd.DataFrame, rank: str, x: Axis, no_change: float) -> tuple[Panel, str]:
        order = list(own.groupby("row", sort=False)[rank].mean().sort_values(kind="stable").index)
        if len(order) <= _GROUPS_IN_A_FIGURE:
            return estimates(own, order, looks, x, no_change), ""
        ends = order[:_AT_EACH_END] + order[-_AT_EACH_END:]
        said = f" These are the first and last {_AT_EACH_END} of {len(order)}; ranking.csv has all."
        return estimates(own, ends, looks, x, no_change), said

    if len(heat := rows.dropna(subset="stress_share")):
        sites = heat[results.settings.site_column]
        heat = heat.assign(row=sites, value=heat["stress_share"], lower=np.nan, upper=np.nan)
        share = Percent("Share of years with stress", (-0.03, 1.03))
        panel, which = ranked(heat, "heat_rank", share, 0)
        caption = f"Each site's mean chance of a stress year. The coolest is at the top.{which}"
        yield Chart("rank-heat", "ranking", "Sites by heat", caption, [panel])
    if len(cover := rows.dropna(subset="cover")):
        total, until = results.words.total, results.where("cover")["year"].max()
        x = Log(f"{total.capitalize()} relative to the start (log axis)")
        panel, which = ranked(cover.assign(value=cover["cover"]), "cover_rank", x, 1)
        caption = f"The median {total} of all groups in {until}. The dashed line is today's."
        caption += about_limits(cover, "Bars") + which
        if (results.where("cover", year=until)["at_ceiling"] >= 0.5).any():
            caption += " A level at the ceiling has that much or more."
        if np.isnan(x.positions(cover[["cover", "lower", "upper"]])).any():
            caption += " Values of zero are not drawn."
        yield Chart("rank-cover", "ranking", f"Ranked by {total} in {until}", caption, [panel])


def estimates(
    rows: pd.DataFrame,
    names: Sequence[str],
    looks: Mapping[str, Look],
    x: Axis,
    no_change: float,
    written: Callable[[str], str] = str,
) -> Panel:
    """Points with their intervals: a row for each of `names`, and in it a line for each series.

    `rows` have the columns row, series, value, lower and upper, and may have `hollow`.
    """
    panel = Panel(x, Names(names=names, written=written, series=len(looks)))
    panel.upright(no_change, Look(GREY, "--"))
    for series, shift in _lanes(looks).items():
        own, look = rows[rows["row"].isin(names) & (rows["series"] == series)], looks[series]
        panel.intervals(own["row"], own, look, shift=shift)
        hollow = np.broadcast_to(own.get("hollow", False), len(own)).astype(bool)
        for some, fill in ((own[~hollow], look.colour), (own[hollow], "white")):
            panel.points(some["value"], some["row"], look, shift=shift, mfc=fill)
    return panel


def _lanes(looks: Mapping[str, Look]) -> dict[str, float]:
    return side_by_side(looks, len(looks) / (len(looks) + 1))


def common_axis(label: str, rows: pd.DataFrame, *more: float, ticks: int = 5) -> Axis:
    """One scale for all the panels or parts of a figure, which also shows `more`."""
    values = np.append(rows[["value", "lower", "upper"]].to_numpy(float), more)
    least, most = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    margin = max(0.06 * (most - least), 0.01)
    return Axis(label, (least - margin, most + margin), ticks)


def _parts(groups: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """Many groups are shared out among figures, each of which fits on a page."""
    if groups:
        parts = np.array_split(np.arange(len(groups)), -(-len(groups) // _GROUPS_IN_A_FIGURE))
        yield from enumerate(([groups[index] for index in part] for part in parts), start=1)


def _with_levels(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(row=list(map(results.level_of, rows.to_dict("records"))))


def groups_through_time(results: Results) -> Iterator[Chart]:
    series = list(split(_with_several_intervals(results), "group"))
    for first in range(0, len(series), _SERIES_IN_A_FIGURE):
        some = dict(series[first : first + _SERIES_IN_A_FIGURE])
        yield _through_time(some, f"series-{first}", "Growth rate through time")


def levels_through_time(results: Results) -> Iterator[Chart]:
    """With more levels than colours, they are left to each level's own figure."""
    rows = _with_levels(results, _with_several_intervals(results))
    if len(levels := rows["row"].unique()) <= len(GROUP_COLOURS):
        for group, own in split(rows, "group"):
            series = {level: own[own["row"] == level] for level in levels}
            yield _through_time(series, f"series-{slug(group)}", f"Through time: {group}")


def _with_several_intervals(results: Results) -> pd.DataFrame:
    rows = results.where("lambda_by_interval")
    return rows[rows.groupby(["group", *results.by])["lambda"].transform("count") > 1]


def _through_time(series: Mapping[str, pd.DataFrame], name: str, title: str) -> Chart:
    every = pd.concat(series.values())
    panel = Panel(
        Whole("Year", (every["year"].min() - 0.1, every["year_next"].max() + 0.1)), Axis(LAMBDA)
    )
    for at, (label, shift) in enumerate(side_by_side(series, 0.12 * len(series)).items()):
        rows, look = series[label], Look(GROUP_COLOURS[at], "-", _MARKERS[at], label)
        middles = (rows["year"] + rows["year_next"]) / 2
        panel.intervals(middles, rows, look, shift=shift, lw=1, alpha=0.7)
        panel.yearly(middles, rows["lambda"], look, shift=shift, ms=4, lw=1)
    panel.level(1)
    caption = "λ at the middle of each interval. Below the dashed line the population shrinks."
    years = np.union1d(every["year"], every["year_next"]).astype(float)
    gaps = np.flatnonzero(np.diff(years) > 1)
    for gap in gaps:
        span = {"lower": years[gap] + 0.5, "upper": years[gap + 1] - 0.5}
        panel.add("span", _NO_SURVEY, span, guide=True, key=_NO_SURVEY)
    if len(gaps):
        caption += " Across years with no survey, it is their mean."
    caption += about_limits(every.dropna(subset="lambda"), "Bars")
    if every["lambda"].isna().any():
        caption += " An interval with too few colonies has no point."
    return Chart(name, "series", title, caption, [panel])


def by_threshold(results: Results) -> Iterator[Chart]:
    """How λ depends on where the large class begins."""
    looks = environment_looks(results.names("lambda", "environment"))
    x = Areas(results.measure.label("{} from which a colony is large"), measure=results.measure)
    for group, rows in split(results.where("large_class"), "group"):
        if not (tried := np.isfinite(rows["threshold_cm2"].astype(float))).any():
            continue
        panel = Panel(x, Axis(LAMBDA))
        for environment, own in split(rows[tried], "environment"):
            look = looks[environment]
            panel.line(own["threshold_cm2"], own["lambda"], look, marker=look.marker, lw=1.2)
        for row in rows[~tried].to_dict("records"):
            look = Look(looks[row["environment"]].colour, ":")
            panel.level(row["lambda"], look, key=DOTTED.named("no large class"), lw=1.7)
        caption = "The whole model, fitted again at each threshold."
        if used := [*rows.loc[tried & rows["used"], "threshold_cm2"]]:
            panel.upright(used[0])
            caption += f" The results use {results.measure.written(used[0])}, at the dashed line."
        else:
            caption += " The results use no large class."
        name, title = f"threshold-{slug(group)}", f"λ by threshold: {group}"
        yield Chart(name, "thresholds", title, caption, [panel])


def ltre_by_rate(results: Results) -> Iterator[Chart]:
    rows = results.where("ltre_by_rate")
    rows = rows.assign(row=list(map(rate_name, rows["rate"])))
    yield from _ltre(results, rows, "ltre", "By rate")


def ltre_by_parameter(results: Results) -> Iterator[Chart]:
    rows = results.where("ltre")
    rows = rows.assign(row=list(map(parameter_name, rows["rate"], rows["term"])))
    yield from _ltre(results, rows, "ltre_parameters", "By parameter")


def _ltre(results: Results, every: pd.DataFrame, topic: Topic, title: str) -> Iterator[Chart]:
    """What each row adds to λ in stress less λ in normal, in the colour of the one it favours."""
    values = every[["contribution", "lower", "upper"]].to_numpy(float)
    looks = environment_looks([NORMAL, STRESS])
    for group, rows in split(every[(np.abs(values) > _ROUNDING_ERROR).any(axis=1)], "group"):
        names = Names(names=list(rows["row"]), characters=22)
        panel = Panel(Axis("λ in stress − λ in normal", most_ticks=4), names)
        colours = [looks[STRESS if value > 0 else NORMAL].colour for value in rows["contribution"]]
        panel.bars(rows["contribution"], rows["row"], Look(INK), color=colours, alpha=0.6)
        panel.intervals(rows["row"], rows, Look(INK), lw=1.1)
        panel.upright(0, Look(INK))
        (total,) = results.rows("ltre_total", group=group)
        caption = (
            f"The difference in λ is {estimate(total, 'difference').in_words(difference)}. The bars"
            f" add up to {difference(total['contributions'])}, a gap of {difference(total['gap'])}."
        ) + about_limits(rows, "Lines")
        name = f"{topic.replace('_', '-')}-{slug(group)}"
        yield Chart(name, topic, f"{title}: {group}", caption, [panel])


def contrasts(results: Results) -> Iterator[Chart]:
    """The LTRE of each level against the reference, for each group and column."""
    every = _with_levels(results, results.where("contrast_ltre"))
    kind_of = {rate: kind for kind, rates in _KINDS_OF_RATE.items() for rate in rates}
    colours = dict(zip(_KINDS_OF_RATE, GROUP_COLOURS, strict=False))
    keys = ["group", "by", "environment"]
    for (group, column, environment), rows in every.groupby(keys, sort=False):
        if results.settings.environments[str(environment)].like and environment != NORMAL:
            continue
        levels = rows[[*keys, "reference", "row", *results.by]].drop_duplicates()
        totals = results.where("contrasts").merge(levels)
        kinds = rows["rate"].map(kind_of).fillna(rows["rate"].map(rate_name))
        parts = rows.groupby(["row", kinds])["contribution"].sum().unstack().reindex(totals["row"])
        order = [kind for kind in dict.fromkeys([*colours, *parts]) if kind in parts]
        panel = Panel(Axis("Difference in λ", most_ticks=5), Names(names=list(totals["row"])))
        panel.stacked_bars(parts[order], dict.fromkeys(order, PALE_GREY) | colours, alpha=0.75)
        panel.intervals(totals["row"], totals, Look(INK), lw=1.1)
        panel.points(totals["difference"], totals["row"], Look(INK, "", "o"), ms=3.5)
        panel.upright(0, Look(INK))
        references = totals["reference"].unique()
        against = references[0] if len(references) == 1 else f"the reference {column}"
        caption = (
            f"λ in {environment} years, less that at {against}. Points are the differences, and "
            "the coloured bars what each kind of rate adds to them."
        ) + about_limits(totals, "Lines")
        name = f"contrasts-{slug(f'{group}/{column}/{environment}')}"
        title = f"{group}, {environment}: against {against}"
        yield Chart(name, "contrasts", title, caption, [panel])
