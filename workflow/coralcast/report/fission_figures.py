"""Fission over its data: its chance, the number of pieces, and their sizes."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import MaxNLocator

from coralcast.arrays import Array
from coralcast.population import curves
from coralcast.population.arrivals import NormalSizes, SameForAll
from coralcast.population.curves import Curve
from coralcast.population.flows import Flow
from coralcast.report import fit_marks, marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.population import Population
from coralcast.report.wording import counted


def fission(population: Population) -> Iterator[Drawing]:
    on_mesh, large = _flows(population)
    if not (on_mesh or large):
        return
    axes = new_axes(population.size_label("now"), "Chance of splitting in a year")
    sample = population.sample
    rows = sample.survived & (sample.large | ~sample.ended_large)
    fit_marks.draw_outcomes(axes, population, rows, sample.split, sample.years, lasting=False)
    caption = (
        f"Ticks are {counted(int(rows.sum()), 'survivor')}, with the {int(sample.split.sum()):,} "
        "that split above. Points are the share that split among colonies of like size."
    )
    caption += fit_marks.about_intervals(population, rows)
    if on_mesh and not all(_may_split(population)):
        caption += f" The line is 0 where the fitted pieces would create {population.words.size}."
    caption += fit_marks.draw_chance(
        axes,
        population,
        curves.fission if on_mesh else _never,
        curves.large_fission if population.fit.form.large_class else None,
    )
    caption += fit_marks.shade_large_class(axes, population)
    yield Drawing(axes, "fission", "population", "Fission", caption, population.looks)


def pieces(population: Population) -> Iterator[Drawing]:
    flows = _flows(population)
    if not any(flows):
        return
    axes = new_axes(population.size_label("now"), "Pieces")
    sample = population.sample
    for environment, rows in population.by_environment(sample.split).items():
        marks.dots(axes, sample.size[rows], sample.pieces[rows], population.looks[environment])
    caption = (
        f"Points are {counted(int(sample.split.sum()), 'split')}. The line is the mean number of "
        "pieces, with the one that keeps the tag."
    )
    counts = (flow.count if flow else None for flow in flows)
    caption += fit_marks.draw_amount(axes, population, *counts, positive=True)
    caption += fit_marks.shade_large_class(axes, population)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    yield Drawing(axes, "pieces", "population", "Number of pieces", caption, population.looks)


def piece_sizes(population: Population) -> Iterator[Drawing]:
    flows = _flows(population)
    if not any(flows):
        return
    axes = new_axes(population.size_label("now"), population.size_label("of a piece"))
    sample = population.sample
    measured, ends = sample.piece & sample.measured_next, population.fit.form.mesh.observed
    marks.diagonal(axes, ends)
    for environment, rows in population.by_environment(measured).items():
        marks.dots(axes, sample.size[rows], sample.size_next[rows], population.looks[environment])
    caption = (
        f"Points are {counted(int(measured.sum()), 'piece')} at the size seen, against the "
        "parent's size. A piece on the grey line is as large as its parent was."
    )
    means = (_mean_size(flow) if flow else None for flow in flows)
    caption += fit_marks.draw_amount(axes, population, *means)
    caption += fit_marks.shade_large_class(axes, population)
    marks.size_axis(axes.yaxis, population.scale)
    yield Drawing(axes, "piece-sizes", "population", "Sizes of pieces", caption, population.looks)


def _flows(population: Population) -> tuple[Flow | None, Flow | None]:
    """From the mesh and from the large class, where colonies split there."""
    sample = population.sample
    return (
        population.flow("H") if population.fit.form.pieces_fitted_on else None,
        population.flow("H", "large") if (sample.split & sample.large).any() else None,
    )


def _may_split(population: Population) -> Iterator[bool]:
    smallest, largest = population.mesh_sizes[[0, -1]]
    for params in population.fit.parameters.values():
        yield params["fission.smallest"] <= smallest and largest <= params["fission.largest"]


def _never(params: curves.Params, sizes: Array) -> Array:
    return np.zeros_like(sizes)


def _mean_size(flow: Flow) -> Curve:
    if isinstance(flow.arrival, SameForAll):
        return curves.constant(f"{flow.arrival.rate}.mean")
    assert isinstance(flow.arrival, NormalSizes)
    return flow.arrival.mean
