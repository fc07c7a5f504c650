"""Projected cover and its make-up, risk, actions and sweeps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from coralcast.names import slug
from coralcast.projection.baseline import SOURCES
from coralcast.report.colours import GREY, GROUP_COLOURS, INK, PALE_GREY, Look
from coralcast.report.figures.chart import (
    Axis,
    Chart,
    Names,
    Panel,
    Percent,
    Whole,
    about_limits,
    about_medians,
)
from coralcast.report.gallery import Topic
from coralcast.report.sizes import Measure
from coralcast.report.tables import (
    EVENTS,
    Results,
    Slice,
    axis_label,
    group_label,
    groups_shown,
    slice_of,
    split,
)

_CURVES = ["median", "lower", "upper"]
_NONE_TO_ALL = (-0.03, 1.03)
_WIDEST_BAND = 8
"""As a multiple of the largest median gain."""
_MOST_GROUPS = 15
_MOST_MARKERS = 20


def _through_the_years(
    results: Results, rows: pd.DataFrame, columns: Sequence[str], y: Axis
) -> Panel:
    """A line of the first column for each scenario, in a band if two more columns follow."""
    panel = Panel(Whole("Year", most_ticks=y.most_ticks), y)
    panel.curves(rows, "scenario", results.scenario_looks, "year", columns[0], columns[1:])
    return panel


def medians_and_bands(
    results: Results, rows: pd.DataFrame, column: str, y: Axis, no_change: float
) -> list[Panel]:
    """The panels of a chart that `leads`."""
    main = Panel(Whole(most_ticks=9), y)
    banded = main.medians(rows, results.scenario_looks, column, y)
    panels = [main, *(panel for panel in banded.values() if panel is not main)]
    for panel in panels:
        panel.level(no_change, Look(GREY), lw=0.6, zorder=1.5)
    return panels


def composition(results: Results) -> Iterator[Chart]:
    if not (moments := results.compositions):
        return
    means = pd.DataFrame({at: rows.set_index("group")["mean"] for at, rows in moments.items()}).T
    # Where the colours run out, the smallest groups are put together.
    named = len(GROUP_COLOURS) - (len(means.columns) > len(GROUP_COLOURS))
    largest = means.columns.isin(means.max().nlargest(named).index)
    shown = means.loc[:, largest]
    colours = dict(zip(shown.columns, GROUP_COLOURS, strict=False))
    if not largest.all():
        others = f"{(~largest).sum()} other groups"
        shown, colours[others] = (
            shown.assign(**{others: means.loc[:, ~largest].sum(axis=1)}),
            PALE_GREY,
        )
    total = results.words.total
    panel = Panel(Percent(f"Share of {total}", (0, 1)), Names(names=list(moments)))
    panel.stacked_bars(shown, colours)
    caption = (
        "Each group's mean share over the trajectories, as means add up to 100% and medians do "
        "not. The table has the medians and their intervals."
    )
    if not np.allclose(means.sum(axis=1), 1):
        caption += " A bar falls short by the share of trajectories in which no coral is left."
    yield Chart("composition", "composition", f"Composition of {total}", caption, [panel])


def size_structure(results: Results) -> Iterator[Chart]:
    for group, rows in split(results.where("size_structure"), "group"):
        y, panels = Percent("Share of colonies", _NONE_TO_ALL, 3), []
        # Several bands would merge in such small panels.
        columns = _CURVES if rows["scenario"].nunique() == 1 else _CURVES[:1]
        for _, own in rows.groupby("from_cm2"):
            smallest, largest = own[["from_cm2", "to_cm2"]].iloc[0]
            panels.append(_through_the_years(results, own, columns, y))
            panels[-1].title = _class_name(smallest, largest, results.measure)
        caption = f"The median share of the colonies in each class of {results.measure.name}."
        caption += about_limits(rows, "Bands") if columns == _CURVES else ""
        if results.rows("parameters", group=group, rate="large"):
            caption += f" The whole large class counts at its mean {results.words.size}."
        name, title = f"sizes-{slug(group)}", f"Sizes: {group}"
        yield Chart(name, "sizes", title, caption, panels, row_inches=1.35)


def _class_name(smallest: float, largest: float, measure: Measure) -> str:
    if math.isinf(largest):
        return f"{measure.number(smallest)} {measure.unit} and above"
    start = f"{measure.number(smallest)} to" if smallest else "Below"
    return f"{start} {measure.number(largest)} {measure.unit}"


def variance(results: Results) -> Iterator[Chart]:
    """Each source's share of the variance in the last year's log cover."""
    if not (groups := results.groups_in("variance")[:_MOST_GROUPS]):
        return
    shares = results.where("variance").pivot(index="group", columns="source", values="share")
    shown = shares.loc[groups, list(SOURCES)].dropna(axis="columns", how="all")
    panel = Panel(
        Percent("Share of the variance", (0, 1)), Names(names=groups, written=group_label)
    )
    panel.stacked_bars(shown, dict(zip(SOURCES, GROUP_COLOURS, strict=False)))
    caption = f"Of log {results.words.total} in {results.settings.projection.until}."
    yield Chart("variance", "variance", "Sources of doubt", caption, [panel])


def risks(results: Results) -> Iterator[Chart]:
    """The first group that has any leads the report."""
    topic: Topic = "risk"
    for group in results.groups_in("risk"):
        rows = results.where("risk", group=group)
        events = {column: event for column, event in EVENTS.items() if rows[column].notna().any()}
        for column, event in events.items():
            y = Percent(f"Risk of {event}", _NONE_TO_ALL)
            panel = _through_the_years(results, rows, [column], y)
            caption = f"The share of the trajectories that have met {event} by each year."
            name, title = f"{event}-{slug(group)}", f"Risk of {event}: {group_label(group)}"
            yield Chart(name, topic, title, caption, [panel], row_inches=1.9)
        topic = "group_risk" if events else topic


def actions(results: Results) -> Iterator[Chart]:
    """Each action's gain, and the risk of collapse with it and without."""
    for action in results.names("actions", "action"):
        group = groups_shown(results, action)[0]
        rows = results.where("actions", action=action, group=group)
        columns, unit = ["gain", "lower", "upper"], "1 is the start"
        if starts_empty := rows["gain"].isna().all():
            rows = rows.assign(**{name: rows[f"{name}_cm2"] for name in columns})
            unit = results.words.unit
        y = Axis(f"Gain in {results.words.total} ({unit})")
        panels = medians_and_bands(results, rows, "gain", y, 0)
        caption = f"The difference from doing nothing. {about_medians(panels)}"
        # A few resamples that grow without limit would flatten every median.
        reach = _WIDEST_BAND * rows["gain"].abs().max()
        if 0 < reach < rows[columns].abs().max().max():
            least, most = (
                max(rows[columns].min().min(), -reach / 4),
                min(rows[columns].max().max(), reach),
            )
            for panel in panels[1:] or panels:
                panel.y = replace(panel.y, limits=(min(least, 0) - reach / 20, most + reach / 20))
            caption += " The bands run beyond the axis."
        if (rows["at_ceiling"] >= 0.5).any():
            caption += " A line stops where the ceiling hides the gain: there one cannot tell."
        name, of = f"gain-{slug(action)}", f"{action}: {group_label(group)}"
        yield Chart(name, "actions", f"Gain from {of}", caption, panels, leads=True)
        if starts_empty:
            continue

        y = Percent("Risk of collapse", _NONE_TO_ALL)
        panel = _through_the_years(results, rows, ["risk"], y)
        key = Look(PALE_GREY, name="without it")
        for scenario, own in split(results.where("risk", group=group), "scenario"):
            look = results.scenario_looks[scenario].named(f"{scenario}, without the action")
            panel.line(own["year"], own["probability"], look, key=key, alpha=0.3, zorder=1.9)
        caption = "With the action, and pale without it."
        yield Chart(f"{name}-risk", "actions", f"Risk with {of}", caption, [panel])


def sweeps(results: Results) -> Iterator[Chart]:
    """λₛ over one axis of a sweep, or over two."""
    if groups := results.names("sweep", "group"):
        cut = slice_of(results)
        draw = _sweep_of_two if len(cut.shown) == 2 else _sweep_of_one
        yield from (draw(results, cut, group) for group in groups)


def _sweep_of_one(results: Results, cut: Slice, group: str) -> Chart:
    ((name, values),) = cut.shown.items()
    panel = Panel((Whole if name == "until" else Axis)(axis_label(results, name)), Axis("λₛ"))
    rows, looks = cut.rows(results, group).sort_values(name, kind="stable"), results.scenario_looks
    panel.curves(rows, "scenario", looks, name, "lambda_s", markers=len(values) <= _MOST_MARKERS)
    panel.level(1)
    caption = "The median λₛ. Above the level line, the colonies become more numerous."
    caption += cut.about_held
    return Chart(f"sweep-{slug(group)}", "sweep", f"Sweep: {group}", caption, [panel])


def _sweep_of_two(results: Results, cut: Slice, group: str) -> Chart:
    """A heat map for each scenario, on one scale. Cells are equal, however values are spaced."""
    (x, across), (y, up) = cut.shown.items()
    cells = cut.rows(results, group)[["scenario", x, y, "lambda_s"]]
    count = cells["scenario"].nunique()
    axes = [_cell_axis(axis_label(results, name), cut.shown[name], count) for name in (x, y)]
    least, most = min(cells["lambda_s"].min(), 1), max(cells["lambda_s"].max(), 1.001)
    # The darkest colours would hide the marks.
    reach = 1.3 * max(1 - least, most - 1)
    middles = {"x": np.arange(len(across)), "y": np.arange(len(up))}
    edges = {name: np.arange(len(places) + 1) - 0.5 for name, places in middles.items()}
    own_x, own_y = (
        np.interp(cut.own[name], values, range(len(values)), left=np.nan, right=np.nan)
        for name, values in cut.shown.items()
    )
    panels, ink, crosses = [], Look(INK), False
    for scenario, own in split(cells, "scenario"):
        panel = Panel(axes[0], axes[1], scenario)
        rates = own.pivot(index=y, columns=x, values="lambda_s").to_numpy(float)
        panel.add("cells", ink, edges, grid=rates, cmap="RdBu", vmin=1 - reach, vmax=1 + reach)
        if rates.min() < 1 < rates.max():
            panel.add("contour", ink, middles, grid=rates, levels=[1], key=ink.named("λₛ = 1"))
            crosses = True
        if np.isfinite([own_x, own_y]).all():
            panel.points(own_x, own_y, Look(INK, "", "+", "the study's own"), ms=7)
        panels.append(panel)
    caption = (
        "The median λₛ: red where the colonies become fewer, and blue where they become more "
        "numerous. Each cell is one point, however the values are spaced. "
    )
    caption += "The contour is interpolated." if crosses else "No panel crosses λₛ = 1."
    return Chart(
        f"sweep-{slug(group)}",
        "sweep",
        f"Sweep: {group}",
        caption + cut.about_held,
        panels,
        row_inches=2.6 if count == 1 else 2.1,
        colours=Axis("λₛ", (least, most)),
        cells=cells,
    )


def _cell_axis(label: str, values: Sequence[float], panels: int) -> Axis:
    """Ticks at both ends, and evenly between them where the number of values allows."""
    last = len(values) - 1
    gaps = next((count for count in ((4, 3) if panels == 1 else (3,)) if last % count == 0), 2)
    places = np.linspace(0, last, gaps + 1).round().astype(int)
    return Axis(label, labelled={at: f"{values[at]:.4g}" for at in places})
