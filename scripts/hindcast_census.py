"""Fit one population without some of its intervals, and predict those."""

import pandas as pd

from coralcast.analyses.hindcast import Hindcast, hindcast
from coralcast.study.inputs import HindcastInputs


def main(dated: pd.DataFrame, measurements: pd.DataFrame, settings: HindcastInputs) -> Hindcast:
    return hindcast(dated, measurements, settings)
