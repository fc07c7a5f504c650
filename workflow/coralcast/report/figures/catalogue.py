"""Which figures a population and a study get, in the order of the page.

Each function that is listed yields its charts, or none if the study has nothing for it to show.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from coralcast.fitting.parameters import Fit
from coralcast.fitting.sample import rows_by_rate
from coralcast.ipm.draws import Draws
from coralcast.ipm.kernel import Kernel
from coralcast.names import level_label, slug
from coralcast.report.figures import (
    analyses,
    cover,
    effects,
    growth_rates,
    heat,
    projections,
    system,
    vital_rates,
)
from coralcast.report.figures import kernels as kernel_figures
from coralcast.report.figures.chart import Chart
from coralcast.report.figures.drawing import picture_of
from coralcast.report.figures.vital_rates import Population
from coralcast.report.gallery import Gallery, Picture
from coralcast.report.sizes import Measure
from coralcast.report.tables import Results, first_populations
from coralcast.study.inputs import DrawingInputs
from coralcast.study.schema import StudySettings

Figures = Sequence[Callable[[Results], Iterable[Chart]]]

_OF_A_POPULATION = (
    vital_rates.survival,
    vital_rates.growth,
    vital_rates.growth_spread,
    vital_rates.recruit_sizes,
    vital_rates.fecundity_factors,
    vital_rates.offspring,
    kernel_figures.size_survey,
    vital_rates.storms,
    vital_rates.fission,
    vital_rates.large_class,
    kernel_figures.kernels,
    kernel_figures.elasticities,
    kernel_figures.sensitivities,
    kernel_figures.stable_sizes,
)
_OF_A_LEVEL: Figures = (
    growth_rates.by_group,
    growth_rates.groups_through_time,
    growth_rates.by_threshold,
    growth_rates.ltre_by_rate,
    growth_rates.ltre_by_parameter,
    effects.terms,
    effects.rates,
    effects.growth_rates,
    growth_rates.by_variant,
    analyses.growth_residuals,
    analyses.box_cox,
    analyses.perturbations,
    analyses.acidification,
    analyses.rate_responses,
    analyses.size_signatures,
    cover.leading_cover,
    growth_rates.by_scenario,
    cover.group_cover,
    projections.composition,
    projections.size_structure,
    growth_rates.scenario_differences,
    projections.risks,
    projections.actions,
    heat.responses,
    analyses.hindcasts,
    analyses.hindcast_sizes,
    analyses.rate_checks,
    projections.variance,
    analyses.survey_plan,
    projections.sweeps,
)
_OF_A_CLIMATE: Figures = (
    heat.yearly_dhw,
    heat.stress_probability,
    heat.observed_heat,
    heat.yearly_temperatures,
    heat.seasons,
)
_ACROSS_LEVELS: Figures = (
    growth_rates.by_level,
    growth_rates.levels_through_time,
    growth_rates.contrasts,
    growth_rates.ranking,
    system.cover,
    system.contributions,
)


def population_figures(
    transitions: pd.DataFrame,
    fit: Fit,
    draws: Draws,
    kernels: dict[str, Kernel],
    inputs: DrawingInputs,
    measurements: pd.DataFrame | None = None,
) -> Gallery:
    """One population's vital rates over its data, and its kernels."""
    tables = {} if measurements is None else rows_by_rate(inputs.tables, measurements)
    measure = Measure.of(inputs.size)
    population = Population(transitions, fit, draws, kernels, inputs.words, tables, measure)
    charts = (replace(c, title=f"{c.title}: {fit.name}") for c in population_charts(population))
    pictures = (picture_of(c, simulated=inputs.simulated, formats=inputs.formats) for c in charts)
    return Gallery(tuple(pictures), fit.name)


def population_charts(population: Population) -> Iterator[Chart]:
    return (chart for figure in _OF_A_POPULATION for chart in figure(population))


def study_figures(tables: Mapping[str, pd.DataFrame], settings: StudySettings) -> Gallery:
    """The figures that span the study, or one of its levels, from its result tables."""
    results = Results(tables, settings)
    if settings.sweep:
        results = replace(results, tables={**tables, "sweep": first_populations(results)})
    if not results.by:
        return Gallery(tuple(_pictures([*_OF_A_LEVEL, *_OF_A_CLIMATE], results)))
    pictures = list(_pictures(_ACROSS_LEVELS, results))
    for level in results.levels:
        pictures += _pictures(_OF_A_LEVEL, results.at(level))
    for climate in results.climates:
        pictures += _pictures(_OF_A_CLIMATE, climate)
    return Gallery(tuple(pictures))


def _pictures(figures: Figures, results: Results) -> Iterator[Picture]:
    """Those of one level have it in their names and titles."""
    scope, settings = level_label(results.level), results.settings
    for chart in (each for figure in figures for each in figure(results)):
        name, title = f"{slug(scope)}-{chart.name}", f"{chart.title} ({scope})"
        titled = replace(chart, name=name, title=title) if scope else chart
        picture = picture_of(titled, simulated=settings.simulated, formats=settings.exports.figures)
        yield replace(picture, scope=scope)
