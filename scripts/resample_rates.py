"""Fit one population's vital rates again to each resample of its colonies."""

import pandas as pd

from coralcast.fitting.bootstrap import resample_rates
from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.study.inputs import ResampleInputs


def main(
    fit: Fit, transitions: pd.DataFrame, measurements: pd.DataFrame, settings: ResampleInputs
) -> Draws:
    return resample_rates(fit, transitions, measurements, settings)
