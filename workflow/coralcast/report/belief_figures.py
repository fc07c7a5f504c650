"""The hindcast, each rate's calibration and residuals, and the split of the variance."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.names import slug
from coralcast.projection.variance import SOURCES
from coralcast.report import marks
from coralcast.report.belief_section import measure_name
from coralcast.report.canvas import Drawing, new_axes, new_grid
from coralcast.report.looks import GREY, GROUP_COLOURS, INK, PALE_GREY, Look
from coralcast.report.tables import Results, group_label, split
from coralcast.report.wording import number

_PREDICTED, _OBSERVED, _NO_CHANGE = (
    Look("#0072b2", "", "o"),
    Look("#d55e00", "", "D"),
    Look(INK, "", "_"),
)
_KEYS = {"predicted": _PREDICTED, "observed": _OBSERVED, "no change": _NO_CHANGE}
_RATES = {
    "survival": "Survival",
    "growth": "Growth (log ratio)",
    "fission": "Fission",
    "pieces": "Pieces",
    "piece_size": "All pieces (log ratio)",
    "recruitment": "Recruits",
}
_MOST_GROUPS = 15
_FEWEST_FOR_A_MEAN = 20
_MEANS = 6


def hindcasts(results: Results) -> Iterator[Drawing]:
    for group, rows in split(results.where("hindcast"), "group"):
        measures = list(split(rows, "measure"))
        panels = new_grid(
            [measure_name(results, name) for name, _ in measures], "Interval's first year"
        )
        for axes, (_, own) in zip(panels, measures, strict=True):
            _against(axes, own, own["year"].tolist())
            axes.set_xlim(rows["year"].min() - 0.6, rows["year"].max() + 0.6)
            marks.year_axis(axes.xaxis, 3)
        caption = (
            "At the end of each interval that was left out. Bars are 95% intervals, and the "
            f"typical {results.words.size} is the survivors' geometric mean."
        )
        yield Drawing(
            panels[0], f"hindcast-{slug(group)}", "hindcast", f"Hindcast: {group}", caption, _KEYS
        )


def hindcast_sizes(results: Results) -> Iterator[Drawing]:
    for group, rows in split(results.where("hindcast_sizes"), "group"):
        last = rows[rows["year"] == rows["year"].max()]
        axes = new_axes(
            results.words.with_unit(f"{results.words.size.capitalize()} above"), "Survivors", 2.3
        )
        _against(axes, last, range(len(last)))
        marks.name_ticks(axes.xaxis, list(map(number, last["from_cm2"])))
        caption = "In classes that held as many colonies each at the start. Bars are 95% intervals."
        title = f"Sizes after {last['year'].iloc[0]}: {group}"
        yield Drawing(
            axes, f"hindcast-sizes-{slug(group)}", "hindcast_sizes", title, caption, _KEYS
        )


def rate_checks(results: Results) -> Iterator[Drawing]:
    for group, rows in split(results.where("calibration"), "group"):
        rates = list(split(rows, "rate"))
        panels = new_grid([_RATES[rate] for rate, _ in rates], "Predicted", "Observed")
        for axes, (_, own) in zip(panels, rates, strict=True):
            axes.vlines(own["predicted"], own["lower"], own["upper"], color=PALE_GREY, linewidth=3)
            axes.axline(
                (own["predicted"].iloc[0],) * 2,
                slope=1,
                color=GREY,
                linewidth=0.8,
                label=marks.GUIDE,
            )
            axes.plot(
                own["predicted"], own["observed"], "o", color=_OBSERVED.colour, markersize=3.5
            )
        caption = (
            "Each dot is the mean of colonies with like predictions, or one interval's recruits. "
            "The model puts it on its bar 19 times in 20."
        )
        yield Drawing(
            panels[0], f"calibration-{slug(group)}", "rate_checks", f"Calibration: {group}", caption
        )
        yield _residuals(results, group)


def variance(results: Results) -> Iterator[Drawing]:
    if not (groups := results.groups_in("variance")[:_MOST_GROUPS]):
        return
    shares = (
        results.where("variance").pivot(index="group", columns="source", values="share").loc[groups]
    )
    axes = new_axes("Share of the variance", height_inches=0.8 + 0.36 * len(groups))
    legend, left = {}, np.zeros(len(groups))
    for source, colour in zip(SOURCES, GROUP_COLOURS, strict=False):
        if shares[source].notna().any():
            widths = shares[source].fillna(0).to_numpy(float)
            axes.barh(
                range(len(groups)), widths, 0.72, left, color=colour, edgecolor="white", lw=0.6
            )
            legend[source], left = Look(colour, "", "s"), left + widths
    marks.named_rows(axes, list(map(group_label, groups)), characters=16)
    axes.set_xlim(0, 1)
    marks.percent_axis(axes.xaxis)
    caption = f"Of log {results.words.total} in {results.settings.projection.until}."
    yield Drawing(axes, "variance", "variance", "Sources of doubt", caption, legend)


def _against(axes: Axes, rows: pd.DataFrame, places: Sequence[int]) -> None:
    axes.vlines(
        places, rows["lower"], rows["upper"], color=_PREDICTED.colour, alpha=0.35, linewidth=4
    )
    for column, look in zip(("predicted", "observed", "no_change"), _KEYS.values(), strict=True):
        size = 9 if look is _NO_CHANGE else 3.5
        axes.plot(
            places, rows[column], look.marker, color=look.colour, markersize=size, clip_on=False
        )
    axes.set_ylim(bottom=0)


def _residuals(results: Results, group: str) -> Drawing:
    rates = list(split(results.where("residuals", group=group), "rate"))
    size = results.words.with_unit(results.words.size.capitalize())
    panels = new_grid([_RATES[rate].partition(" (")[0] for rate, _ in rates], size, "Residual")
    for axes, (rate, own) in zip(panels, rates, strict=True):
        if rate == "recruitment":
            marks.dots(axes, own["year"], own["residual"], _PREDICTED)
            axes.set(
                xlabel="Interval's first year", xlim=(own["year"].min() - 1, own["year"].max() + 1)
            )
            marks.year_axis(axes.xaxis, 3)
        else:
            ordered = own.assign(size=np.log(own["area_cm2"])).sort_values("size")[
                ["size", "residual"]
            ]
            marks.dots(axes, ordered["size"], ordered["residual"], _PREDICTED)
            if (bins := min(len(own) // _FEWEST_FOR_A_MEAN, _MEANS)) > 1:
                means = ordered.groupby(np.arange(len(own)) * bins // len(own)).mean()
                marks.line(axes, means["size"], means["residual"], Look(_OBSERVED.colour))
            marks.log_axis(axes.xaxis, most_ticks=3)
            axes.set_xlabel(size)
        marks.level(axes, 0)
        axes.set_ylim(-3.6, 3.6)
    caption = "The normal score of what was seen among its replays. The solid line is their mean."
    return Drawing(
        panels[0], f"rate-residuals-{slug(group)}", "rate_checks", f"Residuals: {group}", caption
    )
