"""The figures that span the study, in the order of the page."""

from collections.abc import Mapping

import pandas as pd

from coralcast.report import (
    cover_figures,
    growth_figures,
    heat_figures,
    large_class_figures,
    ltre_figures,
    share_figures,
    temperature_figures,
)
from coralcast.report.canvas import draw_gallery
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results
from coralcast.study.schema import ReportInputs

_FIGURES = (
    growth_figures.growth_rates,
    large_class_figures.thresholds,
    ltre_figures.by_rate,
    ltre_figures.by_parameter,
    heat_figures.yearly_dhw,
    heat_figures.stress_probability,
    temperature_figures.observed_heat,
    temperature_figures.yearly_temperatures,
    temperature_figures.seasons,
    cover_figures.leading_cover,
    growth_figures.stochastic_growth_rates,
    cover_figures.group_cover,
    share_figures.composition,
    share_figures.size_structure,
    growth_figures.scenario_differences,
)


def study_figures(tables: Mapping[str, pd.DataFrame], inputs: ReportInputs) -> Gallery:
    results = Results(tables, inputs.settings)
    return draw_gallery(_FIGURES, results, simulated=inputs.settings.simulated)
