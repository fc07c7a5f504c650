"""How a fitted rate is drawn over its data, and what its caption must then say."""

import numpy as np
from matplotlib.axes import Axes

from coralcast.arrays import Array, Mask
from coralcast.population.curves import Curve
from coralcast.report import marks
from coralcast.report.population import BAND_RESAMPLES, Population
from coralcast.report.wording import number

_MOST_POOLS = 6
_FEWEST_IN_A_POOL = 12


def draw_amount(
    axes: Axes,
    population: Population,
    on_mesh: Curve | None,
    in_large_class: Curve | None = None,
    *,
    positive: bool = False,
) -> str:
    """Draw any data first. Returns the end of the caption."""
    is_banded = _draw_curves(axes, population, on_mesh, in_large_class, positive)
    drawn = np.concatenate([np.asarray(line.get_ydata(), float) for line in axes.lines])
    least, most = np.nanmin(drawn), np.nanmax(drawn)
    # A rate that rests on a few colonies can have a band that would flatten all the rest.
    room = max(most - least, 1.0) / 2
    low, high = axes.get_ylim()
    cut = axes.dataLim.ymin < least - room or axes.dataLim.ymax > most + room
    axes.set_ylim(0 if positive else max(low, least - room), min(high, most + room))
    return about_bands(population) * is_banded + " Some run off the figure." * bool(cut)


def draw_chance(
    axes: Axes, population: Population, on_mesh: Curve | None, in_large_class: Curve | None
) -> str:
    """Returns the end of the caption."""
    is_banded = _draw_curves(axes, population, on_mesh, in_large_class, positive=False)
    axes.set_ylim(-0.1, 1.1)
    marks.percent_axis(axes.yaxis)
    return about_bands_of_shares(population) * is_banded


def draw_outcomes(
    axes: Axes, population: Population, rows: Mask, outcome: Mask, years: Array, *, lasting: bool
) -> None:
    """A tick for each colony, and the yearly share with the outcome in pools of like size.

    A `lasting` outcome, such as survival, must hold in every year of an interval. Any other
    needs to happen only once.
    """
    sample = population.sample
    held = outcome if lasting else ~outcome
    for environment, own in population.by_environment(rows).items():
        look = population.looks[environment]
        marks.outcomes(axes, sample.size[own], outcome[own], look)
        pools = [*_pools(sample.size, own & ~sample.large), np.flatnonzero(own & sample.large)]
        pools = [pool for pool in pools if len(pool)]
        yearly = np.array([held[pool].mean() ** (1 / years[pool].mean()) for pool in pools])
        sizes = [sample.size[pool].mean() for pool in pools]
        shares = yearly if lasting else 1 - yearly
        axes.plot(sizes, shares, look.marker, color=look.colour, markeredgecolor="white", zorder=3)


def shade_large_class(axes: Axes, population: Population) -> str:
    """Call it when all else is drawn. Returns a sentence for the caption."""
    if (top := population.fit.form.mesh.top) is None:
        return ""
    marks.shade_from(axes, top)
    area = number(float(population.scale.area_cm2(top)))
    return f" The large class, above {area} {population.words.unit}, is shaded."


def about_given(population: Population, rate: str) -> str:
    """The start of a caption, if the rate's curve is not fitted."""
    if not population.is_given(rate):
        return ""
    source = population.fit.citations.get(rate)
    return f"The curve is given{f' (source: {source})' if source else ''}, and not fitted. "


def about_bands(population: Population) -> str:
    resamples = len(population.draws) - 1
    if resamples > BAND_RESAMPLES:
        return f" Bands are 95% intervals, from {BAND_RESAMPLES} of the resamples."
    return " Bands are 95% intervals." if resamples else ""


def about_bands_of_shares(population: Population) -> str:
    symmetric = population.draws.jackknife_factor is not None and len(population.draws) > 1
    return about_bands(population) + " The jackknife's can pass 0% or 100%." * symmetric


def about_intervals(population: Population, rows: Mask) -> str:
    years = population.surveyed.years[rows]
    if (years == 1).all():
        return ""
    span = " to ".join(dict.fromkeys([number(years.min()), number(years.max())]))
    if population.rescaled:
        return f" Visits were {span} years apart, and first sizes are advanced as for the fit."
    return f" Visits were {span} years apart, and points are scaled to one year."


def _pools(sizes: Array, rows: Mask) -> list[np.ndarray]:
    """The rows, in order of size, in pools with equal numbers of colonies."""
    by_size = np.flatnonzero(rows)[np.argsort(sizes[rows], kind="stable")]
    return np.array_split(by_size, np.clip(len(by_size) // _FEWEST_IN_A_POOL, 1, _MOST_POOLS))


def _draw_curves(
    axes: Axes,
    population: Population,
    on_mesh: Curve | None,
    in_large_class: Curve | None,
    positive: bool,
) -> bool:
    """Returns whether any has a band, which a given curve lacks."""
    is_banded = False
    if on_mesh:
        is_banded |= _draw_curve(axes, population, on_mesh, population.mesh_sizes, positive)
    if in_large_class:
        is_banded |= _draw_curve(axes, population, in_large_class, population.large_sizes, positive)
    marks.size_axis(axes.xaxis, population.scale)
    return is_banded


def _draw_curve(
    axes: Axes, population: Population, curve: Curve, sizes: Array, positive: bool
) -> bool:
    drawn: list[Array] = []
    for environment, look in population.looks.items():
        limits = population.limits(environment, lambda params: curve(params, sizes), positive)
        # Where environments share a band, two would only muddy each other.
        is_own = not any(np.allclose(limits, other) for other in drawn)
        marks.band(axes, sizes, *limits, look, visible=is_own)
        marks.line(axes, sizes, curve(population.fit.parameters[environment], sizes), look)
        drawn.append(np.array(limits))
    return any((lower < upper).any() for lower, upper in drawn)
