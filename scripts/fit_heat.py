"""Fit one population's survival and growth against the heat that its intervals met."""

import pandas as pd

from coralcast.fitting.heat import fit_heat
from coralcast.fitting.parameters import HeatFit
from coralcast.study.inputs import ResampleInputs


def main(dated: pd.DataFrame, measurements: pd.DataFrame, settings: ResampleInputs) -> HeatFit:
    return fit_heat(dated, measurements, settings)
