"""Fit one population's vital rates."""

import pandas as pd

from coralcast.fitting.parameters import Fit
from coralcast.fitting.vital_rates import fit_rates
from coralcast.study.inputs import FitInputs


def main(transitions: pd.DataFrame, measurements: pd.DataFrame, settings: FitInputs) -> Fit:
    return fit_rates(transitions, measurements, settings)
