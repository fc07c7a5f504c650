"""Who enters and leaves the large class, and how λ depends on where it begins."""

from collections.abc import Iterator

import numpy as np

from coralcast.arrays import Array
from coralcast.names import slug
from coralcast.population.curves import Params
from coralcast.report import fit_marks, marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import GREY, INK, Look, environment_looks
from coralcast.report.population import Population
from coralcast.report.tables import Results, split
from coralcast.report.wording import counted, number


def large_next_year(population: Population) -> Iterator[Drawing]:
    if not population.fit.form.large_class:
        return
    axes = new_axes(population.size_label("now"), "Chance of being large next year")
    sample = population.sample
    rows = sample.survived & (sample.measured_next | sample.split)
    for own, lasting in ((rows & ~sample.large, False), (rows & sample.large, True)):
        fit_marks.draw_outcomes(
            axes, population, own, sample.ended_large, sample.years, lasting=lasting
        )
    _, outgrows = population.flow("P", "mesh", "large").chances
    _, stays_whole, keeps_size = population.flow("P", "large", "large").chances

    def stays(params: Params, sizes: Array) -> Array:
        return stays_whole(params, sizes) * keeps_size(params, sizes)

    caption = (
        "A survivor's chance of growing into the large class or, once in it, of neither shrinking "
        f"out of it nor splitting. Ticks are {counted(int(rows.sum()), 'survivor')}, and points "
        "are the shares among colonies of like size."
    )
    caption += fit_marks.about_intervals(population, rows)
    caption += fit_marks.draw_chance(axes, population, outgrows, stays)
    caption += fit_marks.shade_large_class(axes, population)
    yield Drawing(axes, "large-class", "population", "The large class", caption, population.looks)


def thresholds(results: Results) -> Iterator[Drawing]:
    looks = environment_looks(results.names("lambda", "environment"))
    for group, rows in split(results.where("large_class"), "group"):
        tried = np.isfinite(rows["threshold_cm2"].astype(float))
        if not tried.any():
            continue
        axes = new_axes(results.words.with_unit("Threshold of the large class"), "λ (per year)")
        for environment, own in split(rows[tried], "environment"):
            look = looks[environment]
            sizes = np.log(own["threshold_cm2"])
            axes.plot(sizes, own["lambda"], color=look.colour, marker=look.marker, linewidth=1.2)
        for row in rows[~tried].to_dict("records"):
            axes.axhline(row["lambda"], color=looks[row["environment"]].colour, linestyle=":")
        legend = {name: Look(look.colour, "-", look.marker) for name, look in looks.items()}
        legend["no large class"] = Look(GREY, ":")
        caption = "The whole model, fitted again at each threshold."
        if used := [*rows.loc[tried & rows["used"], "threshold_cm2"]]:
            axes.axvline(np.log(used[0]), color=INK, linewidth=0.9, linestyle="--")
            size = f"{number(used[0])} {results.words.unit}"
            caption += f" The results use {size}, at the dashed line."
        else:
            caption += " The results use no large class."
        axes.margins(y=0.08)
        marks.log_axis(axes.xaxis)
        name, title = f"threshold-{slug(group)}", f"λ by threshold: {group}"
        yield Drawing(axes, name, "thresholds", title, caption, legend)
