"""What decides whether a storm dislodges a colony."""

from collections.abc import Iterator

import numpy as np

from coralcast.intervals import NORMAL_LIMIT
from coralcast.names import NORMAL
from coralcast.population.storms import LOG10_M2, median_threshold, withstands
from coralcast.report import fit_marks, marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import ALL_ENVIRONMENTS, GREY, Look
from coralcast.report.population import Population

_LN_10 = np.log(10)


def shape_factors(population: Population) -> Iterator[Drawing]:
    if not population.fit.form.options.storms:
        return
    axes, params = new_axes(population.size_label(), "Shape factor"), population.as_fitted(NORMAL)
    caption = fit_marks.about_given(population, "shape_factor")
    if rows := population.tables.get("shape_factor"):
        marks.dots(axes, np.log(rows.area_cm2), np.log(rows.values), Look(GREY, "", "o"))
        caption += f"Points are {len(rows.values):,} colonies. "
    log_cm2 = population.scale.log_area(population.mesh_sizes)
    line = params["shape_factor.intercept"] + params["shape_factor.slope"] * LOG10_M2.from_log_area(
        log_cm2
    )
    reach = NORMAL_LIMIT * params["shape_factor.sd"]
    marks.band(axes, log_cm2, _LN_10 * (line - reach), _LN_10 * (line + reach), ALL_ENVIRONMENTS)
    marks.line(axes, log_cm2, _LN_10 * line, ALL_ENVIRONMENTS)
    marks.level(axes, np.log(median_threshold(params)))
    marks.log_axis(axes.xaxis)
    marks.log_axis(axes.yaxis)
    caption += (
        "The band holds 95% of colonies. One is dislodged when its shape factor is above the "
        "year's threshold, whose median is the dashed line."
    )
    yield Drawing(axes, "shape-factor", "population", "Vulnerability to waves", caption)


def withstanding(population: Population) -> Iterator[Drawing]:
    if not population.fit.form.options.storms:
        return
    axes = new_axes(population.size_label("now"), "Chance of holding on for a year")
    caption = "Over the shapes of colonies, and over calm and stormy years."
    caption += fit_marks.draw_chance(axes, population, withstands(population.scale), None)
    yield Drawing(axes, "storms", "population", "Storms", caption, population.looks)
