"""Growth rates with their intervals, group by group."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import Look, environment_looks, source_looks
from coralcast.report.ranges import common_span, draw_ranges, heights, range_keys
from coralcast.report.tables import Results, group_label, split

_GROUPS_IN_A_PANEL = 15
_LABEL_CHARACTERS = 16
_AS_SERIES = {"environment": "series", "lambda": "value"}


def growth_rates(results: Results) -> Iterator[Drawing]:
    rows = results.where("lambda").rename(columns=_AS_SERIES)
    looks = environment_looks(rows["series"])
    caption = "λ in each environment. Left of the dashed line a population shrinks."
    if results.rows("notes", check="survivors_only"):
        caption += " Where the table has a *, λ describes only the survivors."
    caption += marks.about_limits(rows, "Bars")
    others = results.matched_comparisons.rename(columns=_AS_SERIES)
    sources = source_looks(others["source"])
    legend = range_keys(looks) | {f"{name} λ": look for name, look in sources.items()}
    if sources:
        caption += " Black marks are other sources' values."
    span = common_span(rows, 1, *others["value"])
    for part, groups in _parts(results.names("lambda", "group")):
        axes = _panel(rows, groups, looks, "λ (per year)", 1, span)
        for source, own in split(others[others["group"].isin(groups)], "source"):
            look, y = sources[source], heights(own, groups, looks)
            axes.plot(own["value"], y, look.marker, color=look.colour, markersize=6.5)
        yield Drawing(axes, f"lambda-{part}", "lambda", "Growth rate", caption, legend)


def stochastic_growth_rates(results: Results) -> Iterator[Drawing]:
    rows = results.where("stochastic_growth").dropna(subset="lambda_s")
    rows = rows.rename(columns={"scenario": "series", "lambda_s": "value"})
    looks = {name: results.scenario_looks[name] for name in rows["series"].unique()}
    caption = "The median λₛ of the trajectories. Left of the dashed line colonies become fewer."
    caption += marks.about_limits(rows, "Bars")
    for part, groups in _parts(results.started):
        axes = _panel(rows, groups, looks, "λₛ (per year)", 1, common_span(rows, 1))
        title = "Growth rate over the projection"
        yield Drawing(axes, f"lambda-s-{part}", "futures", title, caption, range_keys(looks))


def scenario_differences(results: Results) -> Iterator[Drawing]:
    """Against the first scenario. The tables have every pair."""
    for reference in results.names("scenario_differences", "reference")[:1]:
        rows = results.where("scenario_differences", reference=reference)
        rows = rows.rename(columns={"scenario": "series", "difference": "value"})
        looks = {name: results.scenario_looks[name] for name in rows["series"].unique()}
        caption = (
            f"The median of λₛ under each scenario less λₛ under {reference}, trajectory by "
            "trajectory. Left of the dashed line a scenario is the worse of the two."
        )
        caption += marks.about_limits(rows, "Bars")
        for part, groups in _parts(results.started):
            axes = _panel(rows, groups, looks, "Difference in λₛ", 0, common_span(rows, 0))
            title = f"Difference from {reference}"
            yield Drawing(
                axes, f"differences-{part}", "scenarios", title, caption, range_keys(looks)
            )


def variants(results: Results) -> Iterator[Drawing]:
    for group, own in split(results.where("variants"), "group"):
        rows = own.assign(group=own["variant"], series=own["environment"], value=own["lambda"])
        looks, names = environment_looks(rows["series"]), list(rows["group"].unique())
        axes = _panel(rows, names, looks, "λ (per year)", 1, common_span(rows, 1), str)
        caption = "λ under each variant of the model." + marks.about_limits(rows, "Bars")
        name, title = f"variants-{slug(group)}", f"Variants: {group}"
        yield Drawing(axes, name, "variants", title, caption, range_keys(looks))


def _parts(groups: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """Many groups are shared out among panels, each of which fits on a page."""
    if groups:
        parts = np.array_split(np.arange(len(groups)), -(-len(groups) // _GROUPS_IN_A_PANEL))
        yield from enumerate(([groups[index] for index in part] for part in parts), start=1)


def _panel(
    rows: pd.DataFrame,
    groups: list[str],
    looks: Mapping[str, Look],
    x_label: str,
    no_change: float,
    span: tuple[float, float],
    label: Callable[[str], str] = group_label,
) -> Axes:
    labels = list(map(label, groups))
    lines = marks.most_lines(labels, _LABEL_CHARACTERS)
    row_inches = 0.08 + max(0.09 * len(looks), 0.3, 0.14 * lines)
    axes = new_axes(x_label, height_inches=0.9 + row_inches * len(groups))
    draw_ranges(axes, rows, groups, looks, no_change)
    marks.named_rows(axes, labels, _LABEL_CHARACTERS)
    axes.set_xlim(span)
    axes.locator_params(axis="x", nbins=5, steps=[1, 2, 2.5, 5, 10])
    return axes
