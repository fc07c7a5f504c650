"""Recruitment from a size survey: its likelihood, and how well the sizes agree."""

from collections.abc import Iterator

import numpy as np

from coralcast.arrays import Array
from coralcast.names import NORMAL
from coralcast.population.renewal import Renewal
from coralcast.rates.box_cox import HALF_CHI_SQUARE
from coralcast.rates.fit import SurveyPoint
from coralcast.rates.size_survey import Survey
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import ALL_ENVIRONMENTS, GREY, INK
from coralcast.report.population import Population
from coralcast.report.wording import number, p_value


def profile(population: Population) -> Iterator[Drawing]:
    if not (survey := population.fit.survey):
        return
    what = "Offspring" if population.model.early else "Recruits"
    axes = new_axes(f"{what} a year for each unit of fecundity", "Log-likelihood")
    rates, heights = np.array([(each.settlement, each.log_likelihood) for each in survey.profile]).T
    marks.line(axes, np.log(rates), heights, ALL_ENVIRONMENTS)
    marks.level(axes, survey.estimate.log_likelihood - HALF_CHI_SQUARE)
    for point in filter(None, (survey.lower, survey.estimate, survey.upper)):
        axes.axvline(np.log(point.settlement), color=GREY, linewidth=0.9, linestyle=":")
    marks.log_axis(axes.xaxis)
    caption = (
        "How well each recruitment explains the surveyed sizes, with the other rates at their "
        "estimates. Values above the dashed line are within the 95% interval."
    )
    yield Drawing(axes, "survey-profile", "population", "Recruitment from the sizes", caption)


def surveyed_sizes(population: Population) -> Iterator[Drawing]:
    if not (fit := population.fit.survey):
        return
    area_cm2, edges = population.tables["recruitment"].area_cm2, population.class_edges
    survey = Survey.of(population.model, area_cm2, fit.detection_cm2)
    renewal = Renewal.of(population.model, population.as_fitted(NORMAL))

    def shares(point: SurveyPoint) -> Array:
        return population.in_classes(survey.expected(renewal.at(point.growth_rate)[1]))

    axes, look = new_axes(population.size_label(), "Share of colonies"), ALL_ENVIRONMENTS
    marks.histogram(axes, edges, population.scale.size(area_cm2))
    every = np.array([shares(each) for each in (fit.lower, fit.estimate, fit.upper) if each])
    limits = (np.repeat(limit, 2) for limit in (every.min(axis=0), every.max(axis=0)))
    marks.band(axes, np.repeat(edges, 2)[1:-1], next(limits), next(limits), look)
    marks.steps(axes, edges, shares(fit.estimate), look)
    caption = (
        f"Bars are {fit.colonies:,} surveyed colonies. The line is the stable sizes at the best "
        "recruitment, and the band those at its 95% limits. Kolmogorov–Smirnov D is "
        f"{number(fit.ks_statistic)}, and p is {p_value(fit.ks_p)}."
    )
    if fit.detection_cm2:
        axes.axvline(
            float(population.scale.size(fit.detection_cm2)), color=INK, linestyle=":", lw=0.9
        )
        caption += " Colonies below the dotted line are left out of both."
    marks.size_axis(axes.xaxis, population.scale)
    marks.percent_axis(axes.yaxis)
    legend = {"survey": marks.BARS, "model": look}
    yield Drawing(axes, "survey-sizes", "population", "Surveyed and stable sizes", caption, legend)
