"""The figures that span the study, in the order of the page."""

from collections.abc import Mapping

import pandas as pd

from coralcast.report import cover_figures, growth_figures, heat_figures
from coralcast.report.canvas import draw_gallery
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results
from coralcast.study.schema import ReportInputs

_FIGURES = (
    growth_figures.growth_rates,
    heat_figures.yearly_dhw,
    heat_figures.stress_probability,
    cover_figures.leading_cover,
    growth_figures.stochastic_growth_rates,
    cover_figures.group_cover,
)


def study_figures(tables: Mapping[str, pd.DataFrame], inputs: ReportInputs) -> Gallery:
    return draw_gallery(_FIGURES, Results(tables, inputs.settings))
