"""The figures that set a study's levels side by side."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.names import NORMAL, slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes, new_columns
from coralcast.report.looks import GROUP_COLOURS, INK, PALE_GREY, Look, environment_looks
from coralcast.report.parameter_names import rate_name
from coralcast.report.ranges import common_span, draw_ranges, range_keys
from coralcast.report.tables import Results, split
from coralcast.report.wrapping import wrapped

_LABEL_CHARACTERS = 18
_KINDS = {
    "survival": ("survival",),
    "growth": ("growth", "growth_spread"),
    "fission": ("fission", "pieces", "piece_size", "piece_size_spread"),
    "recruitment": ("recruitment", "recruit_size", "fecundity"),
    "large class": ("progression", "large", "large_shrunk_size", "large_piece_size"),
}
_KIND_OF_RATE = {rate: kind for kind, rates in _KINDS.items() for rate in rates}


def growth_rates(results: Results) -> Iterator[Drawing]:
    rows = results.where("lambda")
    if rows.empty:
        return
    records, looks = rows.to_dict("records"), environment_looks(rows["environment"])
    rows = rows.assign(
        taxa=rows["group"],
        group=list(map(results.level_of, records)),
        series=rows["environment"],
        value=rows["lambda"],
        hollow=list(map(results.borrows, records)),
    )
    levels, groups = list(rows["group"].unique()), list(split(rows, "taxa"))
    panels = new_columns(len(groups), "λ (per year)", _height(levels, len(looks)) + 0.3)
    for axes, (group, own) in zip(panels, groups, strict=True):
        draw_ranges(axes, own, levels, looks, 1)
        marks.named_rows(axes, levels, _LABEL_CHARACTERS)
        axes.set_title(wrapped(group, _LABEL_CHARACTERS), size=9)
        axes.set_xlim(common_span(rows, 1))
        axes.locator_params(axis="x", nbins=3, steps=[1, 2, 2.5, 5, 10])
    caption = "λ of every population. Left of the dashed line it shrinks."
    caption += marks.about_limits(rows, "Bars")
    if rows["hollow"].any():
        caption += " A hollow mark is one that borrows the rates of its group."
    title = f"Growth rate by {results.level_heading.lower()}"
    yield Drawing(panels[0], "lambda-levels", "lambda", title, caption, range_keys(looks))


def contrasts(results: Results) -> Iterator[Drawing]:
    """The LTRE against the reference, for each group and column."""
    every, totals = results.where("contrast_ltre"), results.where("contrasts")
    for (group, column, environment), rows in every.groupby(
        ["group", "by", "environment"], sort=False
    ):
        made = results.settings.environments[str(environment)].like is not None
        if made and environment != NORMAL:
            continue
        keys = ["group", "by", "environment", "reference", *results.by]
        own = totals.merge(rows[keys].drop_duplicates())
        labels = [results.level_of(row) for row in own.to_dict("records")]
        references = list(own["reference"].unique())
        axes = new_axes("Difference in λ", height_inches=_height(labels, 1))
        legend = _stacked(
            axes, rows.assign(label=list(map(results.level_of, rows.to_dict("records")))), labels
        )
        places = np.arange(len(labels))
        axes.hlines(places, own["lower"], own["upper"], INK, linewidth=1.1)
        axes.plot(own["difference"], places, "o", color=INK, markersize=3.5)
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        marks.named_rows(axes, labels, _LABEL_CHARACTERS)
        against = references[0] if len(references) == 1 else f"the reference {column}"
        caption = (
            f"λ in {environment} years, less that at {against}. Points are the differences, and "
            "the coloured bars what each kind of rate adds to them."
        ) + marks.about_limits(own, "Lines")
        name = f"contrasts-{slug(f'{group}/{column}/{environment}')}"
        title = f"{group}, {environment}: against {against}"
        yield Drawing(axes, name, "contrasts", title, caption, legend)


def ranking(results: Results) -> Iterator[Drawing]:
    rows = results.where("ranking")
    rows = rows.assign(
        group=list(map(results.level_of, rows.to_dict("records"))), series=rows["scenario"]
    )
    looks = {name: results.scenario_looks[name] for name in rows["scenario"].unique()}
    if len(heat := rows.dropna(subset="stress_share")):
        column = results.settings.site_column
        heat = heat.assign(
            group=heat[column], value=heat["stress_share"], lower=np.nan, upper=np.nan
        )
        axes = _ranked(heat, "heat_rank", "Share of years with stress", looks)
        axes.set_xlim(-0.03, 1.03)
        marks.percent_axis(axes.xaxis)
        caption = "Each site's mean chance of a stress year. The coolest is at the top."
        yield Drawing(axes, "rank-heat", "ranking", "Sites by heat", caption, range_keys(looks))
    if len(cover := rows.dropna(subset="cover")):
        values = cover[["cover", "lower", "upper"]].set_axis(["value", "lower", "upper"], axis=1)
        logs = values.where((values > 0) & np.isfinite(values)).astype(float).apply(np.log)
        total, until = results.words.total, results.tables["cover"]["year"].max()
        label = f"{total.capitalize()} relative to the start (log axis)"
        axes = _ranked(cover.assign(**logs), "cover_rank", label, looks)
        marks.log_axis(axes.xaxis)
        caption = f"The median {total} of all groups in {until}. The dashed line is today's."
        caption += marks.about_limits(cover, "Bars")
        if logs.isna().to_numpy().any():
            caption += " Values of zero are not drawn."
        title = f"Ranked by {total} in {until}"
        yield Drawing(axes, "rank-cover", "ranking", title, caption, range_keys(looks))


def _ranked(rows: pd.DataFrame, rank: str, label: str, looks: Mapping[str, Look]) -> Axes:
    order = list(rows.groupby("group", sort=False)[rank].mean().sort_values(kind="stable").index)
    axes = new_axes(label, height_inches=_height(order, len(looks)))
    draw_ranges(axes, rows, order, looks, 0)
    marks.named_rows(axes, order, _LABEL_CHARACTERS)
    return axes


def _stacked(axes: Axes, rows: pd.DataFrame, labels: list[str]) -> dict[str, Look]:
    kinds = rows["rate"].map(_KIND_OF_RATE).fillna(rows["rate"].map(rate_name))
    table = rows.groupby(["label", kinds])["contribution"].sum().unstack().reindex(labels).fillna(0)
    colours = dict(zip(_KINDS, GROUP_COLOURS, strict=False))
    legend, left, right = {}, np.zeros(len(labels)), np.zeros(len(labels))
    axes.use_sticky_edges = False
    for kind in [each for each in dict.fromkeys([*_KINDS, *table]) if each in table]:
        values, colour = table[kind].to_numpy(), colours.get(kind, PALE_GREY)
        axes.barh(
            range(len(labels)),
            values,
            0.62,
            np.where(values < 0, left, right),
            color=colour,
            alpha=0.75,
        )
        left, right = left + values.clip(max=0), right + values.clip(min=0)
        legend[kind] = Look(colour, "", "s")
    return legend


def _height(labels: list[str], series: int) -> float:
    lines = marks.most_lines(labels, _LABEL_CHARACTERS)
    return 0.9 + len(labels) * (0.06 + max(0.075 * series, 0.15 * lines))
