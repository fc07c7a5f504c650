"""The vital rates over their data. Every curve is the model's own."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from coralcast.arrays import Array
from coralcast.population.arrivals import NormalSizes
from coralcast.population.curves import Curve, Params
from coralcast.population.known_areas import extended
from coralcast.rates import observations
from coralcast.rates.recruitment import measured_recruits
from coralcast.rates.sample import Sample
from coralcast.report import fit_marks, marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import ALL_ENVIRONMENTS, GREY, Look
from coralcast.report.population import Population
from coralcast.report.wording import counted


def survival(population: Population) -> Iterator[Drawing]:
    axes = new_axes(population.size_label("now"), "Chance of surviving a year")
    sample = population.sample
    years = population.surveyed.years
    fit_marks.draw_outcomes(axes, population, sample.known, sample.survived, years, lasting=True)
    caption = fit_marks.about_given(population, "survival") + bool(sample.known.any()) * (
        f"Ticks are the {int(sample.known.sum()):,} known fates, survivors above and deaths below. "
        "Points are the share that survived a year among colonies of like size."
    )
    caption += " The curve allows for storms." * population.fit.form.options.storms
    caption += fit_marks.about_intervals(population, sample.known)
    large = population.flow("P", "large").chances[0] if population.fit.form.large_class else None
    caption += fit_marks.draw_chance(axes, population, population.flow("P").chances[0], large)
    caption += fit_marks.shade_large_class(axes, population)
    yield Drawing(axes, "survival", "population", "Survival", caption, population.looks)


def growth(population: Population) -> Iterator[Drawing]:
    axes = new_axes(population.size_label("now"), population.size_label("next year"))
    sample = population.sample
    size_next, ends = size_a_year_on(sample), population.fit.form.mesh.observed
    marks.diagonal(axes, ends)
    for environment, rows in population.by_environment(sample.grew).items():
        marks.dots(axes, sample.size[rows], size_next[rows], population.looks[environment])
    caption = fit_marks.about_given(population, "growth") + bool(sample.grew.any()) * (
        f"Points are {counted(int(sample.grew.sum()), 'whole survivor')} measured at both visits. "
    )
    caption += "Above the grey line a colony grows, and below it one shrinks."
    caption += " Partial mortality is apart." * population.fit.form.options.partial_mortality
    if (large := ~np.isnan(size_next) & ~sample.grew).any():
        marks.dots(axes, sample.size[large], size_next[large], Look(GREY, "", "o"))
        caption += " Grey points began or ended in the large class, and are not in this fit."
    caption += fit_marks.about_intervals(population, sample.grew)
    caption += fit_marks.draw_amount(axes, population, _mean_size(population))
    caption += fit_marks.shade_large_class(axes, population)
    marks.size_axis(axes.yaxis, population.scale)
    yield Drawing(axes, "growth", "population", "Growth", caption, population.looks)


def growth_spread(population: Population) -> Iterator[Drawing]:
    if population.fit.form.options.extends:
        return
    on_scale = population.scale.formula(population.words.size)
    axes = new_axes(population.size_label("now"), f"Spread of {on_scale}")
    sample = population.sample
    size_next, arrival = size_a_year_on(sample), _growth(population)
    for environment, rows in population.by_environment(sample.grew).items():
        fitted = arrival.mean(population.as_fitted(environment), sample.size[rows])
        spread = np.abs(size_next[rows] - fitted) * np.sqrt(np.pi / 2 * sample.years[rows])
        marks.dots(axes, sample.size[rows], spread, population.looks[environment])
    caption = fit_marks.about_given(population, "growth_spread")
    caption += "How much colonies of one size differ in a year's growth, as a standard deviation."
    caption += bool(sample.grew.any()) * (
        " Points are their distances from the growth line, scaled so that their mean estimates it."
    )
    caption += fit_marks.draw_amount(axes, population, arrival.sd, positive=True)
    yield Drawing(
        axes, "growth-spread", "population", "Spread of growth", caption, population.looks
    )


def recruit_sizes(population: Population) -> Iterator[Drawing]:
    seen = population.sample.size_next[measured_recruits(population.sample)]
    if not len(seen):
        return
    axes = new_axes(population.size_label(), "Share of recruits")
    edges = population.class_edges
    flow, look = population.settling, ALL_ENVIRONMENTS

    def shares(params: Params) -> Array:
        by_state = flow.arrival.binned(params, flow.source.sizes[:1], flow.target)
        return population.in_classes(by_state[:, 0])

    # The environments are pooled for this rate, so any one of them serves.
    environment, params = next(iter(population.fit.parameters.items()))
    lower, upper = population.limits(environment, shares)
    marks.histogram(axes, edges, seen)
    marks.band(axes, np.repeat(edges, 2)[1:-1], np.repeat(lower, 2), np.repeat(upper, 2), look)
    marks.steps(axes, edges, shares(params), look)
    marks.size_axis(axes.xaxis, population.scale)
    marks.percent_axis(axes.yaxis)
    caption = (
        f"Bars are {counted(len(seen), 'measured recruit')} of all environments, at the size first "
        "seen. The line is the size at which the model adds recruits."
    )
    caption += fit_marks.about_bands_of_shares(population)
    legend = {"census": marks.BARS, "model": look}
    yield Drawing(axes, "recruit-sizes", "population", "Sizes of recruits", caption, legend)


def size_a_year_on(sample: Sample) -> Array:
    """As growth is fitted, for each whole survivor, large or not; NaN for the other rows."""
    observed = observations.growth(replace(sample, threshold=np.inf))
    sizes = np.full(len(sample), np.nan)
    sizes[observed.rows] = observed.response
    return sizes


def _mean_size(population: Population) -> Curve:
    if not population.fit.form.options.extends:
        return _growth(population).mean
    scale = population.scale
    return lambda params, sizes: scale.size(extended(params, scale.area_cm2(sizes))[..., 0])


def _growth(population: Population) -> NormalSizes:
    arrival = population.flow("P").arrival
    assert isinstance(arrival, NormalSizes)
    return arrival
