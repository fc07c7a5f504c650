"""Check one population's residuals of growth, and move each of its parameters by 1%."""

import pandas as pd

from coralcast.analyses.diagnostics import Diagnostics, diagnose_model
from coralcast.fitting.parameters import Fit
from coralcast.study.inputs import FitInputs


def main(fit: Fit, transitions: pd.DataFrame, settings: FitInputs) -> Diagnostics:
    return diagnose_model(fit, transitions, settings)
