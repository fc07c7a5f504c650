"""One population's kernels, and the stable sizes that they lead to."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.fitting.parameters import SurveyPoint
from coralcast.fitting.size_survey import Survey
from coralcast.intervals import HALF_CHI_SQUARE
from coralcast.ipm.eigen import Renewal, among_colonies
from coralcast.names import NORMAL
from coralcast.report.colours import ALL_ENVIRONMENTS, INK, Look
from coralcast.report.figures.chart import DOTTED, Axis, Chart, Log, Panel, Percent
from coralcast.report.figures.vital_rates import Population, shade_large_class
from coralcast.report.wording import number, p_value

_FAINTEST_FLOW = 1e-4
_FAINTEST_ELASTICITY = 1e-7


def kernels(population: Population) -> Iterator[Chart]:
    matrices = {environment: kernel.K for environment, kernel in population.kernels.items()}
    caption = (
        "The colonies in each size bin next year that come from one colony now: the colony "
        "itself near the diagonal, any pieces below it, and any recruits in a level band."
    )
    yield from _heat_maps(population, matrices, "Kernel", caption, _FAINTEST_FLOW)


def elasticities(population: Population) -> Iterator[Chart]:
    """Where λ is 0 it has no elasticity, and the stable sizes say so."""
    analyses = population.analyses
    matrices = {name: each.elasticity for name, each in analyses.items() if each.growth_rate}
    caption = "The share of λ that is owed to each cell of the kernel. The cells add up to 1."
    yield from _heat_maps(population, matrices, "Elasticity", caption, _FAINTEST_ELASTICITY)


def sensitivities(population: Population) -> Iterator[Chart]:
    """Only for a model with recruitment from a size survey, where it shows what that rests on."""
    if not population.fit.survey:
        return
    matrices = {name: each.sensitivity for name, each in population.analyses.items()}
    caption = "What λ would gain for each colony added to a cell of the kernel, even an empty one."
    yield from _heat_maps(population, matrices, "Sensitivity", caption, _FAINTEST_FLOW)


def _heat_maps(
    population: Population, matrices: Mapping[str, Array], what: str, caption: str, faintest: float
) -> Iterator[Chart]:
    """All environments share one scale of colour, so that they can be compared."""
    edges, top = population.model.edges, population.fit.form.mesh.top
    bins, area_cm2 = len(edges) - 1, population.model.area_cm2
    caption += f" White is below {number(faintest)}."
    if population.model.early:
        caption += " The early stages, through which recruits come, are not shown."
    if population.fit.form.large_class:
        caption += " Beyond the dashed lines is the large class, which is one wide bin."
    matrices = {environment: matrix[:bins, :bins] for environment, matrix in matrices.items()}
    low, high = np.log([faintest, max([10 * faintest, *map(np.max, matrices.values())])])
    colours = Log("Colonies per colony" if what == "Kernel" else what, (low, high))
    # One bin of recruits would otherwise lie hidden under the axis.
    y = replace(population.size_axis("next year"), limits=(edges[0] - 0.03 * np.ptp(edges), None))
    x, panels, cells = replace(population.size_axis("now"), most_ticks=5), [], []
    for environment, matrix in matrices.items():
        later, now = np.nonzero(shown := matrix >= faintest)
        areas = {"area_cm2": area_cm2[now], "area_next_cm2": area_cm2[later]}
        cells.append({"environment": environment, **areas, what.lower(): matrix[shown]})
        panel, logs = Panel(x, y, environment), colours.positions(matrix * shown)
        panel.add("cells", Look(INK), {"x": edges, "y": edges}, grid=logs, vmin=low, vmax=high)
        panel.diagonal(edges[[0, -1]])
        if top is not None:
            panel.level(top)
            panel.upright(top)
        panels.append(panel)
    if panels:
        table = pd.concat(map(pd.DataFrame, cells), ignore_index=True)
        yield Chart(what.lower(), "kernels", what, caption, panels, colours=colours, cells=table)


def stable_sizes(population: Population) -> Iterator[Chart]:
    panel = Panel(population.size_axis(), Percent("Share of colonies"))
    edges, sample = population.class_edges, population.sample
    caption = "The sizes that the population would settle to if every year were of one kind."
    if population.fit.form.options.outside_mesh == "end_bins":
        caption += " The end classes also hold the colonies that would leave the mesh."
    # A colony that split is there as its pieces.
    if len(seen := sample.size_next[sample.measured_next & ~sample.split]):
        panel.histogram(edges, seen, "census")
        caption += " Bars are the sizes measured at the ends of the census's intervals."
    for environment, analysis in population.analyses.items():
        if analysis.growth_rate == 0:
            caption += f" In {environment} no colony survives, so it has none, and no elasticity."
            continue
        shares = among_colonies(analysis.stable_sizes, analysis.kernel.area_cm2)
        panel.steps(edges, population.in_classes(shares), population.looks[environment])
    caption += shade_large_class(panel, population)
    yield Chart("stable-sizes", "kernels", "Stable sizes", caption, [panel])


def size_survey(population: Population) -> Iterator[Chart]:
    """Recruitment that is fitted to a size survey: its likelihood, and how well the sizes agree."""
    if not (fit := population.fit.survey):
        return
    what = "Offspring" if population.model.early else "Recruits"
    points = [each for each in (fit.lower, fit.estimate, fit.upper) if each]
    panel = Panel(Log(f"{what} a year for each unit of fecundity"), Axis("Log-likelihood"))
    rates, heights = np.array([(each.settlement, each.log_likelihood) for each in fit.profile]).T
    panel.line(rates, heights, ALL_ENVIRONMENTS)
    panel.level(fit.estimate.log_likelihood - HALF_CHI_SQUARE)
    for point in points:
        panel.upright(point.settlement, DOTTED)
    caption = (
        "How well each recruitment explains the surveyed sizes, with the other rates at their "
        "estimates. Values above the dashed line are within the 95% interval."
    )
    yield Chart("survey-profile", "population", "Recruitment from the sizes", caption, [panel])

    area_cm2, edges = population.tables["recruitment"].area_cm2, population.class_edges
    survey = Survey.of(population.model, area_cm2, fit.detection_cm2)
    renewal = Renewal.of(population.model, population.as_fitted(NORMAL))

    def shares(point: SurveyPoint) -> Array:
        return population.in_classes(survey.expected(renewal.at(point.growth_rate)[1]))

    panel = Panel(population.size_axis(), Percent("Share of colonies"))
    panel.histogram(edges, population.scale.size(area_cm2), "survey")
    every = np.array(list(map(shares, points)))
    limits = every.min(axis=0), every.max(axis=0)
    panel.steps(edges, shares(fit.estimate), ALL_ENVIRONMENTS.named("model"), limits)
    caption = (
        f"Bars are {fit.colonies:,} surveyed colonies. The line is the stable sizes at the best "
        "recruitment, and the band those at its 95% limits. Kolmogorov–Smirnov D is "
        f"{number(fit.ks_statistic)}, and p is {p_value(fit.ks_p)}."
    )
    if fit.detection_cm2:
        panel.upright(float(population.scale.size(fit.detection_cm2)), Look(INK, ":"))
        caption += " Colonies below the dotted line are left out of both."
    yield Chart("survey-sizes", "population", "Surveyed and stable sizes", caption, [panel])
