"""The figures that span the study, or one of its levels, in the order of the page."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from coralcast.names import level_label, slug
from coralcast.report import (
    acidification_figures,
    action_figures,
    belief_figures,
    cover_figures,
    degree_figures,
    diagnostic_figures,
    growth_figures,
    heat_figures,
    large_class_figures,
    level_figures,
    ltre_figures,
    risk_figures,
    series_figures,
    share_figures,
    signature_figures,
    sweep_figures,
    temperature_figures,
)
from coralcast.report.canvas import Drawing, draw_gallery
from coralcast.report.gallery import Gallery, Picture
from coralcast.report.sweep_slices import first_populations
from coralcast.report.tables import Results
from coralcast.study.schema import ReportInputs

Figures = Sequence[Callable[[Results], Iterable[Drawing]]]

_OF_POPULATIONS: Figures = (
    growth_figures.growth_rates,
    series_figures.by_group,
    large_class_figures.thresholds,
    ltre_figures.by_rate,
    ltre_figures.by_parameter,
    growth_figures.variants,
    diagnostic_figures.residuals,
    diagnostic_figures.powers,
    diagnostic_figures.perturbations,
    acidification_figures.calcification,
    acidification_figures.outcomes,
    signature_figures.responses,
    signature_figures.classes,
    cover_figures.leading_cover,
    growth_figures.stochastic_growth_rates,
    cover_figures.group_cover,
    share_figures.composition,
    share_figures.size_structure,
    growth_figures.scenario_differences,
    risk_figures.risks,
    action_figures.gains,
    degree_figures.responses,
    belief_figures.hindcasts,
    belief_figures.hindcast_sizes,
    belief_figures.rate_checks,
    belief_figures.variance,
    sweep_figures.sweeps,
)
_OF_HEAT: Figures = (
    heat_figures.yearly_dhw,
    heat_figures.stress_probability,
    temperature_figures.observed_heat,
    temperature_figures.yearly_temperatures,
    temperature_figures.seasons,
)
_ACROSS_LEVELS: Figures = (
    level_figures.growth_rates,
    series_figures.by_level,
    level_figures.contrasts,
    level_figures.ranking,
)


def study_figures(tables: Mapping[str, pd.DataFrame], inputs: ReportInputs) -> Gallery:
    results = Results(tables, inputs.settings)
    if inputs.settings.sweep:
        results = replace(results, tables={**tables, "sweep": first_populations(results)})
    if not results.by:
        return Gallery(tuple(_draw([*_OF_POPULATIONS, *_OF_HEAT], results)))
    pictures = list(_draw(_ACROSS_LEVELS, results))
    for level in results.levels:
        pictures += _draw(_OF_POPULATIONS, results.at(level))
    for climate in results.climates:
        pictures += _draw(_OF_HEAT, climate)
    return Gallery(tuple(pictures))


def _draw(figures: Figures, results: Results) -> Iterator[Picture]:
    scope = level_label(results.level)

    def titled(own: Results) -> Iterator[Drawing]:
        for drawing in (each for figure in figures for each in figure(own)):
            name, title = f"{slug(scope)}-{drawing.name}", f"{drawing.title} ({scope})"
            yield replace(drawing, name=name, title=title) if scope else drawing

    simulated, formats = results.settings.simulated, results.settings.exports.figures
    gallery = draw_gallery([titled], results, simulated=simulated, formats=formats)
    return (replace(picture, scope=scope) for picture in gallery.pictures)
