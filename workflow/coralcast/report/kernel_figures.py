"""The kernels, and the sizes that they lead to."""

from collections.abc import Iterator

import numpy as np

from coralcast.names import slug
from coralcast.population.eigen import dominant
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import GREY
from coralcast.report.population import SIZE_NEXT, SIZE_NOW, Population

_FAINTEST = 1e-4


def kernels(population: Population) -> Iterator[Drawing]:
    """All environments share one scale of colour, so that they can be compared."""
    edges = population.edges
    strongest = max(10 * _FAINTEST, *(kernel.K.max() for kernel in population.kernels.values()))
    for environment, kernel in population.kernels.items():
        axes = new_axes(SIZE_NOW, SIZE_NEXT, height_inches=2.88)
        axes.grid(visible=False)
        cells = np.ma.masked_less(np.log(np.maximum(kernel.K, _FAINTEST / 2)), np.log(_FAINTEST))
        image = axes.pcolorfast(edges, edges, cells, vmin=np.log(_FAINTEST), vmax=np.log(strongest))
        axes.plot(edges[[0, -1]], edges[[0, -1]], color=GREY, linewidth=0.8)
        scale = axes.figure.colorbar(image, ax=axes, label="Colonies per colony", aspect=25)
        for axis in (axes.xaxis, axes.yaxis, scale.ax.yaxis):
            marks.log_axis(axis)
        caption = (
            "The colonies in each size bin next year that come from one colony now: the colony "
            "itself near the diagonal, and any recruits in a level band. "
            f"White is below {_FAINTEST:g}."
        )
        title = f"Kernel: {environment}"
        yield Drawing(axes, f"kernel-{slug(environment)}", "population", title, caption)


def stable_sizes(population: Population) -> Iterator[Drawing]:
    axes, edges = new_axes("Area (cm²)", "Share of colonies"), population.class_edges
    seen = population.sample.size_next[~np.isnan(population.sample.size_next)]
    marks.histogram(axes, edges, seen)
    legend = {"census": marks.BARS}
    caption = (
        "The sizes that the population would settle to if every year were of one kind. "
        "The end classes also hold the colonies that would leave the mesh. "
        "Bars are the sizes measured at the ends of the census's intervals."
    )
    for environment, kernel in population.kernels.items():
        growth_rate, stable = dominant(kernel.K)
        if growth_rate == 0:
            caption += f" In {environment} no colony survives, so it has none."
            continue
        look = legend[environment] = population.looks[environment].without_marker
        marks.steps(axes, edges, population.in_classes(stable), look)
    marks.log_axis(axes.xaxis)
    marks.percent_axis(axes.yaxis)
    yield Drawing(axes, "stable-sizes", "population", "Stable sizes", caption, legend)
