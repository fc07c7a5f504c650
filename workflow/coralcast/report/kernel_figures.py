"""The kernels, and the sizes that they lead to."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.names import plain_slug
from coralcast.population.analysis import among_colonies
from coralcast.report import fit_marks, marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import INK
from coralcast.report.population import Population
from coralcast.report.wording import number

_FAINTEST_FLOW = 1e-4
_FAINTEST_ELASTICITY = 1e-7


def kernels(population: Population) -> Iterator[Drawing]:
    matrices = {environment: kernel.K for environment, kernel in population.kernels.items()}
    caption = (
        "The colonies in each size bin next year that come from one colony now: the colony "
        "itself near the diagonal, any pieces below it, and any recruits in a level band."
    )
    yield from _heat_maps(population, matrices, "Kernel", caption, _FAINTEST_FLOW)


def elasticities(population: Population) -> Iterator[Drawing]:
    """Where λ is 0 it has no elasticity, and the stable sizes say so."""
    analyses = population.analyses
    matrices = {name: each.elasticity for name, each in analyses.items() if each.growth_rate}
    caption = "The share of λ that is owed to each cell of the kernel. The cells add up to 1."
    yield from _heat_maps(population, matrices, "Elasticity", caption, _FAINTEST_ELASTICITY)


def sensitivities(population: Population) -> Iterator[Drawing]:
    """Only for a model with recruitment from a size survey, where it shows what that rests on."""
    if not population.fit.survey:
        return
    matrices = {name: each.sensitivity for name, each in population.analyses.items()}
    caption = "What λ would gain for each colony added to a cell of the kernel, even an empty one."
    yield from _heat_maps(population, matrices, "Sensitivity", caption, _FAINTEST_FLOW)


def stable_sizes(population: Population) -> Iterator[Drawing]:
    axes = new_axes(population.size_label(), "Share of colonies")
    edges = population.class_edges
    caption = "The sizes that the population would settle to if every year were of one kind."
    if population.fit.form.options.outside_mesh == "end_bins":
        caption += " The end classes also hold the colonies that would leave the mesh."
    sample, legend = population.sample, {}
    # A colony that split is there as its pieces.
    if len(seen := sample.size_next[sample.measured_next & ~sample.split]):
        marks.histogram(axes, edges, seen)
        legend["census"] = marks.BARS
        caption += " Bars are the sizes measured at the ends of the census's intervals."
    for environment, analysis in population.analyses.items():
        if analysis.growth_rate == 0:
            caption += f" In {environment} no colony survives, so it has none, and no elasticity."
            continue
        look = legend[environment] = population.looks[environment].without_marker
        shares = among_colonies(analysis.stable_sizes, analysis.kernel.area_cm2)
        marks.steps(axes, edges, population.in_classes(shares), look)
    caption += fit_marks.shade_large_class(axes, population)
    marks.size_axis(axes.xaxis, population.scale)
    marks.percent_axis(axes.yaxis)
    yield Drawing(axes, "stable-sizes", "kernels", "Stable sizes", caption, legend)


def _heat_maps(
    population: Population, matrices: Mapping[str, Array], what: str, caption: str, faintest: float
) -> Iterator[Drawing]:
    """All environments share one scale of colour, so that they can be compared."""
    edges, own = population.edges, population.colony_states
    area_cm2 = population.model.area_cm2[own]
    label = "Colonies per colony" if what == "Kernel" else what
    caption += _about_heat_maps(population, faintest)
    matrices = {environment: matrix[own, own] for environment, matrix in matrices.items()}
    strongest = max([10 * faintest, *(matrix.max() for matrix in matrices.values())])
    for environment, matrix in matrices.items():
        axes = new_axes(
            population.size_label("now"), population.size_label("next year"), height_inches=2.88
        )
        axes.grid(visible=False)
        cells = np.ma.masked_less(np.log(np.maximum(matrix, faintest / 2)), np.log(faintest))
        image = axes.pcolorfast(edges, edges, cells, vmin=np.log(faintest), vmax=np.log(strongest))
        marks.diagonal(axes, edges[[0, -1]])
        if (top := population.fit.form.mesh.top) is not None:
            marks.level(axes, top)
            axes.axvline(top, color=INK, linewidth=0.9, linestyle="--")
        scale = axes.figure.colorbar(image, ax=axes, label=label, aspect=25)
        # One bin of recruits would otherwise lie hidden under the axis.
        axes.set_ylim(bottom=edges[0] - 0.03 * np.ptp(edges))
        marks.log_axis(scale.ax.yaxis)
        for axis in (axes.xaxis, axes.yaxis):
            marks.size_axis(axis, population.scale)
        later, now = np.nonzero(matrix >= faintest)
        shown = {"area_cm2": area_cm2[now], "area_next_cm2": area_cm2[later]}
        shown[what.lower()] = matrix[later, now]
        name, title = f"{what.lower()}-{plain_slug(environment)}", f"{what}: {environment}"
        yield Drawing(axes, name, "kernels", title, caption, cells=pd.DataFrame(shown))


def _about_heat_maps(population: Population, faintest: float) -> str:
    text = f" White is below {number(faintest)}."
    if population.model.early:
        text += " The early stages, through which recruits come, are not shown."
    if population.fit.form.large_class:
        text += " Beyond the dashed lines is the large class, which is one wide bin."
    return text
