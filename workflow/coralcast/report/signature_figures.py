"""How λ and the sizes answer to a change in each rate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes, new_panels
from coralcast.report.looks import GREY, series_looks
from coralcast.report.tables import Results, split
from coralcast.report.wording import number

_MOST_CENSUS_YEARS = 8


def responses(results: Results) -> Iterator[Drawing]:
    mean_label = results.words.with_unit(f"Mean {results.words.size}")
    for group, rows in split(results.where("rate_response"), "group"):
        looks, targets = series_looks(rows["rate"]), results.where("target_changes", group=group)
        growth, sizes = (
            new_axes("Multiplier on the rate", y) for y in ("λ (per year)", mean_label)
        )
        for rate, own in split(rows, "rate"):
            look, found = looks[rate], targets[(targets["rate"] == rate) & targets["reached"]]
            for part, style in ((own, {"ls": look.dashes}), (found, {"marker": look.marker})):
                growth.plot(part["multiplier"], part["lambda"], color=look.colour, **style)
                sizes.plot(part["multiplier"], np.log(part["mean_cm2"]), color=look.colour, **style)
        marks.level(growth, targets["target"].iloc[0])
        marks.log_axis(sizes.yaxis)
        caption = "Each rate is changed alone. The dashed line is the target, and points reach it."
        name = f"response-{slug(group)}"
        yield Drawing(growth, name, "signatures", f"λ by rate: {group}", caption, looks)
        caption = "The mean of the stable sizes, with the same changes."
        yield Drawing(
            sizes, f"size-{name}", "signatures", f"Mean size by rate: {group}", caption, looks
        )

        axes = new_axes("Years since the change", mean_label)
        for rate, own in split(results.where("signature_means", group=group), "rate"):
            marks.line(
                axes, own["year"], np.log(own["mean_cm2"].where(own["mean_cm2"] > 0)), looks[rate]
            )
        marks.log_axis(axes.yaxis)
        marks.year_axis(axes.xaxis)
        caption = (
            "From the stable sizes, after each rate is changed to give the target, or its nearest."
        )
        yield Drawing(
            axes, f"means-{slug(group)}", "signatures", f"Mean size: {group}", caption, looks
        )


def classes(results: Results) -> Iterator[Drawing]:
    for group, rows in split(results.where("signature_sizes"), "group"):
        starts = "; ".join(map(number, rows["from_cm2"].unique()))
        about = f" The five classes start at {starts} {results.words.unit}."
        modelled, counted = rows[rows["rate"] != "census"], rows[rows["rate"] == "census"]
        looks = series_looks(modelled["rate"])
        keys = {rate: marks.bar_key(look) for rate, look in looks.items()}
        titles = {at: "Stable" if at == "stable" else f"Year {at}" for at in modelled["when"]}
        axes = _panels(modelled, titles, {rate: look.colour for rate, look in looks.items()})
        caption = "The share of colonies in each class, after each change." + about
        yield Drawing(
            axes, f"classes-{slug(group)}", "signatures", f"Signatures: {group}", caption, keys
        )
        if years := list(counted["when"].unique()):
            shown = years[-_MOST_CENSUS_YEARS:]
            axes = _panels(counted, dict(zip(shown, shown, strict=True)), {"census": GREY})
            caption = "The census's colonies in the same classes." + about
            caption += f" These are its last {len(shown)} years." * (len(shown) < len(years))
            name, title = f"census-classes-{slug(group)}", f"The census's sizes: {group}"
            yield Drawing(axes, name, "signatures", title, caption)


def _panels(rows: pd.DataFrame, titles: dict[str, str], colours: dict[str, str]) -> Axes:
    panels, width = new_panels(len(titles), "Size class", "Colonies", 1.5), 0.8 / len(colours)
    for axes, (when, title) in zip(panels, titles.items(), strict=True):
        for at, (rate, own) in enumerate(split(rows[rows["when"] == when], "rate")):
            places = np.arange(len(own)) + 0.6 + (at + 0.5) * width
            axes.bar(places, own["share"], width, color=colours[rate])
        axes.set(xticks=range(1, 6), ylim=(0, 1))
        marks.whole_axis(axes.xaxis)
        axes.set_title(title, size=8)
        axes.grid(visible=False, axis="x")
        marks.percent_axis(axes.yaxis, 3)
    return panels[0]
