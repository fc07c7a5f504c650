"""The vital rates over their data. Every curve is the model's own."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from coralcast.arrays import Array, Mask
from coralcast.population import curves
from coralcast.population.arrivals import NormalSizes
from coralcast.population.curves import Curve, Params
from coralcast.rates import observations
from coralcast.rates.recruitment import measured_recruits
from coralcast.rates.sample import Sample
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import ALL_ENVIRONMENTS, GREY
from coralcast.report.population import SIZE_NEXT, SIZE_NOW, Population
from coralcast.report.wording import counted, number

_CURVE_POINTS = 60
_MOST_POOLS = 6
_FEWEST_IN_A_POOL = 12


def survival(population: Population) -> Iterator[Drawing]:
    axes, sample = new_axes(SIZE_NOW, "Chance of surviving a year"), population.sample
    known = sample.survived | sample.died
    for environment, rows in population.by_environment(known).items():
        look = population.looks[environment]
        marks.dots(axes, sample.size[rows], np.where(sample.died[rows], -0.05, 1.05), look, "|")
        sizes, shares = pooled_survival(sample, rows)
        axes.plot(sizes, shares, look.marker, color=look.colour, markeredgecolor="white", zorder=3)
    _draw_curve(axes, population, curves.survival)
    axes.set_ylim(-0.1, 1.1)
    marks.percent_axis(axes.yaxis)
    caption = (
        f"Ticks are the {int(known.sum()):,} known fates, survivors above and deaths below. "
        "Points are the share that survived among colonies of like size."
    )
    caption += _about_intervals(sample, known) + _about_bands(population)
    yield Drawing(axes, "survival", "population", "Survival", caption, population.looks)


def growth(population: Population) -> Iterator[Drawing]:
    axes, sample = new_axes(SIZE_NOW, SIZE_NEXT), population.sample
    size_next, arrival, sizes = size_a_year_on(sample), _growth(population), _sizes(population)
    axes.plot(sizes, sizes, color=GREY, linewidth=0.8)
    for environment, rows in population.by_environment(sample.grew).items():
        marks.dots(axes, sample.size[rows], size_next[rows], population.looks[environment])
    _draw_curve(axes, population, arrival.mean)
    marks.log_axis(axes.yaxis)
    caption = (
        f"Points are {counted(int(sample.grew.sum()), 'survivor')} measured at both visits. "
        "Those above the grey line grew, and those below it shrank."
    )
    caption += _about_intervals(sample, sample.grew) + _about_bands(population)
    yield Drawing(axes, "growth", "population", "Growth", caption, population.looks)


def growth_spread(population: Population) -> Iterator[Drawing]:
    axes, sample = new_axes(SIZE_NOW, "Standard deviation of ln area"), population.sample
    size_next, arrival = size_a_year_on(sample), _growth(population)
    for environment, rows in population.by_environment(sample.grew).items():
        fitted = arrival.mean(_as_fitted(population.fit.parameters[environment]), sample.size[rows])
        spread = np.abs(size_next[rows] - fitted) * np.sqrt(np.pi / 2 * sample.years[rows])
        marks.dots(axes, sample.size[rows], spread, population.looks[environment])
    _draw_curve(axes, population, arrival.sd)
    axes.set_ylim(bottom=0)
    caption = (
        "How much colonies of one size differ in a year's growth. Points are their distances from "
        "the growth line, scaled so that their mean is the standard deviation."
    )
    caption += _about_bands(population)
    yield Drawing(
        axes, "growth-spread", "population", "Spread of growth", caption, population.looks
    )


def recruit_sizes(population: Population) -> Iterator[Drawing]:
    seen = population.sample.size_next[measured_recruits(population.sample)]
    if not len(seen):
        return
    axes, edges = new_axes("Area (cm²)", "Share of recruits"), population.class_edges
    flow, look = population.flow("F"), ALL_ENVIRONMENTS

    def shares(params: Params) -> Array:
        by_state = flow.arrival.binned(params, flow.source.sizes[:1], flow.target)
        return population.in_classes(by_state[:, 0])

    # The environments are pooled for this rate, so any one of them serves.
    environment, params = next(iter(population.fit.parameters.items()))
    lower, upper = population.limits(environment, shares)
    marks.histogram(axes, edges, seen)
    marks.band(axes, np.repeat(edges, 2)[1:-1], np.repeat(lower, 2), np.repeat(upper, 2), look)
    marks.steps(axes, edges, shares(params), look)
    marks.log_axis(axes.xaxis)
    marks.percent_axis(axes.yaxis)
    caption = (
        f"Bars are {counted(len(seen), 'measured recruit')} of all environments, at the size first "
        "seen. The line is the size at which the model adds recruits."
    )
    caption += _about_bands(population)
    legend = {"census": marks.BARS, "model": look}
    yield Drawing(axes, "recruit-sizes", "population", "Sizes of recruits", caption, legend)


def pooled_survival(sample: Sample, rows: Mask) -> tuple[Array, Array]:
    """The mean size and the yearly survival in pools with equal numbers of colonies."""
    by_size = np.flatnonzero(rows)[np.argsort(sample.size[rows], kind="stable")]
    pools = np.array_split(by_size, np.clip(len(by_size) // _FEWEST_IN_A_POOL, 1, _MOST_POOLS))
    yearly = [sample.survived[pool].mean() ** (1 / sample.years[pool].mean()) for pool in pools]
    return np.array([sample.size[pool].mean() for pool in pools]), np.array(yearly)


def size_a_year_on(sample: Sample) -> Array:
    """What growth was fitted to, for each row of the sample; NaN where there is none."""
    observed, sizes = observations.growth(sample), np.full(len(sample), np.nan)
    sizes[observed.rows] = observed.response
    return sizes


def _draw_curve(axes: Axes, population: Population, curve: Curve) -> None:
    sizes = _sizes(population)
    drawn: list[Array] = []
    for environment, look in population.looks.items():
        values = curve(population.fit.parameters[environment], sizes)
        # Environments that share a curve share its band, and two would only muddy each other.
        if not any(np.array_equal(values, other) for other in drawn):
            limits = population.limits(environment, lambda params: curve(params, sizes))
            marks.band(axes, sizes, *limits, look)
        marks.line(axes, sizes, values, look)
        drawn.append(values)
    marks.log_axis(axes.xaxis)


def _sizes(population: Population) -> Array:
    return np.linspace(*population.fit.form.mesh.observed, _CURVE_POINTS)


def _growth(population: Population) -> NormalSizes:
    arrival = population.flow("P").arrival
    assert isinstance(arrival, NormalSizes)
    return arrival


def _as_fitted(params: Params) -> Params:
    return {name: value for name, value in params.items() if not name.endswith(".multiplier")}


def _about_bands(population: Population) -> str:
    return " Bands are 95% intervals." if len(population.draws) > 1 else ""


def _about_intervals(sample: Sample, rows: Mask) -> str:
    years = sample.years[rows]
    if (years == 1).all():
        return ""
    span = " to ".join(dict.fromkeys([number(years.min()), number(years.max())]))
    return f" Visits were {span} years apart, and points are scaled to one year."
