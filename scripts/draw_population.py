"""Draw one population's fits over its data, and its kernels."""

from pathlib import Path

import pandas as pd

from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.ipm.kernel import build_kernels
from coralcast.report.figures.catalogue import population_figures
from coralcast.report.gallery import write_gallery
from coralcast.study.inputs import DrawingInputs


def main(
    fit: Fit,
    draws: Draws,
    transitions: pd.DataFrame,
    measurements: pd.DataFrame,
    settings: DrawingInputs,
    folder: Path,
) -> None:
    kernels = build_kernels(fit.form, fit.parameters)
    drawn = population_figures(transitions, fit, draws, kernels, settings, measurements)
    write_gallery(folder, drawn)
