"""The figures that each population gets, in the order of the page."""

import pandas as pd

from coralcast.population.draws import Draws
from coralcast.population.kernel import Kernel
from coralcast.rates.fit import Fit
from coralcast.rates.measurements import rows_by_rate
from coralcast.report import (
    breeding_figures,
    fission_figures,
    kernel_figures,
    large_class_figures,
    rate_figures,
    storm_figures,
    survey_figures,
)
from coralcast.report.canvas import draw_gallery
from coralcast.report.gallery import Gallery
from coralcast.report.population import Population
from coralcast.study.inputs import DrawingInputs

_FIGURES = (
    rate_figures.survival,
    rate_figures.growth,
    rate_figures.growth_spread,
    rate_figures.recruit_sizes,
    breeding_figures.factors,
    breeding_figures.offspring,
    survey_figures.profile,
    survey_figures.surveyed_sizes,
    storm_figures.shape_factors,
    storm_figures.withstanding,
    fission_figures.fission,
    fission_figures.pieces,
    fission_figures.piece_sizes,
    large_class_figures.large_next_year,
    kernel_figures.kernels,
    kernel_figures.elasticities,
    kernel_figures.sensitivities,
    kernel_figures.stable_sizes,
)


def population_figures(
    transitions: pd.DataFrame,
    fit: Fit,
    draws: Draws,
    kernels: dict[str, Kernel],
    inputs: DrawingInputs,
    measurements: pd.DataFrame | None = None,
) -> Gallery:
    tables = {} if measurements is None else rows_by_rate(inputs.tables, measurements)
    population = Population(transitions, fit, draws, kernels, inputs.words, tables)
    return draw_gallery(
        _FIGURES, population, fit.name, simulated=inputs.simulated, formats=inputs.formats
    )
